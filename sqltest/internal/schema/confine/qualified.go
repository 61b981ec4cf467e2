package confine

import (
	"slices"
	"strings"
)

func isSystemSchema(name string) bool {
	return slices.Contains([]string{"mysql", "information_schema", "performance_schema", "sys"}, strings.ToLower(name))
}

// objectWords are followed by the name of a table or of another object, and never of a column.
var objectWords = []string{
	"from", "join", "into", "table", "tables", "truncate", "view", "procedure", "function", "trigger", "event", "sequence",
	"call", "exists", "references", "insert", "replace", "ignore", "to", "update",
}

// isDatabase reports whether the "a" of an "a.b" at token i is a database. It could also be a table or its alias.
func (s statement) isDatabase(i int) bool {
	switch {
	case s.is(i-1, ".", "@"):
		return false
	case s.is(i+3, ".", "("):
		return true
	case s.is(i-1, "update") && s.is(i-2, "key"), s.is(i-1, "from") && s.isInFunction(i-1):
	case s.is(i-1, objectWords...):
		return true
	}
	// A table or an alias is brought in somewhere, without a dot after it.
	for j := range s.tokens {
		bare := !s.is(j+1, ".", "=") && (!s.is(j-1, ".") || s.is(j-3, objectWords...) && j != i+2)
		if bare && strings.EqualFold(s.name(j), s.name(i)) {
			return false
		}
	}
	return !s.is(i, "new", "old")
}

// isInFunction reports whether the FROM at token i is that of a call such as EXTRACT(YEAR FROM t.day).
func (s statement) isInFunction(i int) bool {
	return s.is(s.opener(i), "extract", "trim", "substring", "substr")
}

// opener returns the index of the word that governs token i: the verb of its
// statement or subquery, or the name before the parenthesis that it stands in.
func (s statement) opener(i int) int {
	for depth := 0; i > 0; {
		i--
		switch {
		case s.is(i, ")"):
			depth++
		case s.is(i, "(") && depth == 0:
			return i - 1
		case s.is(i, "("):
			depth--
		case depth == 0 && s.is(i, "select", "update", "delete", "grant", "revoke", ";"):
			return i
		}
	}
	return 0
}

// checkQualifier refuses a name in another database, unless a query only reads it.
func (g *Guard) checkQualifier(s statement, i int) error {
	name := s.name(i)
	// A grant may name a database that does not exist.
	granted := s.is(i-1, "on") && s.is(s.find(i, "to", "from", ";"), "to", "from") && s.is(0, "grant", "revoke")
	if name == "" || g.isOurs(name) || !granted && (!g.others[strings.ToLower(name)] || !s.isDatabase(i)) {
		return nil
	}
	isCall := s.is(i+3, "(") && !s.is(i-1, objectWords...)
	isColumn := s.is(i+3, ".")                                                      // Its table is named elsewhere.
	isRead := s.is(s.opener(i), "select") && !s.is(i-1, "for") || s.is(i-1, "like") // NEXT VALUE FOR writes.
	switch {
	case granted:
	case strings.EqualFold(name, "information_schema"), isColumn, isCall && isSystemSchema(name):
		return nil
	case isRead && !isCall:
		return nil
	}
	return otherDatabase(name)
}

// renames puts the test's database where a name is qualified with the dumped one.
func (g *Guard) renames(s statement) (edits []edit) {
	if g.dumped == "" || !strings.Contains(s.sql, g.dumped) {
		return nil
	}
	for i := range s.tokens {
		if s.is(i+1, ".") && s.name(i) == g.dumped && s.isDatabase(i) {
			edits = append(edits, edit{i, i, "`" + g.own + "`"})
		}
	}
	return edits
}
