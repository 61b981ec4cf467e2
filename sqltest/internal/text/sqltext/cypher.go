package sqltext

import (
	"iter"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// CypherStatements yields the statements of a Cypher setup or teardown, without
// their semicolons. Besides at a semicolon, a statement ends at a line break if
// it is whole there, the next line can start one, and nothing later uses a
// variable that it bound.
func CypherStatements(script string) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		for s := range Statements(engine.Cypher, script) {
			r := cypherReader{Cursor: s.Tokens().Trimmed(), variables: map[string]variable{}}
			for i := range r.Tokens {
				r.read(i)
			}
			from := 0
			for _, to := range append(r.cuts, r.Len()) {
				s.SQL, s.Offset = r.Text(from, to-1), r.At(from).Offset
				if !yield(s) {
					return
				}
				from = to
			}
		}
	}
}

// cypherReader cuts wherever a statement could start, and takes a cut back when
// a variable turns out to reach across it. Positions are indexes into tokens.
type cypherReader struct {
	Cursor
	cuts      []int
	brackets  []string // those that are open
	clause    string   // the latest outside brackets, in lower case
	clauseAt  int
	whole     bool // a statement may end with this clause
	variables map[string]variable
}

type variable struct {
	boundAt int
	deleted bool
}

var cypherClauses = map[string]struct{ starts, ends bool }{
	"create": {true, true}, "merge": {true, true}, "foreach": {true, true},
	"call": {true, true}, "drop": {true, true},
	"match": {starts: true}, "optional": {starts: true}, "unwind": {starts: true},
	"with": {starts: true}, "load": {starts: true}, "use": {starts: true},
	"set": {ends: true}, "remove": {ends: true}, "delete": {ends: true},
	"return": {ends: true}, "finish": {ends: true},
	"where": {}, "yield": {}, "union": {},
}

func (r *cypherReader) read(i int) {
	t, previous := r.At(i), r.At(i-1)
	switch {
	case t.IsAny("(", "[", "{"):
		r.brackets = append(r.brackets, t.Text)
	case t.IsAny(")", "]", "}"):
		r.brackets = r.brackets[:max(len(r.brackets)-1, 0)]
	case t.Is("*") && previous.IsAny("with", "distinct", "("):
		// WITH *, count(*) and CALL (*) use the earlier rows without naming them.
		r.join(r.clauseAt - 1)
	case t.Kind != Word && t.Kind != Name || r.isKeyOrLabel(i):
	case !r.readClause(i):
		r.readName(i)
	}
}

// isKeyOrLabel reports whether the word at i is a property, a parameter, a label or a map's key.
func (r *cypherReader) isKeyOrLabel(i int) bool {
	previous := r.At(i - 1)
	inMap := len(r.brackets) > 0 && r.brackets[len(r.brackets)-1] == "{"
	return previous.Is("$") ||
		previous.Is(".") && !r.At(i-2).Is(".") || // but list[1..n] uses n
		previous.Is(":") && !inMap ||
		inMap && previous.IsAny("{", ",") && r.At(i+1).Is(":")
}

func (r *cypherReader) readClause(i int) bool {
	t, previous := r.At(i), r.At(i-1)
	word := strings.ToLower(t.Text)
	clause, ok := cypherClauses[word]
	switch {
	case !ok || previous.IsAny("on", "starts", "ends", "csv", "as"):
		return false
	case len(r.brackets) > 0:
		// A query cannot end with a subquery that returns rows.
		r.whole = r.whole && (r.clause != "call" || word != "return")
		return false
	case clause.starts && r.whole && strings.Contains(r.SQL[previous.End():t.Offset], "\n"):
		r.cuts = append(r.cuts, i)
	}
	r.clause, r.clauseAt, r.whole = word, i, clause.ends
	return true
}

func (r *cypherReader) readName(i int) {
	name := r.Name(i)
	v, known := r.variables[name]
	switch {
	case r.rebinds(i), (!known || v.deleted) && r.mayBind(i):
		r.variables[name] = variable{boundAt: i}
	case known:
		r.join(v.boundAt)
		v.deleted = v.deleted || r.clause == "delete" && len(r.brackets) == 0
		r.variables[name] = v
	}
}

// rebinds reports whether the name at i is a new variable even if it was bound before.
func (r *cypherReader) rebinds(i int) bool {
	previous, following := r.At(i-1), r.At(i+1)
	if len(r.brackets) == 0 {
		return previous.Is("as") ||
			r.clause == "yield" && previous.IsAny("yield", ",") ||
			r.inPatternClause() && following.Is("=")
	}
	return len(r.brackets) == 1 && r.inPatternClause() && previous.IsAny("(", "[") && following.IsAny(":", "{")
}

func (r *cypherReader) inPatternClause() bool {
	return r.clause == "match" || r.clause == "create" || r.clause == "merge"
}

// mayBind reports whether the name at i stands where a variable can first appear.
func (r *cypherReader) mayBind(i int) bool {
	previous, following := r.At(i-1), r.At(i+1)
	// In id(n) the name is an argument; in MATCH (n) it is a node.
	_, afterClause := cypherClauses[strings.ToLower(r.At(i-2).Text)]
	argument := r.At(i-2).Kind == Word && !afterClause && following.Is(")")
	return previous.Is("as") ||
		previous.IsAny("(", "[") && !argument && following.IsAny(":", "{", ")", "]", "*", "in", "is", "where")
}

// join takes back every cut after position i.
func (r *cypherReader) join(i int) {
	for len(r.cuts) > 0 && r.cuts[len(r.cuts)-1] > i {
		r.cuts = r.cuts[:len(r.cuts)-1]
	}
}
