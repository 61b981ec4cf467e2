package sqldb_test

import (
	"context"
	"database/sql"
	"fmt"

	_ "github.com/ncruces/go-sqlite3/driver"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/sqldb"
)

// In a test file of your package, this makes "@database :mine:" run on your own SQLite driver.
func init() {
	sqldb.Register("mine", sqldb.Config{
		Dialect: engine.SQLite,
		Open: func(_ context.Context, path string) (*sql.DB, error) {
			return sql.Open("sqlite3", path)
		},
	})
}

func Example() {
	e, err := engine.Lookup("mine")
	fmt.Println(e.Traits().Dialect == engine.SQLite, err)
	// Output: true <nil>
}
