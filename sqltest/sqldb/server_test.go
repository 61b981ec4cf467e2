//go:build integration

package sqldb

import (
	"context"
	"database/sql"
	"os"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func TestOnPostgreSQL(t *testing.T) {
	url := os.Getenv("SQLTEST_POSTGRES_URL")
	require.NotEmpty(t, url, "SQLTEST_POSTGRES_URL")
	config, err := pgx.ParseConfig(url)
	require.NoError(t, err)
	admin := stdlib.OpenDB(*config)
	t.Cleanup(func() { _ = admin.Close() })
	statement := func(before, after string) func(context.Context, string) error {
		return func(ctx context.Context, name string) error {
			_, err := admin.ExecContext(ctx, before+name+after)
			return err
		}
	}
	e, err := newEngine("pgx", Config{
		Dialect: engine.PostgreSQL,
		Create:  statement("CREATE DATABASE ", " TEMPLATE template0"),
		Drop:    statement("DROP DATABASE ", " WITH (FORCE)"),
		Open: func(_ context.Context, name string) (*sql.DB, error) {
			own := *config
			own.Database = name
			return stdlib.OpenDB(own), nil
		},
	})
	require.NoError(t, err)
	enginetest.Run(t, e)

	db := enginecheck.Open(t, e, engine.Spec{ReadOnly: true})
	assert.Equal(t, `t|1.50|0.1|2024-03-01|\x61`, enginecheck.Output(t, db, "SELECT true, 1.50, 0.1::float8, '2024-03-01'::date, 'a'::bytea"))
	assert.Equal(t, "cannot execute CREATE TABLE in a read-only transaction", enginecheck.Rejection(t, db, "CREATE TABLE t (n int)"))
	assert.Equal(t, "division by zero", enginecheck.Rejection(t, db, "BEGIN; SELECT 1/0"))
	enginecheck.Fault(t, run(t, db, "ROLLBACK; SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(60)"), "the connection was lost")
	assert.NoError(t, db.Close())
}
