package confine

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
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
	case s.Is(i-1, ".", "@"):
		return false
	case s.Is(i+3, ".", "("):
		return true
	case s.Is(i-1, "update") && s.Is(i-2, "key"), s.Is(i-1, "from") && s.isInFunction(i-1):
	case s.Is(i-1, objectWords...):
		return true
	}
	// A table or an alias is brought in somewhere, without a dot after it.
	for j := range s.Tokens {
		bare := !s.Is(j+1, ".", "=") && (!s.Is(j-1, ".") || s.Is(j-3, objectWords...) && j != i+2)
		if bare && strings.EqualFold(s.Name(j), s.Name(i)) {
			return false
		}
	}
	return !s.Is(i, "new", "old")
}

// isInFunction reports whether the FROM at token i is that of a call such as EXTRACT(YEAR FROM t.day).
func (s statement) isInFunction(i int) bool {
	return s.Is(s.opener(i), "extract", "trim", "substring", "substr")
}

// opener returns the index of the word that governs token i: the verb of its
// statement or subquery, or the name before the parenthesis that it stands in.
func (s statement) opener(i int) int {
	for depth := 0; i > 0; {
		i--
		switch {
		case s.Is(i, ")"):
			depth++
		case s.Is(i, "(") && depth == 0:
			return i - 1
		case s.Is(i, "("):
			depth--
		case depth == 0 && s.Is(i, "select", "update", "delete", "grant", "revoke", ";"):
			return i
		}
	}
	return 0
}

// checkQualifier refuses a name in another database, unless a query only reads it.
func (g *mysqlGuard) checkQualifier(s statement, i int) error {
	name := s.Name(i)
	// A grant may name a database that does not exist.
	granted := s.Is(i-1, "on") && s.Is(s.Find(i, "to", "from", ";"), "to", "from") && s.Is(0, "grant", "revoke")
	if name == "" || g.isOurs(name) || !granted && (!g.others[strings.ToLower(name)] || !s.isDatabase(i)) {
		return nil
	}
	isCall := s.Is(i+3, "(") && !s.Is(i-1, objectWords...)
	isColumn := s.Is(i+3, ".")                                                      // Its table is named elsewhere.
	isRead := s.Is(s.opener(i), "select") && !s.Is(i-1, "for") || s.Is(i-1, "like") // NEXT VALUE FOR writes.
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
func (g *mysqlGuard) renames(s statement) (edits []edit) {
	if g.dumped == "" || !strings.Contains(s.SQL, g.dumped) {
		return nil
	}
	for i := range s.Tokens {
		if s.Is(i+1, ".") && s.Name(i) == g.dumped && s.isDatabase(i) {
			edits = append(edits, edit{i, i, sqltext.QuoteName(engine.MySQL, g.own)})
		}
	}
	return edits
}
