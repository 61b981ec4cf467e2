package sqltext

import (
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Cursor looks at the tokens of some SQL by their index. Its methods take any
// index, so a caller can look ahead and back without checking the range.
type Cursor struct {
	Dialect engine.Dialect
	// SQL is the text in which the tokens' offsets count.
	SQL    string
	Tokens []Token
}

// Read returns a Cursor on all of sql.
func Read(dialect engine.Dialect, sql string) Cursor { return readFrom(dialect, sql, 0) }

func readFrom(dialect engine.Dialect, sql string, offset int) Cursor {
	// Room for the tokens of usual SQL spares growing the slice, which costs more than finding them.
	tokens := make([]Token, 0, min((len(sql)-offset)/4+1, 256))
	return Cursor{dialect, sql, slices.AppendSeq(tokens, executed(dialect, sql, offset))}
}

// versioned opens a comment that MySQL runs.
var versioned = regexp.MustCompile(`^/\*M?!(\d{5,6})?`)

// executed yields the tokens from offset on as a server sees them: MySQL's
// versioned comments are SQL, whatever the version, and their marks are not.
func executed(dialect engine.Dialect, sql string, offset int) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		inComment := false
		for t, ok := next(dialect, sql, offset); ok; t, ok = next(dialect, sql, offset) {
			switch rest := sql[t.Offset:]; {
			case strings.HasPrefix(rest, `/*M!999999\-`): // mariadb-dump's note to its client
				offset = through(sql, t.Offset, "*/")
			case isExecutableComment(dialect, rest):
				offset, inComment = t.Offset+len(versioned.FindString(rest)), true
			case inComment && strings.HasPrefix(rest, "*/"):
				offset, inComment = t.Offset+len("*/"), false
			case !yield(t):
				return
			default:
				offset = t.End()
			}
		}
	}
}

// Len is the number of tokens.
func (c Cursor) Len() int { return len(c.Tokens) }

// At returns token i. Beyond either end, that is a symbol which matches nothing.
func (c Cursor) At(i int) Token {
	if i < 0 || i >= len(c.Tokens) {
		return Token{Kind: Symbol, Offset: len(c.SQL)}
	}
	return c.Tokens[i]
}

// Is reports whether token i is one of words.
func (c Cursor) Is(i int, words ...string) bool { return c.At(i).IsAny(words...) }

// Has reports whether any token is one of words.
func (c Cursor) Has(words ...string) bool { return c.Find(0, words...) < c.Len() }

// Find returns the index of the first of words from i on, or the number of tokens.
func (c Cursor) Find(i int, words ...string) int {
	for i < c.Len() && !c.Is(i, words...) {
		i++
	}
	return i
}

// FindOutside is Find for what stands in none of the brackets that open from i on.
// It also stops at the bracket that closes around i.
func (c Cursor) FindOutside(i int, words ...string) int {
	for depth := 0; i < c.Len(); i++ {
		switch {
		case depth == 0 && (c.Is(i, words...) || c.Is(i, ")", "]")):
			return i
		case c.Is(i, "(", "["):
			depth++
		case c.Is(i, ")", "]"):
			depth--
		}
	}
	return c.Len()
}

// Closing returns the index of the bracket that closes the one at i, or the number of tokens.
func (c Cursor) Closing(i int) int { return c.FindOutside(i + 1) }

// Skip returns the index of the first token from i on that is none of words.
func (c Cursor) Skip(i int, words ...string) int {
	for c.Is(i, words...) {
		i++
	}
	return i
}

// EndsAt reports whether only semicolons stand from i on.
func (c Cursor) EndsAt(i int) bool { return c.Skip(i, ";") >= c.Len() }

// Trimmed returns c without the semicolons at its end.
func (c Cursor) Trimmed() Cursor {
	for c.Is(c.Len()-1, ";") {
		c.Tokens = c.Tokens[:c.Len()-1]
	}
	return c
}

// Phrase returns the first of phrases whose tokens, written with spaces between them, start at i, or "".
func (c Cursor) Phrase(i int, phrases ...string) string {
	for _, phrase := range phrases {
		if c.spells(i, phrase) {
			return phrase
		}
	}
	return ""
}

func (c Cursor) spells(i int, phrase string) bool {
	for word := range strings.SplitSeq(phrase, " ") {
		if !c.At(i).Is(word) {
			return false
		}
		i++
	}
	return true
}

// Touches reports whether token i follows the one before it without a gap.
func (c Cursor) Touches(i int) bool {
	return 0 < i && i < c.Len() && c.Tokens[i].Offset == c.Tokens[i-1].End()
}

// Text returns the SQL from token first through token last, with all that is between them.
func (c Cursor) Text(first, last int) string { return c.SQL[c.At(first).Offset:c.At(last).End()] }

// Name returns what token i means as a name or a string, or "" for a symbol.
// A bare word is in lower case on PostgreSQL, as the server has it.
func (c Cursor) Name(i int) string {
	switch t := c.At(i); {
	case t.Kind == Symbol:
		return ""
	case t.Kind == Word && c.Dialect == engine.PostgreSQL:
		return strings.ToLower(t.Text)
	default:
		return Unquote(c.Dialect, t)
	}
}
