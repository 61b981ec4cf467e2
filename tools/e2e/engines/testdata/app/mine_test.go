package app

import (
	"context"
	"database/sql"

	_ "github.com/ncruces/go-sqlite3/driver"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/sqldb"
)

func init() {
	sqldb.Register("mine", sqldb.Config{
		Dialect: engine.SQLite,
		Open:    func(_ context.Context, path string) (*sql.DB, error) { return sql.Open("sqlite3", path) },
	})
	sqltest.Setup("schema", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, "CREATE TABLE t (n UNIQUE)")
		return err
	})
}
