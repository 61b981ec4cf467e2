package rowmaker

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A rule is a condition on the columns of a row. As with a check, NULL meets it.
type rule struct {
	// title names it in messages, and marks are the ways in which a server's message may.
	title string
	marks []string
	// sql names no generated column.
	sql     string
	columns []*column
	// compared are the columns of which it asks more than whether they are NULL.
	compared  []*column
	constants constants
}

func (s *Schema) addRules(t *table) {
	for _, check := range t.Checks {
		title := "the check " + cmp.Or(check.Name, "("+check.Expression+")")
		t.checks = append(t.checks, s.newRule(t, title, check.Expression, cmp.Or(check.Name, check.Expression)))
	}
	for _, c := range t.columns {
		s.addColumnRules(t, c)
	}
	for _, k := range t.keys {
		if !k.MatchFull {
			continue
		}
		for _, c := range k.columns[1:] {
			t.checks = append(t.checks, s.newRule(t, "the foreign key "+k.Name, fmt.Sprintf("(%s IS NULL) = (%s IS NULL)", k.columns[0].sql, c.sql)))
		}
	}
	if bounds := partitionBounds(s.syntax, t.Table); bounds != "" {
		r := s.newRule(t, "the bounds of its partitions", bounds, partitionMark)
		// A default or a hash partition takes any key, but a message must still name the key.
		r.columns = union(r.columns, s.columnsOf(t, partitionKey(t.Table)))
		t.checks = append(t.checks, r)
	}
	for _, index := range t.Indexes {
		if index.Unique || index.Exclusion {
			t.uniques = append(t.uniques, s.uniqueRule(t, index))
		}
	}
}

func (s *Schema) addColumnRules(t *table, c *column) {
	if c.Generated != "" && c.NotNull {
		t.checks = append(t.checks, s.newRule(t, "NOT NULL on "+c.Name, c.sql+" IS NOT NULL"))
	}
	for _, domain := range c.Type.Domains {
		for _, check := range domain.Checks {
			expression := replaceTokens(sqltext.Read(s.syntax, check.Expression), func(tokens sqltext.Cursor, i int) (string, bool) {
				return c.sql, tokens.Is(i, "value")
			})
			t.checks = append(t.checks, s.newRule(t, "the check "+check.Name+" of the domain "+domain.Name, expression, check.Name))
		}
	}
}

func (s *Schema) newRule(t *table, title, expression string, marks ...string) *rule {
	r := &rule{title: title, marks: marks, sql: s.inline(t, expression)}
	tokens := sqltext.Read(s.syntax, r.sql)
	for i := range tokens.Tokens {
		c := columnAt(t, tokens, i)
		if c == nil {
			continue
		}
		r.columns = addColumn(r.columns, c)
		if tokens.Phrase(i+1, "is null", "is not null", "isnull", "notnull") == "" {
			r.compared = addColumn(r.compared, c)
		}
	}
	r.constants.add(s.syntax, r.sql)
	return r
}

// columnsOf returns those that an expression reads.
func (s *Schema) columnsOf(t *table, expression string) []*column {
	return s.newRule(t, "", expression).columns
}

func addColumn(columns []*column, c *column) []*column {
	if slices.Contains(columns, c) {
		return columns
	}
	return append(columns, c)
}

// columnAt returns the column that token i names, or nil.
func columnAt(t *table, tokens sqltext.Cursor, i int) *column {
	isType := tokens.Is(i-1, ":")
	if !tokens.At(i).IsName() || tokens.Is(i+1, "(", ".") || isType {
		return nil
	}
	return t.spelt(tokens.Name(i))
}

// inline puts their expressions in place of generated columns, and drops the table's name in front of a column's.
func (s *Schema) inline(t *table, expression string) string {
	return replaceTokens(sqltext.Read(s.syntax, expression), func(tokens sqltext.Cursor, i int) (string, bool) {
		qualifies := func(at int) bool {
			return strings.EqualFold(tokens.Name(at), t.Name) && tokens.Is(at+1, ".") && columnAt(t, tokens, at+2) != nil
		}
		if c := columnAt(t, tokens, i); c != nil && c.Generated != "" && !slices.Contains(wordsOf(c.Generated), strings.ToLower(c.Name)) {
			return "(" + s.inline(t, c.Generated) + ")", true
		}
		return "", qualifies(i) || qualifies(i-1)
	})
}

func replaceTokens(tokens sqltext.Cursor, replacement func(tokens sqltext.Cursor, i int) (string, bool)) string {
	var out strings.Builder
	done := 0
	for i, token := range tokens.Tokens {
		if text, ok := replacement(tokens, i); ok {
			out.WriteString(tokens.SQL[done:token.Offset] + text)
			done = token.End()
		}
	}
	return out.String() + tokens.SQL[done:]
}

// uniqueRule says that no row of the table has the same key. Within the subquery, a column's name means the table's.
func (s *Schema) uniqueRule(t *table, index *catalog.Index) *rule {
	var terms, qualified []string
	for _, term := range index.Terms {
		terms = append(terms, s.inline(t, s.dialect.indexed(term)))
		qualified = append(qualified, t.Name+"."+term.Column)
	}
	list, where := strings.Join(terms, ", "), "("+cmp.Or(s.inline(t, index.Where), "TRUE")+")"
	title := "the unique key " + index.Name
	switch {
	case index.Exclusion:
		title = "the exclusion constraint " + index.Name
	case index.Primary && !strings.HasSuffix(index.Name, "pkey"):
		title = "the primary key"
	case strings.HasPrefix(index.Name, "sqlite_autoindex"):
		title = "the unique key (" + strings.Join(index.Columns(), ", ") + ")"
	}
	r := s.newRule(t, title, list+", "+where, index.Name, "index '"+index.Name+"'", strings.Join(qualified, ", "))
	r.compared = r.columns
	for _, c := range s.columnsOf(t, list) {
		c.isUnique = true
	}
	filled := " AND (" + strings.Join(terms, ") IS NOT NULL AND (") + ") IS NOT NULL"
	if index.NullsEqual {
		list, filled = "ROW("+list+")::text", ""
	}
	r.sql = fmt.Sprintf("%[1]s IS NOT TRUE OR (%[2]s) NOT IN (SELECT %[2]s FROM %[3]s WHERE %[1]s%[4]s)", where, list, t.SQL, filled)
	return r
}
