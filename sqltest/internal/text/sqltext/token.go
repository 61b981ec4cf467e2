package sqltext

import (
	"iter"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Kind is the class of a Token.
type Kind uint8

// The classes. White space and comments give no token.
const (
	Word   Kind = iota // a keyword, a bare name or a number
	Name               // a quoted name
	String             // a string, dollar-quoted ones too
	Symbol             // any other single character
)

// A Token is a piece of a script.
type Token struct {
	Kind   Kind
	Text   string
	Offset int
}

// Is reports whether the token is the keyword or symbol s, in any case.
func (t Token) Is(s string) bool {
	return len(t.Text) == len(s) && strings.EqualFold(t.Text, s)
}

// IsAny reports whether the token is one of words.
func (t Token) IsAny(words ...string) bool {
	for _, word := range words {
		if t.Is(word) {
			return true
		}
	}
	return false
}

// IsName reports whether the token is a quoted name, or a word that is no number.
func (t Token) IsName() bool {
	return t.Kind == Name || t.Kind == Word && (t.Text[0] < '0' || t.Text[0] > '9')
}

// End is the offset after the token.
func (t Token) End() int { return t.Offset + len(t.Text) }

// Tokens yields the tokens of script. A string or comment that does not end takes the rest.
func Tokens(dialect engine.Dialect, script string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for t, ok := next(dialect, script, 0); ok && yield(t); {
			t, ok = next(dialect, script, t.End())
		}
	}
}

// First returns the first token of script, or one with no text.
func First(dialect engine.Dialect, script string) Token {
	t, _ := next(dialect, script, 0)
	return t
}

// next returns the first token at or after offset.
func next(dialect engine.Dialect, script string, offset int) (Token, bool) {
	for offset < len(script) {
		rest := script[offset:]
		if c := rest[0]; c == ' ' || '\t' <= c && c <= '\r' {
			offset++
		} else if n := commentLength(dialect, rest); n > 0 {
			offset += n
		} else {
			kind, n := measure(dialect, rest)
			return Token{kind, rest[:n], offset}, true
		}
	}
	return Token{}, false
}

func commentLength(dialect engine.Dialect, s string) int {
	var toLineEnd bool
	switch s[0] {
	case '-':
		// In MySQL "1--1" is a subtraction, and in Cypher "--" is a relationship.
		toLineEnd = strings.HasPrefix(s, "--") && dialect != engine.Cypher &&
			(dialect != engine.MySQL || len(s) == 2 || s[2] <= ' ')
	case '#':
		toLineEnd = dialect == engine.MySQL
	case '/':
		if strings.HasPrefix(s, "/*") && !isExecutableComment(dialect, s) {
			n, ends := blockCommentLength(s, dialect == engine.PostgreSQL)
			if !ends && dialect != engine.SQLite {
				return 0
			}
			return n
		}
		toLineEnd = dialect == engine.Cypher && strings.HasPrefix(s, "//")
	}
	if !toLineEnd {
		return 0
	}
	return through(s, 0, "\n")
}

func isExecutableComment(dialect engine.Dialect, s string) bool {
	return dialect == engine.MySQL && (strings.HasPrefix(s, "/*!") || strings.HasPrefix(s, "/*M!"))
}

func blockCommentLength(s string, nests bool) (n int, ends bool) {
	depth := 1
	for i := 2; i+1 < len(s); i++ {
		switch pair := s[i : i+2]; {
		case pair == "*/":
			depth--
			if depth == 0 {
				return i + 2, true
			}
			i++
		case pair == "/*" && nests:
			depth++
			i++
		}
	}
	return len(s), false
}

// through returns the length of s up to and with the first end at or after from.
func through(s string, from int, end string) int {
	if i := strings.Index(s[from:], end); i >= 0 {
		return from + i + len(end)
	}
	return len(s)
}

func measure(dialect engine.Dialect, s string) (Kind, int) {
	backslashes := hasBackslashEscapes(dialect)
	switch c := s[0]; {
	case c == '\'', c == '"' && backslashes:
		return String, quotedLength(s, backslashes)
	case c == '"', c == '`' && dialect != engine.PostgreSQL:
		return Name, quotedLength(s, false)
	case c == '[' && dialect == engine.SQLite:
		return Name, through(s, 1, "]")
	case c == '$' && dialect == engine.PostgreSQL:
		if tag := dollarTag(s); tag != "" {
			return String, through(s, len(tag), tag)
		}
	case (c == 'E' || c == 'e') && dialect == engine.PostgreSQL && strings.HasPrefix(s[1:], "'"):
		return String, 1 + quotedLength(s[1:], true)
	case strings.HasPrefix(s, "/*") && !isExecutableComment(dialect, s):
		// Only SQLite takes a comment that does not end. A server must see it, or the SQL after it is lost unnoticed.
		return String, len(s)
	case isWordByte(c):
		n := 1
		for n < len(s) && (isWordByte(s[n]) || s[n] == '$') {
			n++
		}
		return Word, n
	}
	return Symbol, 1
}

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' || c >= 0x80
}

func quotedLength(s string, backslashes bool) int {
	for i := 1; i < len(s); i++ {
		switch {
		case s[i] == '\\' && backslashes:
			i++
		case s[i] != s[0]:
		case i+1 < len(s) && s[i+1] == s[0]:
			i++
		default:
			return i + 1
		}
	}
	return len(s)
}

// dollarTag returns the "$tag$" that s starts with, or "".
func dollarTag(s string) string {
	n := 1
	for n < len(s) && isWordByte(s[n]) {
		n++
	}
	if n == len(s) || s[n] != '$' || '0' <= s[1] && s[1] <= '9' {
		return ""
	}
	return s[:n+1]
}
