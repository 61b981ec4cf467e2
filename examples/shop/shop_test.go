package shop_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/examples/shop"
	"github.com/go-sqltest/sqltest/sqltest"
)

func TestOrder(t *testing.T) {
	t.Parallel()
	db := sqltest.DB(t, sqltest.Config{Migrations: "migrations"})
	_, err := db.Exec(`INSERT INTO item VALUES (1, 'lamp', 2000, 3)`)
	require.NoError(t, err)

	cents, err := shop.Order(t.Context(), db, "lamp", 2)
	require.NoError(t, err)
	assert.Equal(t, 4000, cents)

	_, err = shop.Order(t.Context(), db, "lamp", 2)
	assert.ErrorContains(t, err, "in_stock")
}
