package verify

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A result keeps the rows of a query with the names of their columns.
type result struct {
	columns []string
	rows    [][]engine.Value
}

func (r *result) Columns(names []string) { r.columns = names }

func (r *result) Row(values []engine.Value) error {
	r.rows = append(r.rows, values)
	return nil
}

// cell returns the text of a row in a column, or "" if there is no such column.
func (r *result) cell(row []engine.Value, column string) string {
	if at := slices.Index(r.columns, column); at >= 0 {
		return row[at].Text
	}
	return ""
}
