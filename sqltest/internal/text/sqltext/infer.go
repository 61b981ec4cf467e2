package sqltext

import (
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
	Cursor
	// partner is the index of the other bracket of each pair. CASE and END are brackets too.
	partner []int
	// inside is the index of the opening bracket around each token, or -1.
	inside []int
}

func newReader(c Cursor) *reader {
	r := &reader{c, make([]int, c.Len()), make([]int, c.Len())}
	open := -1
	for i, t := range c.Tokens {
		r.partner[i] = i
		if open >= 0 && (t.Is(")") || t.Is("]") || t.Is("end") && c.Is(open, "case") && !r.Is(i-1, ".")) {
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

// context returns the context of the operand that takes the tokens from lo up to hi.
func (r *reader) context(lo, hi int) Context {
	if r.Is(hi, ":") && r.Is(hi+1, ":") {
		return Context{Tokens: r.Tokens[lo:min(hi+3, r.Len())]}
	}
	if r.Is(lo-1, ">") && r.Is(lo-2, "=") && r.At(lo-3).IsName() { // f(name => $1)
		return Context{Name: r.name(lo - 3)}
	}
	if c, ok := r.operation(lo, hi); ok {
		return c
	}
	switch {
	case r.Is(lo-1, "limit") && r.Is(hi, ","), r.Is(lo-1, "offset"):
		return Context{Name: "offset"}
	case r.Is(lo-1, "limit"), r.Is(lo-1, ",") && r.Is(r.clause(lo), "limit"), r.Is(lo-1, "first", "next") && r.Is(lo-2, "fetch"):
		return Context{Name: "limit"}
	case r.Is(lo-1, "interval") && r.Dialect == engine.MySQL:
	case r.Is(r.clause(lo), "select", "returning"):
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
		if r.Is(i, clauses...) && !r.Is(i-1, ".") {
			break
		}
	}
	return max(i, open)
}

// position counts the commas before token i, from token start on.
func (r *reader) position(start, i int) int {
	n := 0
	for at := start + 1; at < i; at = max(at, r.partner[at]) + 1 {
		if r.Is(at, ",") {
			n++
		}
	}
	return n
}

// selected is the context of an item of a SELECT list.
func (r *reader) selected(lo, hi int) Context {
	start := r.clause(lo)
	if r.Is(start, "select") {
		if c := r.nthColumn(start-1, r.position(start, lo)); c.Name != "" {
			return c
		}
	}
	if r.Is(hi, "as") && r.At(hi+1).IsName() {
		return Context{Name: r.name(hi + 1)}
	}
	return Context{}
}

// nthColumn is the context that item n of a list of columns gives. The list ends at token end.
func (r *reader) nthColumn(end, n int) Context {
	if !r.Is(end, ")") {
		return Context{}
	}
	open := r.partner[end]
	for i := open + 1; i < end; i++ {
		if r.At(i).IsName() && r.Is(i+1, ",", ")") && r.position(open, i) == n {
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
	isItem := hi-lo <= 2 && (lo == open+1 || r.Is(lo-1, ",")) && (hi == end-1 || r.Is(hi, ","))
	switch {
	case r.Is(open, "case"):
		return r.context(open, end)
	case r.Is(open, "["), r.isTransparent(before):
		return r.context(before, end)
	case r.Is(before, "in"):
		return r.compared(r.operandStart(before, comparing), before)
	case r.Is(before, "cast", "convert"):
		return Context{Tokens: r.Tokens[before:end]}
	case r.Is(before, "nullif") && r.Dialect == engine.PostgreSQL:
		return r.compared(open, end)
	case r.rowsStart(open) >= 0:
		c := r.nthColumn(r.rowsStart(open), r.position(open, lo))
		if !isItem {
			c.Name = ""
		}
		return c
	case r.Is(before, "=") && r.Is(before-1, ")") && r.Is(r.clause(before), "set") && r.Is(r.partner[before-1]-1, "set", ","):
		return r.nthColumn(before-1, r.position(open, lo))
	case r.At(before).IsName() && !r.Is(before, keywords...):
		c := Context{Tokens: r.Tokens[before:end]}
		if isItem {
			c.Name = r.name(before)
		}
		return c
	}
	return r.context(open, end)
}

// isTransparent reports whether token i looks like a function, but is none to sqlc.
func (r *reader) isTransparent(i int) bool {
	return r.Is(i, "coalesce", "any", "all", "some", "row") || r.Dialect == engine.PostgreSQL && r.Is(i, "greatest", "least")
}

// rowsStart returns the index of the token before VALUES, if the bracket at open starts one of its rows, or else -1.
func (r *reader) rowsStart(open int) int {
	i := open - 1
	for r.Is(i, ",") && r.Is(i-1, ")") {
		i = r.partner[i-1] - 1
	}
	switch {
	case !r.Is(i, "values", "value"):
		return -1
	case r.Is(i-3, "overriding"):
		return i - 4
	}
	return i - 1
}

// compared is the context of an expression that is named after its first column.
func (r *reader) compared(lo, hi int) Context {
	c := Context{Tokens: r.Tokens[lo:hi]}
	for i := lo; i < hi && c.Name == ""; i++ {
		if r.isColumn(i) {
			c.Name, c.Column = r.name(i), r.name(i)
		}
	}
	return c
}

func (r *reader) isColumn(i int) bool {
	if !r.At(i).IsName() || r.Is(i+1, "(", ".") || r.At(i+1).Kind == String {
		return false
	}
	if r.Is(i-1, ".") {
		return true
	}
	isParameter := r.Is(i-1, "$", ":", "@") && r.Touches(i) || r.Is(i-4, "sqlc")
	isUnit := r.Dialect == engine.MySQL && r.Is(i-2, "interval") || r.Is(i+1, "from") && r.Is(i-2, "extract")
	return !isParameter && !isUnit && !r.Is(i-1, "as", "collate") && !r.Is(i, keywords...) && !r.Is(i, constants...)
}

var constants = []string{"null", "true", "false", "current_date", "current_time", "current_timestamp", "current_user", "localtime", "localtimestamp", "interval", "array"}

// name folds a name's case as sqlc does.
func (r *reader) name(i int) string {
	if r.At(i).Kind == Name && r.Dialect != engine.MySQL {
		return r.Name(i)
	}
	return strings.ToLower(r.Name(i))
}
