package mutation

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// Needless returns the keys of the mutants that give what sql gives, whatever the rows. It knows of a
// statement on one table: where a whole unique key picks one row, no order, limit or DISTINCT matters,
// and a column that cannot be NULL needs no fallback and counts as "*" does.
//
// schema returns a catalog that has the table, or nil. It is called only if its answer could matter.
func Needless(dialect engine.Dialect, sql string, schema func(table string) *catalog.Catalog) []string {
	s := readSimple(dialect, sql)
	if s == nil {
		return nil
	}
	var keys []string
	var table *catalog.Table
	for _, m := range mutate(dialect, sql) {
		column, needsTwoRows := s.needsNullIn(m), s.needsTwoRows(m)
		if column == "" && !needsTwoRows {
			continue
		}
		if table == nil {
			table = s.find(schema(s.table))
		}
		if table == nil {
			return nil
		}
		isNotNull := func(c *catalog.Column) bool { return c.NotNull && strings.EqualFold(c.Name, column) }
		if slices.ContainsFunc(table.Columns, isNotNull) || needsTwoRows && slices.ContainsFunc(table.UniqueKeys(), s.fixesAll) {
			keys = append(keys, m.Key)
		}
	}
	return keys
}

// A simple statement names one table, and has no subquery, group or offset.
type simple struct {
	dialect engine.Dialect
	sql     string
	table   string
	// fixed are the columns that its WHERE gives one value each, in lower case.
	fixed []string
	// oneForEach says that a row of the table gives at most one of the result, which a call might not.
	oneForEach bool
	// brackets are those at its top level.
	brackets []span
}

// readSimple returns nil for any other statement.
func readSimple(dialect engine.Dialect, sql string) *simple {
	all := statements(dialect, sql)
	if c := sqltext.Read(dialect, sql); len(all) != 1 || c.Find(1, "select") < c.Len() || !c.Is(0, "select", "update", "delete") {
		return nil
	}
	s := &simple{dialect: dialect, sql: sql, oneForEach: true}
	var tables []item
	for _, c := range splitClauses(all[0]) {
		switch c.keyword.text {
		case "", "from":
			tables = append(tables, c.body...)
		case "where":
			s.fix(c.body)
		case "select", "order by":
			s.oneForEach = s.oneForEach && !slices.ContainsFunc(c.body, func(it item) bool { return it.is("(") })
		case "limit":
			if len(c.body) != 1 || c.body[0].is("0") {
				return nil
			}
		case "set", "returning", "for update", "for share", "for no key update", "for key share", "lock in share mode":
		default:
			return nil
		}
	}
	for _, it := range all[0] {
		if it.inside != nil {
			s.brackets = append(s.brackets, it.span)
		}
	}
	tables = slices.DeleteFunc(tables, func(it item) bool { return it.is("update", "delete", "as") })
	const withAlias = 2
	if len(tables) == 0 || len(tables) > withAlias || s.name(last(tables).span) == "" {
		return nil
	}
	s.table = s.name(tables[0].span)
	return s
}

// name returns the last part of a name, or "" if the text is anything else.
func (s *simple) name(text span) string {
	c := sqltext.Read(s.dialect, s.sql[text.start:text.end])
	for i := 0; c.At(i).IsName(); i += 2 {
		if i == c.Len()-1 {
			return c.Name(i)
		}
		if !c.Is(i+1, ".") {
			break
		}
	}
	return ""
}

// fix notes each "column = value" that all rows of a condition meet.
func (s *simple) fix(condition []item) {
	ends := connectives(condition)
	if slices.ContainsFunc(ends, func(i int) bool { return condition[i].is("or") }) {
		return
	}
	start := 0
	for _, end := range append(ends, len(condition)) {
		term := condition[start:end]
		start = end + 1
		if len(term) == 1 && term[0].is("(") {
			s.fix(term[0].inside)
		}
		if len(term) == 5 && term[3].is("::") {
			term = term[:3]
		}
		if len(term) == 3 && term[1].is("=") && s.name(term[2].span) == "" && term[2].inside == nil {
			s.fixed = append(s.fixed, strings.ToLower(s.name(term[0].span)))
		}
	}
}

func (s *simple) fixesAll(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return !slices.Contains(s.fixed, strings.ToLower(name)) })
}

// needsTwoRows reports whether a mutant could be told from the statement only by a second row.
func (s *simple) needsTwoRows(m Mutant) bool {
	nested := slices.ContainsFunc(s.brackets, func(b span) bool { return b.start <= m.offset && m.offset < b.end })
	arranges := slices.Contains([]string{order, direction, limit, distinct}, m.Class) || strings.HasPrefix(m.Edits[0].Text, "NULLS ")
	return arranges && !nested && s.oneForEach && s.fixed != nil
}

// needsNullIn returns the column that must be NULL for a mutant to show, or "".
func (s *simple) needsNullIn(m Mutant) string {
	first := m.Edits[0]
	switch {
	case m.Class == null && first.Text == "*":
		return s.name(span{first.Start, first.End})
	case m.Class == coalesce && len(m.Edits) == 2 && !strings.EqualFold(s.sql[first.Start:first.End], "nullif"):
		bracket := first.End + strings.IndexByte(s.sql[first.End:], '(')
		return s.name(span{bracket + 1, m.Edits[1].Start})
	}
	return ""
}

// find returns nil unless just one thing has the table's name, and that is a table.
func (s *simple) find(schema *catalog.Catalog) (found *catalog.Table) {
	if schema == nil {
		return nil
	}
	for _, t := range schema.Tables {
		if !strings.EqualFold(t.Name, s.table) {
			continue
		}
		if found != nil || t.Kind != catalog.Ordinary {
			return nil
		}
		found = t
	}
	return found
}
