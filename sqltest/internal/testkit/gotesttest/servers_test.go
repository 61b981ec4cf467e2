//go:build integration

package gotesttest

import (
	"database/sql"
	"testing"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

func init() {
	handles = append(handles,
		handle{"postgres", "DB", viaDB},
		handle{"postgres", "Pool", viaPool},
		handle{"postgres", "URL", viaURL("pgx", "")},
		handle{"postgres", "simple", viaURL("pgx", "&default_query_exec_mode=simple_protocol")},
		handle{"mysql", "DB", viaDB},
		handle{"mysql", "URL", viaURL("mysql", "")})
}

func viaPool(t testing.TB, d *sqltest.Database) *sql.DB {
	db := stdlib.OpenDBFromPool(postgres.PoolOf(d))
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func viaURL(driver, options string) func(testing.TB, *sqltest.Database) *sql.DB {
	return func(t testing.TB, d *sqltest.Database) *sql.DB {
		db, err := sql.Open(driver, d.URL()+options)
		require.NoError(t, err)
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
}
