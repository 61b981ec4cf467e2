package postgres

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync/atomic"
)

// A table is what it takes to put one back as it was.
type table struct {
	oid, name string
	// columns are those that take a value, and row is an expression for a whole row of the alias t.
	columns, row      string
	pages, toastPages int
	indexes           []index
	partitioned       bool
	// obstacle, if set, is why it cannot be put back.
	obstacle string
	rowCount int

	// large says that its rows are not kept here. Only those that a case has added can be taken out.
	large bool
	// lastRow is the ctid of a large table's last row.
	lastRow string

	// rows is a literal array of them all, in their physical order, or "" if there are none.
	rows string
	// layout is the result of layoutQuery.
	layout string
	// refillDiffers is set once it is known that to fill it again gives another layout.
	refillDiffers atomic.Bool

	// The rest is for a role that is no superuser.

	// dependents are the tables that TRUNCATE must take along.
	dependents []*table
	// triggers are those that TRUNCATE or INSERT would fire.
	triggers []string
	// counted says that the planner knows its number of rows, as after CREATE INDEX.
	counted bool
}

type index struct {
	oid, name string
	btree     bool
	// pages is known for the indexes of large tables.
	pages string
}

// maxPages is the size beyond which to fill a table again would cost more than a clone.
const maxPages = 40

func sortedTables(tables iter.Seq[*table]) []*table {
	return slices.SortedFunc(tables, func(a, b *table) int { return cmp.Compare(a.oid, b.oid) })
}

func tablesWhere(tables []*table, keep func(*table) bool) []*table {
	return slices.DeleteFunc(slices.Clone(tables), func(t *table) bool { return !keep(t) })
}

func (t *table) isLarge() bool { return t.large }
func (t *table) isSmall() bool { return !t.large }
func (t *table) hasRows() bool { return t.rows != "" }

// needsBuilding reports whether it is sure to take more than DELETE and VACUUM to put it back.
func (t *table) needsBuilding() bool {
	return t.large || t.hasRows() || slices.ContainsFunc(t.indexes, func(i index) bool { return !i.btree })
}

// pagesOf is an expression for the size of a relation.
func pagesOf(oid string) string {
	return "pg_relation_size(" + oid + ") / current_setting('block_size')::int"
}

// layoutQuery gives a table's size, and a hash of each row with its place.
func (t *table) layoutQuery() string {
	return fmt.Sprintf("SELECT concat(pg_relation_size(%s), md5(string_agg(concat(t.ctid, %s), '' ORDER BY t.ctid))) FROM ONLY %s t", t.oid, t.row, t.name)
}

// rowsQuery gives the rows, their number, and whether they stand without gaps, as they would if they were inserted again.
func (t *table) rowsQuery() string {
	return fmt.Sprintf(`SELECT (SELECT quote_literal(array_agg(%[3]s::text ORDER BY t.ctid)) FROM ONLY %[1]s t),
		sum(n), count(*) = %[2]s AND bool_and(n = last)
		FROM (SELECT count(*), max((ctid::text::point)[1]) FROM ONLY %[1]s GROUP BY (ctid::text::point)[0]) AS page (n, last)`,
		t.name, pagesOf(t.oid), t.row)
}

// refill returns the statements that give empty tables their rows again. They are
// inserted at once, so that foreign keys, where they are checked, find them all.
func refill(tables []*table) []string {
	var inserts []string
	for _, t := range tablesWhere(tables, (*table).hasRows) {
		inserts = append(inserts, fmt.Sprintf("i%[4]s AS (INSERT INTO %[1]s (%[2]s) OVERRIDING SYSTEM VALUE SELECT %[2]s FROM unnest(%[3]s::%[1]s[]))",
			t.name, t.columns, t.rows, t.oid))
	}
	if inserts == nil {
		return nil
	}
	return []string{exactText, "WITH " + strings.Join(inserts, ", ") + " SELECT WHERE false"}
}

func (t *table) refillReason() string {
	return "it changed " + t.name + ", where updates or deletes before the case have left gaps"
}
