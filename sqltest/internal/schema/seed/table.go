package seed

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/sequence"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A table is one that takes rows.
type table struct {
	*catalog.Table
	columns []*column
	feeds   []sequence.Feed
	// under are the tables that a view reads. They are known only for a view that gets rows.
	under []*table
}

type column struct {
	*catalog.Column
	cells *cell.Column
}

// isFed reports whether a row that leaves the column out may draw on a sequence for it.
func (t *table) isFed(c *column) bool {
	return t.Kind == catalog.View || slices.ContainsFunc(t.feeds, func(f sequence.Feed) bool { return f.Column.Name == c.Name })
}

// stores returns the tables in which rows for t may end up.
func (t *table) stores() []*table { return append([]*table{t}, t.under...) }

// sharesRowsWith reports whether a row of t may be one of other, through a view or a partition too.
func (t *table) sharesRowsWith(other *catalog.Table) bool {
	return slices.ContainsFunc(t.stores(), func(store *table) bool { return isWithin(store.Table, other) || isWithin(other, store.Table) })
}

// overlaps reports whether one of two tables is the other, or a partition of it.
func (t *table) overlaps(other *table) bool {
	return isWithin(t.Table, other.Table) || isWithin(other.Table, t.Table)
}

func isWithin(part, whole *catalog.Table) bool {
	for part != nil && part != whole {
		part = part.PartitionOf
	}
	return part != nil
}

type tables []*table

func (l *loader) readTables() (tables, error) {
	schema, err := catalog.Read(l.query, l.language, catalog.ForeignKeys|catalog.Sequences|catalog.Partitions)
	if err != nil {
		return nil, err
	}
	feeds, err := sequence.Find(l.query, l.language, schema)
	if err != nil {
		return nil, err
	}
	var all tables
	for _, t := range schema.Tables {
		// The columns of SQLite's views are not read, so they are left out too.
		if len(t.Columns) == 0 || t.Kind == catalog.MaterializedView || t.Kind == catalog.Foreign {
			continue
		}
		next := &table{Table: t, feeds: feeds[t]}
		for _, c := range t.Columns {
			next.columns = append(next.columns, &column{Column: c, cells: cell.NewColumn(l.language, c)})
		}
		all = append(all, next)
	}
	return all, nil
}

// spellings are the ways in which a written name may mean another, the strictest first.
var spellings = []func(written, name string) bool{
	func(written, name string) bool { return written == name },
	strings.EqualFold,
	func(written, name string) bool {
		return strings.EqualFold(strings.Join(strings.Fields(written), "_"), name)
	},
}

// only returns the one item that written means, or nil.
func only[T any](items []*T, written string, names ...func(*T) string) *T {
	for _, means := range spellings {
		for _, nameOf := range names {
			found := slices.DeleteFunc(slices.Clone(items), func(item *T) bool { return !means(written, nameOf(item)) })
			if len(found) == 1 {
				return found[0]
			}
		}
	}
	return nil
}

// find takes "table" or "schema.table".
func (ts tables) find(name string) *table {
	ifVisible := func(t *table) string {
		if t.Visible {
			return t.Name
		}
		return "\x00"
	}
	return only(ts, name, ifVisible, func(t *table) string { return t.Schema + "." + t.Name }, func(t *table) string { return t.Name })
}

var orderPrefix = regexp.MustCompile(`^\d+[-_. ]`)

// forFile returns the table that a file is named after.
func (ts tables) forFile(stem string) (*table, error) {
	for _, name := range []string{stem, orderPrefix.ReplaceAllString(stem, "")} {
		if t := ts.find(name); t != nil {
			return t, nil
		}
	}
	var names []string
	for _, t := range ts {
		if strings.EqualFold(t.Name, stem) {
			return nil, fmt.Errorf("several tables are called %q; name the file as in %q", stem, strings.TrimPrefix(t.Schema+"."+t.Name, "."))
		}
		names = append(names, t.Name)
	}
	return nil, fmt.Errorf("the file's name must be a table's, and the migrations make none called %q%s", stem, source.Suggest(stem, names))
}

func (t *table) column(name string) (*column, error) {
	var names []string
	for _, c := range t.columns {
		if c.Name == name {
			return c, nil
		}
		names = append(names, c.Name)
	}
	if c := only(t.columns, name, func(c *column) string { return c.Name }); c != nil {
		return c, nil
	}
	return nil, fmt.Errorf("%s has no column %q%s", t.Name, source.Shorten(name, 60), source.Suggest(name, names))
}
