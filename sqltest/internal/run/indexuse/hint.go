package indexuse

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A mention is a place where a statement reads a table.
type mention struct {
	table *catalog.Table
	// alias is its own name, if it has no other.
	alias string
	// end is the offset after its name and its alias, where a hint goes.
	end int
}

// afterTable are the words that follow a table and are no alias.
var afterTable = strings.Fields(`where join inner left right full cross natural straight_join on using set group order having window
	limit union except intersect returning for lock into`)

// mentions goes by the words around a name alone. Where it errs, the database refuses the hint.
func mentions(c sqltext.Cursor, tables []*catalog.Table) []mention {
	var found []mention
	// inList says, for each open bracket, whether a comma there parts tables.
	inList := []bool{false}
	for i := range c.Len() {
		depth := len(inList) - 1
		switch {
		case c.Is(i, "("):
			inList = append(inList, inList[depth] && c.Is(i-1, "from", "join", ",", "("))
		case c.Is(i, ")") && depth > 0:
			inList = inList[:depth]
		case c.Is(i, "from", "join", "straight_join", "update"):
			inList[depth] = true
		case c.Is(i, "select", "where", "set", "group", "order", "returning"):
			inList[depth] = false
		case inList[depth] && c.At(i).IsName() && !c.Is(i+1, ".", "(") && startsItem(c, i):
			if at := slices.IndexFunc(tables, func(t *catalog.Table) bool { return strings.EqualFold(t.Name, c.Name(i)) }); at >= 0 {
				alias := aliasOf(c, i)
				found = append(found, mention{tables[at], c.Name(alias), c.At(alias).End()})
			}
		}
	}
	return found
}

func startsItem(c sqltext.Cursor, i int) bool {
	return c.Is(nameStart(c, i)-1, "from", "join", "straight_join", "update", ",", "(")
}

// aliasOf returns the index of the alias of the table at i, or i.
func aliasOf(c sqltext.Cursor, i int) int {
	switch {
	case c.Is(i+1, "as"):
		return i + 2
	case c.At(i+1).IsName() && !c.Is(i+1, afterTable...):
		return i + 1
	}
	return i
}

// withHints returns sql with the hint for each mention after it.
func withHints(sql string, all []mention, hint func(mention) string) string {
	for _, m := range slices.Backward(all) {
		sql = sql[:m.end] + " " + hint(m) + " " + sql[m.end:]
	}
	return sql
}
