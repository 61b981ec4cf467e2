//go:build integration

package bank_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/go-sqltest/sqltest/examples/bank"
	"github.com/go-sqltest/sqltest/sqltest"
)

// The sources start from accounts that the application's own code has opened.
func init() { sqltest.Setup("customers", openAccounts) }

const ana, ben = 1, 2

func openAccounts(ctx context.Context, db *sql.DB) error {
	if _, err := bank.Open(ctx, db, "ana", 1000); err != nil {
		return err
	}
	_, err := bank.Open(ctx, db, "ben", 500)
	return err
}

func TestOppositeTransfersAllSucceed(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	db := sqltest.DB(t, sqltest.Config{Engine: "postgres", Migrations: "migrations"})
	require.NoError(t, openAccounts(ctx, db))

	var transfers errgroup.Group
	for range 20 {
		transfers.Go(func() error { return bank.Transfer(ctx, db, ana, ben, 3) })
		transfers.Go(func() error { return bank.Transfer(ctx, db, ben, ana, 1) })
	}
	require.NoError(t, transfers.Wait())

	cents, err := bank.Balance(ctx, db, ana)
	require.NoError(t, err)
	assert.EqualValues(t, 960, cents)
}
