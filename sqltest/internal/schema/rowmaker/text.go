package rowmaker

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// texts returns the candidates for a column of text: the constants, what matches them as patterns, and common forms.
func (s slot) texts(n, spread int, from constants) []string {
	plain, lengths := s.text(n), from.lengths()
	var all []string
	for _, text := range from.texts {
		for _, pattern := range patternsOf(text) {
			all = append(all, samples(pattern, n, spread, lengths)...)
		}
	}
	all = append(all, from.texts...)
	all = append(all, strings.ToUpper(plain), fmt.Sprintf("some%d@example.com", n), fmt.Sprintf("https://example.com/%d", n))
	for _, length := range lengths {
		padded := strings.Repeat("x", max(length-len(plain), 0)) + plain
		if len(plain) > length {
			padded = letters(n, length)
		}
		all = append(all, padded, strings.ToUpper(padded), letters(n, length), fmt.Sprintf("%0*d", length, n))
	}
	// Where a database has few types, text stands for the others.
	day := firstDay.AddDate(0, 0, n-1)
	all = append(all, "{}", "[]", madeUpUUID(n), day.Format(time.DateOnly), day.Format(time.DateTime), lateDay.Format(time.DateTime), strconv.Itoa(n))
	for _, number := range from.numbers {
		all = append(all, number.String(), number.Add(number).String())
	}
	for _, text := range from.texts {
		all = append(all, text+plain, plain+text, plain+text+plain, strings.ToLower(text), strings.ToUpper(text))
	}
	all = append(all, letters(n, 3), "")
	return slices.DeleteFunc(all, func(text string) bool { return !s.holds(text) })
}

var (
	likeMarks = strings.NewReplacer(`\\_`, "_", `\\%`, "%", "%", ".*", "_", ".")
	globMarks = strings.NewReplacer(`\*`, ".*", `\?`, ".", `\[`, "[", `\]`, "]", `\^`, "^")
)

// patternsOf returns what text would mean to a regular expression, to LIKE and to GLOB, as far as it looks like theirs.
func patternsOf(text string) []string {
	var patterns []string
	if strings.ContainsAny(text, `^$[\+|*`) {
		patterns = append(patterns, text)
	}
	if strings.Contains(text, "%") || strings.Contains(text, "__") || strings.HasSuffix(text, "_") {
		patterns = append(patterns, likeMarks.Replace(regexp.QuoteMeta(text)))
	}
	if strings.ContainsAny(text, "*?[") {
		patterns = append(patterns, globMarks.Replace(regexp.QuoteMeta(text)))
	}
	return patterns
}

// samples returns texts that match a pattern: the nth, some that follow it, and some of the given lengths.
func samples(pattern string, n, spread int, lengths []int) []string {
	parsed, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return nil
	}
	write := func(nth, extra int) string {
		s := &sampler{rest: nth - 1, extra: extra}
		s.write(parsed)
		return s.out.String()
	}
	var all []string
	for i := 0; i <= spread; i++ {
		all = append(all, write(n+i, 2))
	}
	shortest := write(n, 0)
	for _, length := range lengths {
		all = append(all, write(n, max(length-len(shortest), 0)))
	}
	return append(all, shortest)
}

// A sampler writes one text that matches a regular expression.
type sampler struct {
	out strings.Builder
	// rest is a number that the choices spell, so that samples differ.
	rest int
	// extra is how many repetitions are still to be added to the fewest.
	extra int
}

func (s *sampler) choose(count int) int {
	choice := s.rest % count
	s.rest /= count
	return choice
}

func (s *sampler) write(re *syntax.Regexp) {
	switch re.Op {
	case syntax.OpLiteral:
		s.out.WriteString(string(re.Rune))
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		s.writeOneOf([]rune{'a', 'z'})
	case syntax.OpCharClass:
		s.writeOneOf(re.Rune)
	case syntax.OpAlternate:
		s.write(re.Sub[s.choose(len(re.Sub))])
	case syntax.OpConcat, syntax.OpCapture:
		for _, part := range re.Sub {
			s.write(part)
		}
	case syntax.OpStar, syntax.OpPlus:
		s.repeat(re.Sub[0], 1, -1)
	case syntax.OpRepeat:
		s.repeat(re.Sub[0], re.Min, re.Max)
	default: // an anchor, or what may be left out
	}
}

func (s *sampler) repeat(re *syntax.Regexp, least, most int) {
	more := s.extra
	if most >= 0 {
		more = min(more, most-least)
	}
	s.extra -= more
	for range least + more {
		s.write(re)
	}
}

// writeOneOf takes pairs of a first and a last character, and prefers plain ones.
func (s *sampler) writeOneOf(ranges []rune) {
	for _, isPlain := range []func(rune) bool{unicode.IsLower, unicode.IsUpper, unicode.IsDigit, unicode.IsPrint} {
		var plain []rune
		for i := 0; i < len(ranges); i += 2 {
			for r := ranges[i]; r <= min(ranges[i+1], unicode.MaxASCII); r++ {
				if isPlain(r) {
					plain = append(plain, r)
				}
			}
		}
		if plain != nil {
			s.out.WriteRune(plain[s.choose(len(plain))])
			return
		}
	}
	if len(ranges) > 0 {
		s.out.WriteRune(ranges[0])
	}
}
