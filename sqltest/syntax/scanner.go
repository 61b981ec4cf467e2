package syntax

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A scanner is a cursor over a source, with the tokens that both formats share.
type scanner struct {
	src    *source.File
	offset int
	// found is the offset at which next last found a token, or -1.
	found int
	// comment starts a comment that runs to the end of the line.
	comment string
	faults  *source.Diagnostics
}

// rest is the text not yet read.
func (s *scanner) rest() string { return s.src.Text[s.offset:] }

// next skips white space and comments, and returns the offset of the next token.
func (s *scanner) next() int {
	// The parser asks many times for each token, and mostly stands at it already.
	if s.offset != s.found {
		s.skipBlanks()
	}
	return s.offset
}

func (s *scanner) skipBlanks() {
	for text := s.src.Text; s.offset < len(text); {
		r, size := utf8.DecodeRuneInString(text[s.offset:])
		switch {
		case isBlank(r):
			s.offset += size
		case text[s.offset] == s.comment[0] && strings.HasPrefix(text[s.offset:], s.comment):
			s.skipLine()
		default:
			s.found = s.offset
			return
		}
	}
}

// isBlank also takes the byte-order marks that joining two files leaves behind.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' }

// skipLine moves to the end of the line.
func (s *scanner) skipLine() {
	line, _, _ := strings.Cut(s.rest(), "\n")
	s.offset += len(line)
}

// done reports whether no token is left, or too many faults were found to go on.
func (s *scanner) done() bool { return s.next() == len(s.src.Text) || s.faults.Full() }

// sees reports whether the next token starts with prefix.
func (s *scanner) sees(prefix string) bool {
	rest := s.src.Text[s.next():]
	// The first byte settles most, without a call.
	return prefix == "" || rest != "" && rest[0] == prefix[0] && strings.HasPrefix(rest, prefix)
}

// run returns the characters that ok accepts, from an offset on.
func (s *scanner) run(from int, ok func(rune) bool) string {
	text := s.src.Text[from:]
	for i, r := range text {
		if !ok(r) {
			return text[:i]
		}
	}
	return text
}

// peekName returns the name that comes next, if one does.
func (s *scanner) peekName() string { return s.run(s.next(), isNameChar) }

// isNameChar reports whether r may stand in the name of a case, setup, directive or engine.
func isNameChar(r rune) bool {
	return r == '_' || r == '-' || isDigit(r) || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// peekField returns what comes next, up to white space, a comment, a brace or a directive.
func (s *scanner) peekField() string {
	field := s.run(s.next(), func(r rune) bool { return !isBlank(r) && r != '@' && r != '{' && r != '}' })
	field, _, _ = strings.Cut(field, s.comment)
	return field
}

// fail records a fault. It returns false, as a parser does that has lost its place.
func (s *scanner) fail(offset int, format string, args ...any) bool {
	s.faults.Add(s.src.At(offset), format, args...)
	return false
}

// expected records that what is missing at the next token.
func (s *scanner) expected(what string) bool {
	at, found := s.next(), "the end of the file"
	if word := s.run(at, func(r rune) bool { return !unicode.IsSpace(r) }); word != "" {
		found = strconv.Quote(source.Shorten(word, 40))
		if r, _ := utf8.DecodeRuneInString(word); strings.ContainsRune("“”‘’„", r) {
			found += " (use straight quotes)"
		}
	}
	return s.fail(at, "expected %s, found %s", what, found)
}

// quoted reads the string that starts at the offset, with its backslash
// escapes. A backslash that starts no escape stays, as regular expressions need.
func (s *scanner) quoted() (string, bool) {
	start, rest := s.offset, s.rest()
	quote := rest[0]
	if plain, _, closed := strings.Cut(rest[1:], rest[:1]); closed && !strings.Contains(plain, `\`) {
		s.offset += len(plain) + 2
		return plain, true
	}
	var text strings.Builder
	for rest = rest[1:]; rest != "" && rest[0] != quote; {
		if len(rest) > 1 && rest[0] == '\\' && (rest[1] == '"' || rest[1] == '\'') {
			text.WriteByte(rest[1])
			rest = rest[2:]
			continue
		}
		r, _, tail, err := strconv.UnquoteChar(rest, quote)
		if err != nil {
			r, tail = '\\', rest[1:]
		}
		text.WriteRune(r)
		rest = tail
	}
	if rest == "" {
		s.skipLine()
		return "", s.fail(start, "this string has no closing %c", quote)
	}
	s.offset = len(s.src.Text) - len(rest) + 1
	return text.String(), true
}
