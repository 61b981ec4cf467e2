package mutation

import (
	"regexp"
	"strings"
)

// How many characters a diff shows on each side of the change, and of what is removed.
const (
	maxContext = 40
	maxRemoved = 70
)

var blanks = regexp.MustCompile(`\s+`)

// diff marks the change as git's --word-diff does, within the lines that it touches.
func (m *mutator) diff(edits []Edit) string {
	first, last := edits[0].Start, edits[len(edits)-1].End
	lineStart := strings.LastIndexByte(m.sql[:first], '\n') + 1
	lineEnd := last + strings.IndexByte(m.sql[last:]+"\n", '\n')

	var text strings.Builder
	text.WriteString(lastPart(strings.TrimLeft(m.code(lineStart, first), " "), maxContext))
	done := first
	for _, e := range edits {
		text.WriteString(m.code(done, e.Start))
		if removed := m.code(e.Start, e.End); strings.TrimSpace(removed) != "" {
			text.WriteString("[-" + firstPart(removed, maxRemoved) + "-]")
		}
		if e.Text != "" {
			text.WriteString("{+" + e.Text + "+}")
		}
		done = e.End
	}
	text.WriteString(firstPart(strings.TrimRight(m.code(last, lineEnd), " "), maxContext))
	return text.String()
}

// code returns a part of the query on one line, without its comments.
func (m *mutator) code(start, end int) string {
	text := []byte(m.sql[start:end])
	for _, c := range m.comments {
		for i := max(c.start, start); i < min(c.end, end); i++ {
			text[i-start] = ' '
		}
	}
	return blanks.ReplaceAllString(string(text), " ")
}

func firstPart(text string, n int) string {
	if runes := []rune(text); len(runes) > n {
		return string(runes[:n]) + "…"
	}
	return text
}

func lastPart(text string, n int) string {
	if runes := []rune(text); len(runes) > n {
		return "…" + string(runes[len(runes)-n:])
	}
	return text
}
