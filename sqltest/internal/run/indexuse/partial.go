package indexuse

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// partialSuffices reports whether an index is partial, and the statement asks nothing more of its first key.
// Otherwise one on (email) WHERE deleted IS NULL would pass for a search of lower(email), which reads all of it.
func partialSuffices(dialect engine.Dialect, sql string, t *catalog.Table, i *catalog.Index) bool {
	if i.Where == "" {
		return false
	}
	statement, key, own := sqltext.Read(dialect, sql), sqltext.Read(dialect, i.Terms[0].SQL), sqltext.Read(dialect, i.Where)
	return !slices.ContainsFunc(t.Columns, func(c *catalog.Column) bool {
		return hasColumn(key, 0, key.Len(), c) && !hasColumn(own, 0, own.Len(), c) && filtersBy(statement, c)
	})
}

func filtersBy(statement sqltext.Cursor, c *catalog.Column) bool {
	for i := statement.Find(0, "where"); i < statement.Len(); i = statement.Find(i+1, "where") {
		end := statement.FindOutside(i+1, "group", "window", "order", "limit", "returning", "union", "except", "intersect")
		// In "id IN (SELECT id ...)", the column is compared with what the search finds.
		for at := i; at < end; at++ {
			if statement.Is(at+1, "in", "=") && statement.Is(at+2, "(") && statement.Is(at+3, "select") {
				at = statement.Closing(at + 2)
			} else if hasColumn(statement, at, at+1, c) {
				return true
			}
		}
	}
	return false
}

// hasColumn reports whether a token from one index up to another is the column's name.
func hasColumn(sql sqltext.Cursor, from, to int, c *catalog.Column) bool {
	for i := from; i < to; i++ {
		if sql.At(i).IsName() && strings.EqualFold(sql.Name(i), c.Name) {
			return true
		}
	}
	return false
}
