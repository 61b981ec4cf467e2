package indexuse

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A planner may read all of a partial index, or all of any index but for its NULLs. That is the search
// itself where a statement asks no more of the first key, and it hides a search of lower(email) where
// it does. Not every plan tells the two apart, so this goes by the statement's text.

// asksMore reports whether the statement filters by the index's first key, beyond what a partial index's condition says of it.
func (q *question) asksMore(i index) bool {
	key, condition := sqltext.Read(q.text.Dialect, i.Terms[0].SQL), sqltext.Read(q.text.Dialect, i.Where)
	return slices.ContainsFunc(i.table.Columns, func(c *catalog.Column) bool {
		isDecided := slices.ContainsFunc(placesOf(condition, c.Name), func(at int) bool { return !onlyExcludes(condition, at) })
		return placesOf(key, c.Name) != nil && !isDecided &&
			slices.ContainsFunc(q.filtersBy(i.table, c.Name), func(at int) bool { return !onlyExcludes(q.text, at) && !joins(q.text, at) })
	})
}

// withoutNullTests returns the statement so that no planner can take "IS NOT NULL" for its search with a wanted index.
func (q *question) withoutNullTests(wanted []index) string {
	var ends []int
	for _, i := range wanted {
		for _, at := range q.filtersBy(i.table, i.Terms[0].Column) {
			if q.text.Phrase(at+1, "is not null") != "" && q.asksMore(i) {
				ends = append(ends, q.text.At(at+3).End())
			}
		}
	}
	slices.Sort(ends)
	sql := q.text.SQL
	for _, end := range slices.Backward(slices.Compact(ends)) {
		sql = sql[:end] + " IS NOT FALSE" + sql[end:]
	}
	return sql
}

// placesOf returns the indexes of the tokens that name a column.
func placesOf(sql sqltext.Cursor, column string) []int {
	var places []int
	for i, token := range sql.Tokens {
		if token.IsName() && strings.EqualFold(sql.Name(i), column) {
			places = append(places, i)
		}
	}
	return places
}

// filtersBy returns the places in a WHERE or an ON that may name this column of this table.
func (q *question) filtersBy(t *catalog.Table, column string) []int {
	tables := mentions(q.text, q.tables)
	return slices.DeleteFunc(placesOf(q.text, column), func(at int) bool {
		var owners []*catalog.Table
		for _, m := range tables {
			if q.text.Is(at-1, ".") && strings.EqualFold(m.alias, q.text.Name(at-2)) && m.table.Kind != catalog.View {
				owners = append(owners, m.table)
			}
		}
		return owners != nil && !slices.Contains(owners, t) || !inFilter(q.text, at)
	})
}

// inFilter looks back for the word that begins the clause of the token at i.
func inFilter(sql sqltext.Cursor, i int) bool {
	for depth := 0; i >= 0; i-- {
		switch {
		case sql.Is(i, ")"):
			depth++
		case sql.Is(i, "("):
			depth = max(depth-1, 0)
		case depth == 0 && sql.Is(i, "where", "on"):
			return !sql.Is(i-1, "distinct") && !sql.Is(i+1, "conflict", "duplicate")
		case depth == 0 && sql.Is(i, "select", "join", "set", "by", "limit", "returning"):
			return false
		}
	}
	return false
}

// onlyExcludes reports whether the column at i is compared with one value that it must not have.
func onlyExcludes(sql sqltext.Cursor, i int) bool {
	// PostgreSQL prints a varchar with a cast.
	if cast := sql.Skip(i+1, ")"); sql.Phrase(cast, ": : text") != "" {
		i = cast + 2
	}
	return sql.Phrase(i+1, "is not null", "< >", "! =") != ""
}

// joins reports whether the column at i is compared with another, or with what a subquery finds. As in
// "UPDATE job ... WHERE id IN (SELECT id FROM job WHERE NOT done)", that may be of another reading of its table.
func joins(sql sqltext.Cursor, i int) bool {
	if sql.Is(i+1, "in", "=") && sql.Phrase(sql.Skip(i+2, "any"), "( select") != "" {
		return true
	}
	start := nameStart(sql, i)
	if sql.Is(start-1, "=") {
		start = nameStart(sql, start-2)
	}
	equals := nameEnd(sql, start) + 1
	last := nameEnd(sql, equals+1)
	isColumn := func(at int) bool {
		return sql.At(at).IsName() && !sql.Is(at, "true", "false") && sql.At(at).Text[0] != '$'
	}
	return sql.Is(start-1, "where", "on", "and") && isColumn(start) && sql.Is(equals, "=") && isColumn(equals+1) &&
		(sql.EndsAt(last+1) || sql.Is(last+1, ")") || sql.At(last+1).IsName() && !sql.Is(last+1, "or", "collate"))
}

// nameStart and nameEnd return the ends of the dotted name that has a part at i.
func nameStart(sql sqltext.Cursor, i int) int {
	for sql.Is(i-1, ".") {
		i -= 2
	}
	return i
}

func nameEnd(sql sqltext.Cursor, i int) int {
	for sql.Is(i+1, ".") {
		i += 2
	}
	return i
}
