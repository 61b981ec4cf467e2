package mutator

import (
	"context"
	"database/sql"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// ReadSchema returns the columns and keys of the named tables, or of all. It returns
// nil if it cannot, which only means that no mutant is known to be needless.
func ReadSchema(lease *executor.Lease, dialect engine.Dialect, tables ...string) *catalog.Catalog {
	// A test may have left a lock behind.
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	set := lease.Handles(relay.OwnHandle)
	defer set.Close()
	db, err := lease.OpenDB(ctx, set)
	if err != nil {
		return nil
	}
	schema, _ := catalog.Read(func(query string) ([][]string, error) { return textRows(ctx, db, query) }, dialect, catalog.Indexes, tables...)
	return schema
}

func textRows(ctx context.Context, db *sql.DB, query string) ([][]string, error) {
	rows, err := db.QueryContext(ctx, query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}
	cells, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
	for i := range cells {
		targets[i] = &cells[i]
	}
	var all [][]string
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = cell.String
			if cell.Valid && columns[i].DatabaseTypeName() == "BOOL" {
				row[i] = cell.String[:1] // The server's own spelling is t or f.
			}
		}
		all = append(all, row)
	}
	return all, rows.Err()
}
