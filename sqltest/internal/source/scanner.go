package source

import (
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// A Scanner is a cursor over a File, with the tokens that both formats share.
type Scanner struct {
	File   *File
	Offset int
	// Comment starts a comment that runs to the end of the line.
	Comment string
	Faults  *Diagnostics
}

// Rest is the text not yet read.
func (s *Scanner) Rest() string { return s.File.Text[s.Offset:] }

// Pos skips white space and comments, and returns the place of the next token.
func (s *Scanner) Pos() Pos {
	for {
		rest := strings.TrimLeftFunc(s.Rest(), isBlank)
		s.Offset = len(s.File.Text) - len(rest)
		if !strings.HasPrefix(rest, s.Comment) {
			return s.File.At(s.Offset)
		}
		s.SkipLine()
	}
}

// isBlank also takes the byte-order marks that joining two files leaves behind.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' }

// SkipLine moves to the end of the line.
func (s *Scanner) SkipLine() {
	s.While(func(r rune) bool { return r != '\n' })
}

// Done reports whether no token is left, or too many faults were found to go on.
func (s *Scanner) Done() bool { return s.Pos().Offset == len(s.File.Text) || s.Faults.Full() }

// Sees reports whether the next token starts with prefix.
func (s *Scanner) Sees(prefix string) bool {
	s.Pos()
	return strings.HasPrefix(s.Rest(), prefix)
}

// Take reads prefix, if the next token starts with it.
func (s *Scanner) Take(prefix string) bool {
	if !s.Sees(prefix) {
		return false
	}
	s.Offset += len(prefix)
	return true
}

// While reads, from the very offset, the characters that ok accepts.
func (s *Scanner) While(ok func(rune) bool) string {
	rest := s.Rest()
	n := len(rest) - len(strings.TrimLeftFunc(rest, ok))
	s.Offset += n
	return rest[:n]
}

// Expected records that what is missing at the next token. It returns false.
func (s *Scanner) Expected(what string) bool {
	pos := s.Pos()
	found := "the end of the file"
	if rest := s.Rest(); rest != "" {
		end := strings.IndexFunc(rest, unicode.IsSpace)
		if end < 0 {
			end = len(rest)
		}
		found = strconv.Quote(Shorten(rest[:end], 40))
		if r, _ := utf8.DecodeRuneInString(rest); strings.ContainsRune("“”‘’„", r) {
			found += " (use straight quotes)"
		}
	}
	s.Faults.Add(pos, "expected %s, found %s", what, found)
	return false
}

// Quoted reads the string that starts at the offset, with its backslash
// escapes. A backslash that starts no escape stays, as regular expressions need.
func (s *Scanner) Quoted() (string, bool) {
	start, rest := s.Offset, s.Rest()
	quote := rest[0]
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
		s.Faults.Add(s.File.At(start), "this string has no closing %c", quote)
		s.SkipLine()
		return "", false
	}
	s.Offset = len(s.File.Text) - len(rest) + 1
	return text.String(), true
}

// Field reads a quoted string, or the characters up to white space, a comment
// or the next directive.
func (s *Scanner) Field(what string) (string, bool) {
	if s.Sees(`"`) {
		return s.Quoted()
	}
	start := s.Offset
	field := s.While(func(r rune) bool { return !isBlank(r) && r != '@' && r != '{' && r != '}' })
	field, _, _ = strings.Cut(field, s.Comment)
	s.Offset = start + len(field)
	return field, field != "" || s.Expected(what)
}

// Duration reads the argument of @timeout.
func (s *Scanner) Duration() (time.Duration, bool) {
	pos := s.Pos()
	field, ok := s.Field("a time limit such as 5s")
	if !ok {
		return 0, false
	}
	d, err := time.ParseDuration(field)
	if err != nil || d <= 0 {
		s.Faults.Add(pos, "%q is not a time limit: write a positive one with its unit, such as 500ms, 5s or 2m", Shorten(field, 40))
	}
	return d, true
}

// Database reads the argument of @database: ":name:", or a path with an optional "readonly".
func (s *Scanner) Database() (name string, readOnly, ok bool) {
	start := s.Pos().Offset
	if s.Take(":") {
		if s.While(IsNameChar) == "" || !strings.HasPrefix(s.Rest(), ":") {
			s.Offset = start
			return "", false, s.Expected("a database such as :memory:")
		}
		s.Offset++
		name = s.File.Text[start:s.Offset]
	} else if name, ok = s.Field("a database such as :memory:, or a file's path"); !ok {
		return "", false, false
	}
	mark := s.Pos().Offset
	if s.While(IsNameChar) == "readonly" {
		return name, true, true
	}
	s.Offset = mark
	return name, false, true
}

// IsNameChar reports whether r may stand in the name of a case, setup, directive or engine.
func IsNameChar(r rune) bool {
	return r == '_' || r == '-' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
}
