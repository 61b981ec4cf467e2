package sqltext

import (
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Placeholder is one use of a parameter, or another of sqlc's macros.
type Placeholder struct {
	// Name is as written, without its sigil. For a bare ? it is the number that [Placeholders] gives it.
	Name string
	// Text is all of it, and Offset is where it stands.
	Text   string
	Offset int
	// First is the index of its first token, and Tokens their number.
	First, Tokens int
	// Macro is the NAME of sqlc.NAME(...).
	Macro string
	// Native is set if the dialect's drivers take it as it is. [Bind] rewrites the others too.
	Native bool
	// Doubtful is set if the text may be the dialect's own, such as a MySQL
	// variable. It is then a parameter only if the test gives it.
	Doubtful bool
}

// End is the offset after the placeholder.
func (p Placeholder) End() int { return p.Offset + len(p.Text) }

// Placeholders returns those of a script, in order. A bare ? is numbered through all its statements.
func Placeholders(dialect engine.Dialect, script string) []Placeholder {
	var all []Placeholder
	for _, s := range scan(dialect, script) {
		all = append(all, s.placeholders...)
	}
	return all
}

// Placeholder returns the one that starts at token i, if any.
func (c Cursor) Placeholder(i int) (Placeholder, bool) {
	var p Placeholder
	if t := c.At(i); t.Kind == Symbol {
		p = c.withSigil(i)
	} else if t.Is("sqlc") && c.Dialect != engine.Cypher {
		p = c.macro(i)
	}
	if p.Tokens == 0 {
		return p, false
	}
	p.First, p.Offset, p.Text = i, c.At(i).Offset, c.Text(i, i+p.Tokens-1)
	return p, true
}

func (c Cursor) withSigil(i int) Placeholder {
	sigil, name := c.At(i), ""
	if !sigil.IsAny("$", "?", ":", "@") {
		return Placeholder{}
	}
	if t := c.At(i + 1); c.Touches(i+1) && (t.Kind == Word || t.Kind == Name && c.Dialect == engine.Cypher) {
		name = Unquote(c.Dialect, t)
	}
	_, err := strconv.Atoi(name)
	numbered := err == nil
	p := Placeholder{Name: name, Tokens: 2, Native: c.Dialect != engine.MySQL && c.Dialect != engine.PostgreSQL}
	switch {
	case sigil.Is("$") && name != "":
		p.Native = p.Native || c.Dialect == engine.PostgreSQL && numbered
		return p
	case c.Dialect == engine.Cypher:
	case sigil.Is("?") && c.Dialect != engine.PostgreSQL:
		if numbered {
			return p
		}
		return Placeholder{Tokens: 1, Native: true}
	case sigil.IsAny(":", "@") && name != "":
		// On SQLite these are always parameters. Elsewhere they may be a cast, a
		// slice, an operator or a variable.
		if c.Dialect == engine.SQLite {
			return p
		}
		before := byte(' ')
		if c.Touches(i) {
			before = c.SQL[sigil.Offset-1]
		}
		if before != sigil.Text[0] && !numbered && !isWordByte(before) {
			p.Doubtful = sigil.Is("@") && (c.Dialect != engine.PostgreSQL || before == '<') ||
				sigil.Is(":") && strings.Contains(c.Text(0, c.Len()-1), "[")
			return p
		}
	}
	return Placeholder{}
}

// macro recognizes sqlc.MACRO(NAME).
func (c Cursor) macro(i int) Placeholder {
	if !c.Is(i+1, ".") || !c.Is(i+2, "arg", "narg", "slice", "embed") || !c.Is(i+3, "(") || !c.Is(i+5, ")") {
		return Placeholder{}
	}
	p := Placeholder{Name: c.At(i + 4).Text, Tokens: 6, Macro: strings.ToLower(c.At(i + 2).Text)}
	if p.Macro != "embed" {
		p.Name = Unquote(c.Dialect, c.At(i+4))
	}
	return p
}

// A scanned statement is one with the placeholders in it.
type scanned struct {
	Statement
	tokens       Cursor
	placeholders []Placeholder
}

// scan returns nil for a script that can hold no placeholder.
func scan(dialect engine.Dialect, script string) []scanned {
	if !strings.ContainsAny(script, "$?:@") && !strings.Contains(strings.ToLower(script), "sqlc") {
		return nil
	}
	var s scanner
	if dialect == engine.Cypher {
		return []scanned{s.statement(asStatement(dialect, script))}
	}
	var all []scanned
	for statement := range Statements(dialect, script) {
		all = append(all, s.statement(statement))
	}
	return all
}

type scanner struct {
	positional int // the highest number that a ? has had
}

func (s *scanner) statement(statement Statement) scanned {
	c := statement.Tokens()
	out := scanned{Statement: statement, tokens: c}
	if definesParameters(c) || c.Dialect == engine.PostgreSQL && copiesFromStdin(statement.SQL) {
		return out
	}
	for i := 0; i < c.Len(); i++ {
		p, ok := c.Placeholder(i)
		if !ok {
			continue
		}
		if p.Text == "?" {
			p.Name = strconv.Itoa(s.positional + 1)
		}
		if p.Text[0] == '?' {
			s.positional = max(s.positional, number(p.Name))
		}
		out.placeholders = append(out.placeholders, p)
		i += p.Tokens - 1
	}
	return out
}

// definesParameters reports whether a statement's $1 are those of a routine that it defines.
func definesParameters(c Cursor) bool {
	return c.Len() >= 4 && (c.Is(0, "prepare") || c.Is(0, "create") && c.Find(1, "function", "procedure") < 4)
}
