package hazard

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

// A text is what scanning some SQL has found.
type text struct {
	found   Set
	names   []string
	control Control

	scans, sortedAtTop bool
}

// A token has its words in lower case, and its names and strings without quotes.
type token struct {
	kind sqltext.Kind
	text string
}

type tokens []token

// at returns the keyword or symbol at i, or "".
func (ts tokens) at(i int) string {
	if i < 0 || i >= len(ts) || ts[i].kind == sqltext.String || ts[i].kind == sqltext.Name {
		return ""
	}
	return ts[i].text
}

func (ts tokens) has(word string) bool { return slices.Contains(ts, token{sqltext.Word, word}) }

func tokenize(dialect engine.Dialect, sql string) tokens {
	ts := make(tokens, 0, 32)
	for t := range sqltext.Tokens(dialect, sql) {
		switch t.Kind {
		case sqltext.String:
			ts = append(ts, token{t.Kind, unquote(t.Text)})
		case sqltext.Name:
			ts = append(ts, token{t.Kind, strings.ToLower(unquote(t.Text))})
		default:
			ts = append(ts, token{t.Kind, strings.ToLower(t.Text)})
		}
	}
	return ts
}

func unquote(s string) string {
	if s[0] == '$' {
		tag := s[:strings.IndexByte(s[1:], '$')+2]
		return strings.TrimSuffix(s[len(tag):], tag)
	}
	s = strings.TrimLeft(s, "Ee")
	quote := s[:1]
	return strings.ReplaceAll(strings.TrimSuffix(s[1:], quote), quote+quote, quote)
}

// scan reads one statement, or, if inBody is set, a definition or the body of a routine.
func (t *text) scan(dialect engine.Dialect, sql string, inBody bool) {
	ts := tokenize(dialect, sql)
	// Where a string may be code, it is read as code.
	hasCode := inBody || ts.at(0) == "do" || ts.at(0) == "create" && slices.ContainsFunc(routines, ts.has)
	if !inBody {
		t.readHead(dialect, ts)
	}
	depth := 0
	for i, tok := range ts {
		switch tok.kind {
		case sqltext.String:
			t.found |= literal(dialect, tok.text)
			if hasCode && dialect == engine.PostgreSQL {
				t.scan(dialect, tok.text, true)
			}
			if dialect == engine.MySQL { // a name, under ANSI_QUOTES
				t.names = append(t.names, strings.ToLower(tok.text))
			}
		case sqltext.Symbol:
			depth += strings.Count(tok.text, "(") - strings.Count(tok.text, ")")
			t.found |= symbol(dialect, ts, i)
			if tok.text == ";" && !inBody && i+1 < len(ts) {
				t.found |= Autocommit
			}
		default:
			if tok.kind == sqltext.Word && strings.Trim(tok.text, "0123456789") == "" {
				continue
			}
			t.names = append(t.names, tok.text)
			t.found |= word(dialect, ts, i)
			if hasCode && (i == 0 || slices.Contains(beforeStatement, ts.at(i-1))) {
				t.found |= inRoutine(ts, i)
			}
			// What dynamic SQL does is not known. A trigger's EXECUTE FUNCTION is not that.
			if hasCode && ts.at(i) == "execute" && !slices.Contains(routines, ts.at(i+1)) {
				t.found |= Writes | Autocommit
			}
			t.scans = t.scans || ts.at(i) == "from" || ts.at(i) == "table" || ts.at(i) == "update"
			t.sortedAtTop = t.sortedAtTop || !inBody && depth == 0 && ts.at(i) == "order"
		}
	}
	if dialect == engine.PostgreSQL && ts.has("from") && !ts.has("order") &&
		(slices.ContainsFunc(byPosition, ts.has) || ts.has("insert") && ts.has("select")) {
		t.found |= Order
	}
}

// readHead judges a statement by its first words. What it does not know needs autocommit.
func (t *text) readHead(dialect engine.Dialect, ts tokens) {
	first := ts.at(0)
	switch {
	case slices.Contains(queries, first):
		if dialect == engine.PostgreSQL && ts.has("into") && !ts.has("insert") && !ts.has("merge") {
			t.found |= Writes | Defines
		}
	case first == "begin" && ts.at(1) != "not", first == "start" && ts.at(1) == "transaction":
		t.control = Begin
	case first == "savepoint", first == "release", first == "rollback" && ts.has("to"):
		t.control = Savepoint
	case first == "rollback" && (ts.at(1) == ";" || len(ts) == 1):
		t.control = Rollback
	case dialect == engine.PostgreSQL && isPlainDefinition(ts):
		t.found |= Writes | Defines
	default:
		t.found |= Writes | Autocommit | heads[dialect][first]
	}
}

func isPlainDefinition(ts tokens) bool {
	switch ts.at(0) {
	case "create", "drop":
		return slices.Contains(plainObjects, ts.at(1))
	case "alter":
		return ts.at(1) == "table"
	}
	return false
}
