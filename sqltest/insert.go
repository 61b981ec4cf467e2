package sqltest

import (
	"fmt"
	"maps"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
)

// A Row holds values by the name of their column.
type Row map[string]any

// Insert adds a row to a table, and returns it as it is stored. If none fits, Insert ends the test.
//
// A column that is left out takes its default, or else NULL, or else a made-up value that the table's
// constraints accept. A required parent that is left out is made, and so is the parent of a given key that has none.
//
// A value may be anything that database/sql takes, or a slice, a map or a struct, for an array or for JSON.
// The stored values are nil, bool, int64, float64, string, []byte, and on a server time.Time.
//
// The rows are committed, on a connection of their own that does not have [Config.Role].
func (d *Database) Insert(table string, values Row) Row {
	t := d.inside().Test().T
	t.Helper()
	row, err := d.insert(table, values)
	if err != nil {
		fatalf(t, "%s: error: Insert failed: %v", caller(), err)
	}
	return row
}

func (d *Database) insert(table string, values Row) (Row, error) {
	var args []engine.Arg
	for _, name := range slices.Sorted(maps.Keys(values)) {
		value, err := govalue.FromGo(values[name])
		if err != nil {
			return nil, fmt.Errorf("the value for %s: %w", name, err)
		}
		args = append(args, engine.Arg{Name: name, Value: value})
	}
	test := d.inside().Test()
	made, err := test.Lease.Insert(table, args, test.URLIsOut())
	if err != nil {
		return nil, err
	}
	row := Row{}
	for i, name := range made.Names {
		row[name] = govalue.ToGo(test.Lease.Dialect(), made.Values[i])
	}
	return row, nil
}
