package sqltext

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Context is what a parameter stands in: the nearest comparison, assignment, call or cast around it.
type Context struct {
	// Name is what sqlc calls the parameter, if anything.
	Name string
	// Column is the column that it is compared with or stored in, if any.
	Column string
	// Tokens are those of the expression.
	Tokens []Token
}

// A reader finds contexts in one statement. sqlc does so in a syntax tree;
// brackets and the precedence of operators are enough to find the same.
type reader struct {
	dialect engine.Dialect
	tokens  []Token
	// partner is the index of the other bracket of each pair. CASE and END are brackets too.
	partner []int
	// inside is the index of the opening bracket around each token, or -1.
	inside []int
}

func newReader(dialect engine.Dialect, tokens []Token) *reader {
	r := &reader{dialect, tokens, make([]int, len(tokens)), make([]int, len(tokens))}
	open := -1
	for i, t := range tokens {
		r.partner[i] = i
		if open >= 0 && (t.Is(")") || t.Is("]") || t.Is("end") && tokens[open].Is("case") && !r.is(i-1, ".")) {
			r.partner[i], r.partner[open] = open, i
			open = r.inside[open]
		}
		r.inside[i] = open
		if t.Is("(") || t.Is("[") || t.Is("case") {
			open = i
		}
	}
	return r
}

// is reports whether there is a token i, and it is one of words.
func (r *reader) is(i int, words ...string) bool {
	return i >= 0 && i < len(r.tokens) && slices.ContainsFunc(words, r.tokens[i].Is)
}

// context returns the context of the operand that takes the tokens from lo up to hi.
func (r *reader) context(lo, hi int) Context {
	if r.is(hi, ":") && r.is(hi+1, ":") {
		return Context{Tokens: r.tokens[lo:min(hi+3, len(r.tokens))]}
	}
	if r.is(lo-1, ">") && r.is(lo-2, "=") && r.isName(lo-3) { // f(name => $1)
		return Context{Name: r.name(lo - 3)}
	}
	if c, ok := r.operation(lo, hi); ok {
		return c
	}
	switch {
	case r.is(lo-1, "limit") && r.is(hi, ","), r.is(lo-1, "offset"):
		return Context{Name: "offset"}
	case r.is(lo-1, "limit"), r.is(lo-1, ",") && r.is(r.clause(lo), "limit"), r.is(lo-1, "first", "next") && r.is(lo-2, "fetch"):
		return Context{Name: "limit"}
	case r.is(lo-1, "interval") && r.dialect == engine.MySQL:
	case r.is(r.clause(lo), "select", "returning"):
		return r.selected(lo, hi)
	case r.clause(lo) > r.inside[lo]:
		return Context{}
	}
	return r.enclosed(lo, hi)
}

var clauses = []string{"select", "returning", "where", "having", "on", "set", "by", "limit", "offset", "values", "join"}

// clause returns the index of the word that starts the clause of token i, or else of the bracket around it.
func (r *reader) clause(i int) int {
	open := r.inside[i]
	for i--; i > open; i = r.partner[i] - 1 {
		if r.is(i, clauses...) && !r.is(i-1, ".") {
			break
		}
	}
	return max(i, open)
}

// position counts the commas before token i, from token start on.
func (r *reader) position(start, i int) int {
	n := 0
	for at := start + 1; at < i; at = max(at, r.partner[at]) + 1 {
		if r.is(at, ",") {
			n++
		}
	}
	return n
}

// selected is the context of an item of a SELECT list.
func (r *reader) selected(lo, hi int) Context {
	start := r.clause(lo)
	if r.is(start, "select") {
		if c := r.nthColumn(start-1, r.position(start, lo)); c.Name != "" {
			return c
		}
	}
	if r.is(hi, "as") && r.isName(hi+1) {
		return Context{Name: r.name(hi + 1)}
	}
	return Context{}
}

// nthColumn is the context that item n of a list of columns gives. The list ends at token end.
func (r *reader) nthColumn(end, n int) Context {
	if !r.is(end, ")") {
		return Context{}
	}
	open := r.partner[end]
	for i := open + 1; i < end; i++ {
		if r.isName(i) && r.is(i+1, ",", ")") && r.position(open, i) == n {
			return Context{Name: r.name(i), Column: r.name(i)}
		}
	}
	return Context{}
}

// enclosed is the context that the brackets around an operand give.
func (r *reader) enclosed(lo, hi int) Context {
	open := r.inside[lo]
	if open < 0 || r.partner[open] == open {
		return Context{}
	}
	end, before := r.partner[open]+1, open-1
	// An item is the placeholder alone, of one token or two. Inside COALESCE, it takes no name from a list.
	isItem := hi-lo <= 2 && (lo == open+1 || r.is(lo-1, ",")) && (hi == end-1 || r.is(hi, ","))
	switch {
	case r.is(open, "case"):
		return r.context(open, end)
	case r.is(open, "["), r.isTransparent(before):
		return r.context(before, end)
	case r.is(before, "in"):
		return r.compared(r.operandStart(before, comparing), before)
	case r.is(before, "cast", "convert"):
		return Context{Tokens: r.tokens[before:end]}
	case r.is(before, "nullif") && r.dialect == engine.PostgreSQL:
		return r.compared(open, end)
	case r.rowsStart(open) >= 0:
		c := r.nthColumn(r.rowsStart(open), r.position(open, lo))
		if !isItem {
			c.Name = ""
		}
		return c
	case r.is(before, "=") && r.is(before-1, ")") && r.is(r.clause(before), "set") && r.is(r.partner[before-1]-1, "set", ","):
		return r.nthColumn(before-1, r.position(open, lo))
	case r.isName(before) && !r.is(before, keywords...):
		c := Context{Tokens: r.tokens[before:end]}
		if isItem {
			c.Name = r.name(before)
		}
		return c
	}
	return r.context(open, end)
}

// isTransparent reports whether token i looks like a function, but is none to sqlc.
func (r *reader) isTransparent(i int) bool {
	return r.is(i, "coalesce", "any", "all", "some", "row") || r.dialect == engine.PostgreSQL && r.is(i, "greatest", "least")
}

// rowsStart returns the index of the token before VALUES, if the bracket at open starts one of its rows, or else -1.
func (r *reader) rowsStart(open int) int {
	i := open - 1
	for r.is(i, ",") && r.is(i-1, ")") {
		i = r.partner[i-1] - 1
	}
	switch {
	case !r.is(i, "values", "value"):
		return -1
	case r.is(i-3, "overriding"):
		return i - 4
	}
	return i - 1
}

// compared is the context of an expression that is named after its first column.
func (r *reader) compared(lo, hi int) Context {
	c := Context{Tokens: r.tokens[lo:hi]}
	for i := lo; i < hi && c.Name == ""; i++ {
		if r.isColumn(i) {
			c.Name, c.Column = r.name(i), r.name(i)
		}
	}
	return c
}

func (r *reader) isColumn(i int) bool {
	if !r.isName(i) || r.is(i+1, "(", ".") || i+1 < len(r.tokens) && r.tokens[i+1].Kind == String {
		return false
	}
	if r.is(i-1, ".") {
		return true
	}
	isParameter := r.is(i-1, "$", ":", "@") && r.tokens[i-1].End() == r.tokens[i].Offset || r.is(i-4, "sqlc")
	isUnit := r.dialect == engine.MySQL && r.is(i-2, "interval") || r.is(i+1, "from") && r.is(i-2, "extract")
	return !isParameter && !isUnit && !r.is(i-1, "as", "collate") && !r.is(i, keywords...) && !r.is(i, constants...)
}

var constants = []string{"null", "true", "false", "current_date", "current_time", "current_timestamp", "current_user", "localtime", "localtimestamp", "interval", "array"}

func (r *reader) isName(i int) bool {
	if i < 0 || i >= len(r.tokens) {
		return false
	}
	t := r.tokens[i]
	return t.Kind == Name || t.Kind == Word && (t.Text[0] < '0' || t.Text[0] > '9')
}

// name folds a name's case as sqlc does.
func (r *reader) name(i int) string {
	t := r.tokens[i]
	if t.Kind != Name {
		return strings.ToLower(t.Text)
	}
	name := t.Text[1:max(len(t.Text)-1, 1)]
	if r.dialect == engine.MySQL {
		return strings.ToLower(name)
	}
	return name
}
