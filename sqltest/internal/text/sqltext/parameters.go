package sqltext

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Parameter is one that a script takes, however often it stands there.
type Parameter struct {
	// Name is as written, or the number of a positional one.
	Name string
	// Inferred is the name that sqlc gives a positional one, if any. A test may use either.
	Inferred string
	// Optional is set if a test may leave it out: sqlc.narg is then NULL, and MySQL's @name a variable.
	Optional bool
}

// Spelling returns the name that a test would best use.
func (p Parameter) Spelling() string { return cmp.Or(p.Inferred, p.Name) }

// Find returns the index of the name that gives p its value, or -1.
func (p Parameter) Find(given []string) int {
	if at := slices.Index(given, p.Name); at >= 0 || p.Inferred == "" {
		return at
	}
	if at := slices.Index(given, p.Inferred); at >= 0 {
		return at
	}
	// sqlc folds the case of a column's name, and people write it as in the query.
	return slices.IndexFunc(given, func(name string) bool { return strings.EqualFold(name, p.Inferred) })
}

// Parameters returns the parameters of a script, in the order in which they first stand.
func Parameters(dialect engine.Dialect, script string) []Parameter {
	return parametersOf(dialect, scan(dialect, script))
}

// Contexts returns the context of each placeholder of one statement.
func Contexts(dialect engine.Dialect, sql string) []Context {
	s := (&scanner{dialect: dialect}).statement(sql)
	r := newReader(dialect, s.tokens)
	var contexts []Context
	for _, p := range s.placeholders {
		if !p.doubtful {
			contexts = append(contexts, r.context(p.first, p.first+p.tokens))
		}
	}
	return contexts
}

func parametersOf(dialect engine.Dialect, statements []statement) []Parameter {
	var list []Parameter
	index, nullable := map[string]int{}, map[string]bool{}
	for _, s := range statements {
		var r *reader
		for _, p := range s.placeholders {
			if p.macro == "embed" {
				continue
			}
			nullable[p.name] = nullable[p.name] || p.macro == "narg"
			if at, seen := index[p.name]; seen {
				// One sure use makes a parameter of what might have been the dialect's own.
				list[at].Optional = nullable[p.name] || list[at].Optional && p.doubtful
				continue
			}
			next := Parameter{Name: p.name, Optional: p.macro == "narg" || p.doubtful}
			if number(p.name) > 0 && dialect != engine.Cypher {
				if r == nil {
					r = newReader(dialect, s.tokens)
				}
				next.Inferred = r.context(p.first, p.first+p.tokens).Name
			}
			index[p.name], list = len(list), append(list, next)
		}
	}
	tellApart(list)
	return list
}

// number returns the number of a positional parameter, or 0.
func number(name string) int {
	n, _ := strconv.Atoi(name)
	return n
}

// tellApart numbers the inferred names that repeat, as sqlc does: id, id_2.
func tellApart(list []Parameter) {
	taken := map[string]bool{}
	var inferred []*Parameter
	for i, p := range list {
		taken[p.Name] = true
		if p.Inferred != "" {
			inferred = append(inferred, &list[i])
		}
	}
	slices.SortFunc(inferred, func(a, b *Parameter) int { return number(a.Name) - number(b.Name) })
	last := map[string]int{}
	for _, p := range inferred {
		base := p.Inferred
		for taken[p.Inferred] {
			last[base] = max(last[base], 1) + 1
			p.Inferred = base + "_" + strconv.Itoa(last[base])
		}
		taken[p.Inferred] = true
	}
}

// A statement is one of a script, with the placeholders in it.
type statement struct {
	sql          string
	tokens       []Token
	placeholders []placeholder
}

// A placeholder is one use of a parameter, or another of sqlc's macros.
type placeholder struct {
	name string
	// first is the index of its first token, and tokens their number.
	first, tokens int
	macro         string
	// doubtful is set if the text may be the dialect's own, such as a MySQL
	// variable. It is then a parameter only if the test gives it.
	doubtful bool
}

type scanner struct {
	dialect    engine.Dialect
	positional int // the highest number that a ? has had
}

// scan returns nil for a script that can hold no placeholder.
func scan(dialect engine.Dialect, script string) []statement {
	if !strings.ContainsAny(script, "$?:@") && !strings.Contains(strings.ToLower(script), "sqlc") {
		return nil
	}
	s := scanner{dialect: dialect}
	if dialect == engine.Cypher {
		return []statement{s.statement(script)}
	}
	var statements []statement
	for sql := range Split(dialect, script) {
		statements = append(statements, s.statement(sql))
	}
	return statements
}

func (s *scanner) statement(sql string) statement {
	out := statement{sql: sql, tokens: slices.Collect(Tokens(s.dialect, sql))}
	if definesParameters(out.tokens) || s.dialect == engine.PostgreSQL && copiesFromStdin(sql) {
		return out
	}
	for i := 0; i < len(out.tokens); i++ {
		if p := s.placeholder(sql, out.tokens[i:]); p.tokens > 0 {
			p.first = i
			out.placeholders = append(out.placeholders, p)
			i += p.tokens - 1
		}
	}
	return out
}

// definesParameters reports whether a statement's $1 are those of a routine that it defines.
func definesParameters(tokens []Token) bool {
	if len(tokens) < 4 {
		return false
	}
	return tokens[0].Is("prepare") || tokens[0].Is("create") &&
		slices.ContainsFunc(tokens[1:4], func(t Token) bool { return t.Is("function") || t.Is("procedure") })
}

// placeholder recognizes the parameter that tokens start with, if any.
func (s *scanner) placeholder(sql string, tokens []Token) placeholder {
	t := tokens[0]
	if t.Is("sqlc") && s.dialect != engine.Cypher {
		return macro(tokens)
	}
	if t.Kind != Symbol {
		return placeholder{}
	}
	name := ""
	if len(tokens) > 1 && tokens[1].Offset == t.End() && (tokens[1].Kind == Word || tokens[1].Kind == Name && s.dialect == engine.Cypher) {
		name = strings.Trim(tokens[1].Text, "`")
	}
	number, notNumber := strconv.Atoi(name)
	switch {
	case t.Is("$") && name != "":
		return placeholder{name: name, tokens: 2}
	case s.dialect == engine.Cypher:
	case t.Is("?") && s.dialect != engine.PostgreSQL:
		if notNumber == nil {
			s.positional = max(s.positional, number)
			return placeholder{name: name, tokens: 2}
		}
		s.positional++
		return placeholder{name: strconv.Itoa(s.positional), tokens: 1}
	case (t.Is(":") || t.Is("@")) && name != "":
		// On SQLite these are always parameters. Elsewhere they may be a cast, a
		// slice, an operator or a variable.
		if s.dialect == engine.SQLite {
			return placeholder{name: name, tokens: 2}
		}
		before := byte(' ')
		if t.Offset > 0 {
			before = sql[t.Offset-1]
		}
		if before != t.Text[0] && notNumber != nil && !isWordByte(before) {
			doubtful := t.Is("@") && (s.dialect != engine.PostgreSQL || before == '<') || t.Is(":") && strings.Contains(sql, "[")
			return placeholder{name: name, tokens: 2, doubtful: doubtful}
		}
	}
	return placeholder{}
}

var macros = []string{"arg", "narg", "slice", "embed"}

// macro recognizes sqlc.MACRO(NAME).
func macro(t []Token) placeholder {
	if len(t) < 6 || !t[1].Is(".") || !slices.ContainsFunc(macros, t[2].Is) || !t[3].Is("(") || !t[5].Is(")") {
		return placeholder{}
	}
	p := placeholder{name: t[4].Text, tokens: 6, macro: strings.ToLower(t[2].Text)}
	if p.macro != "embed" {
		p.name = strings.Trim(p.name, "'\"`")
	}
	return p
}
