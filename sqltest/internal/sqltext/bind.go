package sqltext

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A MissingError names the parameters that a query needs and was not given.
type MissingError struct{ Names []string }

func (e *MissingError) Error() string { return "no value for $" + strings.Join(e.Names, ", $") }

// Bind turns a script with parameters into what an engine runs: the script
// itself if it has none, or else each statement with the dialect's placeholders
// and its arguments. Values never enter the text. The error is a [*MissingError].
func Bind(dialect engine.Dialect, script string, args []engine.Arg) ([]engine.Query, error) {
	whole := []engine.Query{{SQL: script}}
	if !strings.ContainsAny(script, "$?:@") && !strings.Contains(strings.ToLower(script), "sqlc") {
		return whole, nil
	}
	b := binder{dialect: dialect, given: args}
	var queries []engine.Query
	if dialect == engine.Cypher {
		queries = append(queries, b.statement(script))
	} else {
		for statement := range Split(dialect, script) {
			q := b.statement(statement)
			if len(q.Args) == 0 {
				q.SQL = Whole(dialect, q.SQL)
			}
			queries = append(queries, q)
		}
	}
	switch {
	case b.missing != nil:
		return nil, &MissingError{b.missing}
	case !b.found:
		return whole, nil
	}
	return queries, nil
}

type binder struct {
	dialect    engine.Dialect
	given      []engine.Arg
	positional int // the highest number that a ? has had
	missing    []string
	found      bool
}

// A parameter is one use of a parameter, or another of sqlc's macros.
type parameter struct {
	name   string
	tokens int
	macro  string
	// doubtful is set if the text may be the dialect's own, such as a MySQL
	// variable. It is then a parameter only if the test gives it.
	doubtful bool
}

func (b *binder) statement(sql string) engine.Query {
	tokens := slices.Collect(Tokens(b.dialect, sql))
	if definesParameters(tokens) || b.dialect == engine.PostgreSQL && copiesFromStdin(sql) {
		return engine.Query{SQL: sql}
	}
	var (
		q    engine.Query
		text strings.Builder
		done int
	)
	for i := 0; i < len(tokens); i++ {
		p := b.parameter(sql, tokens[i:])
		if p.tokens == 0 {
			continue
		}
		at := slices.IndexFunc(b.given, func(a engine.Arg) bool { return a.Name == p.name })
		replacement := p.name + ".*"
		switch {
		case p.macro == "embed":
		case at >= 0:
			replacement = b.place(&q, b.given[at], p.macro == "slice")
		case p.doubtful:
			continue
		case !slices.Contains(b.missing, p.name):
			b.missing = append(b.missing, p.name)
		}
		b.found = true
		if b.dialect != engine.Cypher {
			text.WriteString(sql[done:tokens[i].Offset] + replacement)
			done = tokens[i+p.tokens-1].End()
		}
		i += p.tokens - 1
	}
	q.SQL = text.String() + sql[done:]
	return q
}

// definesParameters reports whether a statement's $1 are those of a routine that it defines.
func definesParameters(tokens []Token) bool {
	if len(tokens) < 4 {
		return false
	}
	return tokens[0].Is("prepare") || tokens[0].Is("create") &&
		slices.ContainsFunc(tokens[1:4], func(t Token) bool { return t.Is("function") || t.Is("procedure") })
}

// parameter recognizes the parameter that tokens start with, if any.
func (b *binder) parameter(sql string, tokens []Token) parameter {
	t := tokens[0]
	if t.Is("sqlc") && b.dialect != engine.Cypher {
		return macro(tokens)
	}
	if t.Kind != Symbol {
		return parameter{}
	}
	name := ""
	if len(tokens) > 1 && tokens[1].Offset == t.End() && (tokens[1].Kind == Word || tokens[1].Kind == Name && b.dialect == engine.Cypher) {
		name = strings.Trim(tokens[1].Text, "`")
	}
	number, notNumber := strconv.Atoi(name)
	switch {
	case t.Is("$") && name != "":
		return parameter{name: name, tokens: 2}
	case b.dialect == engine.Cypher:
	case t.Is("?") && b.dialect != engine.PostgreSQL:
		if notNumber == nil {
			b.positional = max(b.positional, number)
			return parameter{name: name, tokens: 2}
		}
		b.positional++
		return parameter{name: strconv.Itoa(b.positional), tokens: 1}
	case (t.Is(":") || t.Is("@")) && name != "":
		// On SQLite these are always parameters. Elsewhere they may be a cast, a
		// slice, an operator or a variable.
		if b.dialect == engine.SQLite {
			return parameter{name: name, tokens: 2}
		}
		before := byte(' ')
		if t.Offset > 0 {
			before = sql[t.Offset-1]
		}
		if before != t.Text[0] && notNumber != nil && !isWordByte(before) {
			doubtful := t.Is("@") && (b.dialect != engine.PostgreSQL || before == '<') || t.Is(":") && strings.Contains(sql, "[")
			return parameter{name: name, tokens: 2, doubtful: doubtful}
		}
	}
	return parameter{}
}

var macros = []string{"arg", "narg", "slice", "embed"}

// macro recognizes sqlc.MACRO(NAME).
func macro(t []Token) parameter {
	if len(t) < 6 || !t[1].Is(".") || !slices.ContainsFunc(macros, t[2].Is) || !t[3].Is("(") || !t[5].Is(")") {
		return parameter{}
	}
	p := parameter{name: t[4].Text, tokens: 6, macro: strings.ToLower(t[2].Text)}
	if p.macro != "embed" {
		p.name = strings.Trim(p.name, "'\"`")
	}
	return p
}

// place adds arg to q, and returns its placeholder.
func (b *binder) place(q *engine.Query, arg engine.Arg, spread bool) string {
	if spread && arg.Value.Kind == engine.List {
		if len(arg.Value.List) == 0 {
			return "NULL" // as sqlc has it
		}
		places := make([]string, len(arg.Value.List))
		for i, item := range arg.Value.List {
			places[i] = b.place(q, engine.Arg{Name: arg.Name + "[" + strconv.Itoa(i) + "]", Value: item}, false)
		}
		return strings.Join(places, ", ")
	}
	if b.dialect == engine.MySQL || b.dialect == engine.StandardSQL {
		q.Args = append(q.Args, arg)
		return "?"
	}
	at := slices.IndexFunc(q.Args, func(a engine.Arg) bool { return a.Name == arg.Name })
	if at < 0 {
		at, q.Args = len(q.Args), append(q.Args, arg)
	}
	if b.dialect == engine.SQLite {
		return "?" + strconv.Itoa(at+1)
	}
	// The space keeps "LIMIT$1" from being one name.
	return " $" + strconv.Itoa(at+1)
}
