package sqltext

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// SplitCypher returns the statements of a Cypher setup or teardown, without
// their semicolons. Besides at a semicolon, a statement ends at a line break if
// it is whole there, the next line can start one, and nothing later uses a
// variable that it bound.
func SplitCypher(script string) []string {
	var statements []string
	for text := range Split(engine.Cypher, script) {
		r := cypherReader{text: text, variables: map[string]variable{}}
		r.tokens = slices.Collect(Tokens(engine.Cypher, text))
		if last := len(r.tokens) - 1; r.tokens[last].Is(";") {
			r.tokens = r.tokens[:last]
		}
		for i := range r.tokens {
			r.read(i)
		}
		from := 0
		for _, to := range append(r.cuts, len(r.tokens)) {
			statements = append(statements, text[r.tokens[from].Offset:r.tokens[to-1].End()])
			from = to
		}
	}
	return statements
}

// cypherReader cuts wherever a statement could start, and takes a cut back when
// a variable turns out to reach across it. Positions are indexes into tokens.
type cypherReader struct {
	text      string
	tokens    []Token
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

// at returns the token at i, or one that matches nothing.
func (r *cypherReader) at(i int) Token {
	if i < 0 || i >= len(r.tokens) {
		return Token{Kind: Symbol}
	}
	return r.tokens[i]
}

func (t Token) isAny(words ...string) bool { return slices.ContainsFunc(words, t.Is) }

func (r *cypherReader) read(i int) {
	t, previous := r.at(i), r.at(i-1)
	switch {
	case t.isAny("(", "[", "{"):
		r.brackets = append(r.brackets, t.Text)
	case t.isAny(")", "]", "}"):
		r.brackets = r.brackets[:max(len(r.brackets)-1, 0)]
	case t.Is("*") && previous.isAny("with", "distinct", "("):
		// WITH *, count(*) and CALL (*) use the earlier rows without naming them.
		r.join(r.clauseAt - 1)
	case t.Kind != Word && t.Kind != Name || r.isKeyOrLabel(i):
	case !r.readClause(i):
		r.readName(i)
	}
}

// isKeyOrLabel reports whether the word at i is a property, a parameter, a label or a map's key.
func (r *cypherReader) isKeyOrLabel(i int) bool {
	previous := r.at(i - 1)
	inMap := len(r.brackets) > 0 && r.brackets[len(r.brackets)-1] == "{"
	return previous.Is("$") ||
		previous.Is(".") && !r.at(i-2).Is(".") || // but list[1..n] uses n
		previous.Is(":") && !inMap ||
		inMap && previous.isAny("{", ",") && r.at(i+1).Is(":")
}

func (r *cypherReader) readClause(i int) bool {
	t, previous := r.at(i), r.at(i-1)
	word := strings.ToLower(t.Text)
	clause, ok := cypherClauses[word]
	switch {
	case !ok || previous.isAny("on", "starts", "ends", "csv", "as"):
		return false
	case len(r.brackets) > 0:
		// A query cannot end with a subquery that returns rows.
		r.whole = r.whole && (r.clause != "call" || word != "return")
		return false
	case clause.starts && r.whole && strings.Contains(r.text[previous.End():t.Offset], "\n"):
		r.cuts = append(r.cuts, i)
	}
	r.clause, r.clauseAt, r.whole = word, i, clause.ends
	return true
}

func (r *cypherReader) readName(i int) {
	name := strings.Trim(r.at(i).Text, "`")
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
	previous, following := r.at(i-1), r.at(i+1)
	if len(r.brackets) == 0 {
		return previous.Is("as") ||
			r.clause == "yield" && previous.isAny("yield", ",") ||
			r.inPatternClause() && following.Is("=")
	}
	return len(r.brackets) == 1 && r.inPatternClause() && previous.isAny("(", "[") && following.isAny(":", "{")
}

func (r *cypherReader) inPatternClause() bool {
	return r.clause == "match" || r.clause == "create" || r.clause == "merge"
}

// mayBind reports whether the name at i stands where a variable can first appear.
func (r *cypherReader) mayBind(i int) bool {
	previous, following := r.at(i-1), r.at(i+1)
	// In id(n) the name is an argument; in MATCH (n) it is a node.
	_, afterClause := cypherClauses[strings.ToLower(r.at(i-2).Text)]
	argument := r.at(i-2).Kind == Word && !afterClause && following.Is(")")
	return previous.Is("as") ||
		previous.isAny("(", "[") && !argument && following.isAny(":", "{", ")", "]", "*", "in", "is", "where")
}

// join takes back every cut after position i.
func (r *cypherReader) join(i int) {
	for len(r.cuts) > 0 && r.cuts[len(r.cuts)-1] > i {
		r.cuts = r.cuts[:len(r.cuts)-1]
	}
}
