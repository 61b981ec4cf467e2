package catalog

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A clause is a piece of a definition, for what a database tells only as text.
type clause struct{ sqltext.Cursor }

func (r *reader) clause(sql string) clause { return clause{sqltext.Read(r.dialect, sql)} }

// part returns the tokens from one index up to another.
func (c clause) part(from, to int) clause {
	c.Tokens = c.Tokens[min(from, c.Len()):min(to, c.Len())]
	return c
}

func (c clause) text() string { return c.Text(0, c.Len()-1) }

// group returns what the first parentheses from i on hold, and what follows them.
func (c clause) group(i int) (inside, after clause) {
	opening := c.Find(i, "(")
	closing := c.Closing(opening)
	return c.part(opening+1, closing), c.part(closing+1, c.Len())
}

// items parts a list at its commas.
func (c clause) items() []clause {
	var items []clause
	for start := 0; start < c.Len(); {
		end := c.FindOutside(start, ",")
		items, start = append(items, c.part(start, end)), end+1
	}
	return items
}

// check returns the check that has c as its expression.
func (c clause) check(t *Table, name string) *Check {
	check := &Check{Name: name, Expression: c.text()}
	for i, token := range c.Tokens {
		if token.Kind == sqltext.String || c.Is(i+1, "(") {
			continue
		}
		if column := t.spelling(c.Name(i)); column != "" && !slices.Contains(check.Columns, column) {
			check.Columns = append(check.Columns, column)
		}
	}
	return check
}

// partitionKey reads a list in which a name alone is a column.
func (c clause) partitionKey(t *Table) []Term {
	var key []Term
	for _, item := range c.items() {
		term := Term{SQL: item.text()}
		if item.Len() == 1 || item.Is(1, "collate") {
			term.Column = t.spelling(item.Name(0))
		}
		key = append(key, term)
	}
	return key
}
