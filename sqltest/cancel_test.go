package sqltest_test

import (
	"context"
	"crypto/rand"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
)

func TestCancelledMigrationsFailNoLaterTest(t *testing.T) {
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	// The engine remembers migrations by their text, also from an earlier -count.
	text := "CREATE TABLE note (text TEXT); -- " + rand.Text()
	config := sqltest.Config{Migrations: "m", FS: fstest.MapFS{"m/1.sql": {Data: []byte(text)}}}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err := sqltest.NewDatabase(ctx, config)
	require.ErrorContains(t, err, "context canceled")

	_, err = sqltest.DB(t, config).Exec("DELETE FROM note")
	assert.NoError(t, err)
}
