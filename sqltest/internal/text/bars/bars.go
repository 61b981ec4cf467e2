// Package bars tells what the bars of a pattern mean. To a regular expression
// "|" is "or", but it also separates columns, and "||" is an operator of SQL.
package bars

import (
	"regexp"
	"slices"
	"strings"
)

// A group is the whole pattern, or a part of it in parentheses.
type group struct {
	start, end int
	// bars are the offsets of the bars that are directly in it.
	bars []int
}

func (g group) alternatives(pattern string) []string {
	var parts []string
	start := g.start
	for _, bar := range g.bars {
		parts, start = append(parts, pattern[start:bar]), bar+1
	}
	return append(parts, pattern[start:g.end])
}

// literalPart matches what can hold a bar or a parenthesis that is only text.
var literalPart = regexp.MustCompile(`(?s)^(?:\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\])`)

// groups returns the groups of pattern. The last is the whole.
func groups(pattern string) []group {
	var closed []group
	open := []group{{}}
	for i := 0; i < len(pattern); i++ {
		inner := &open[len(open)-1]
		switch pattern[i] {
		case '\\', '[':
			i += max(len(literalPart.FindString(pattern[i:]))-1, 0)
		case '|':
			inner.bars = append(inner.bars, i)
		case '(':
			open = append(open, group{start: i + 1})
		case ')':
			if len(open) > 1 {
				inner.end = i
				closed, open = append(closed, *inner), open[:len(open)-1]
			}
		}
	}
	open[0].end = len(pattern)
	return append(closed, open[0])
}

// nothing matches an alternative that is found in any text: at most flags and one anchor.
var nothing = regexp.MustCompile(`^(?:\(\?[a-zA-Z-]*\)|\?[a-zA-Z-]*:)?(?:\^|\$|\\A|\\z)?$`)

// Escape returns pattern with those bars escaped that have an empty alternative
// among them. "colo(u|)r" stays: it does not match just anything.
func Escape(pattern string) string {
	if !strings.Contains(pattern, "|") {
		return pattern
	}
	var literal []int
	all := groups(pattern)
	for i, g := range all {
		parts := g.alternatives(pattern)
		isWhole := i == len(all)-1 || nothing.MatchString(pattern[:g.start-1]+pattern[g.end+1:])
		doubled := len(parts) > 2 && slices.Contains(parts[1:len(parts)-1], "")
		if doubled || isWhole && slices.ContainsFunc(parts, nothing.MatchString) {
			literal = append(literal, g.bars...)
		}
	}
	slices.Sort(literal)
	var out strings.Builder
	done := 0
	for _, bar := range literal {
		out.WriteString(pattern[done:bar] + `\`)
		done = bar
	}
	return out.String() + pattern[done:]
}

// Alternatives returns the alternatives of the whole pattern, as it is matched.
func Alternatives(pattern string) []string {
	pattern = Escape(pattern)
	all := groups(pattern)
	return all[len(all)-1].alternatives(pattern)
}

var (
	anchoredStart = regexp.MustCompile(`^(?:\(\?[a-zA-Z-]*\))?(?:\^|\\A)`)
	anchoredEnd   = regexp.MustCompile(`(?:^|[^\\])(?:\\\\)*(?:\$|\\z)$`)
)

// SpansRow reports whether pattern has the form ^a|b|c$, whose anchors belong
// together only if its bars are text.
func SpansRow(pattern string) bool {
	parts := Alternatives(pattern)
	last := len(parts) - 1
	return last > 0 && anchoredStart.MatchString(parts[0]) && anchoredEnd.MatchString(parts[last]) &&
		!slices.ContainsFunc(parts[1:], anchoredStart.MatchString) && !slices.ContainsFunc(parts[:last], anchoredEnd.MatchString)
}
