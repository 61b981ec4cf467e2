package compare

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A block is the lines of an expectation, as one text. A row may take several of them.
type block struct {
	// text has a line break after each line.
	text string
	// starts are the offsets of the lines, and then of the end.
	starts []int
}

func newBlock(lines []string) block {
	starts := make([]int, len(lines)+1)
	for i, line := range lines {
		starts[i+1] = starts[i] + len(line) + 1
	}
	var text strings.Builder
	text.Grow(starts[len(lines)])
	for _, line := range lines {
		text.WriteString(line)
		text.WriteByte('\n')
	}
	return block{text.String(), starts}
}

func (b block) len() int { return len(b.starts) - 1 }

// span returns n lines from line i on.
func (b block) span(i, n int) string { return b.text[b.starts[i] : b.starts[i+n]-1] }

// match returns how many lines from line i on stand for row, or 0.
func (b block) match(i int, row printedRow, opts Options) int {
	if i >= b.len() {
		return 0
	}
	rest := b.text[b.starts[i]:]
	if length, ok := row.prefixOf(rest, opts); ok {
		return 1 + strings.Count(rest[:length], "\n")
	}
	return 0
}

// A printedRow is a row with its text, which may have line breaks.
type printedRow struct {
	Row
	text string
}

// prefixOf returns the length of the row that want starts with, if that row is this one.
func (r printedRow) prefixOf(want string, opts Options) (int, bool) {
	if startsWith(want, r.text, '\n') {
		return len(r.text), true
	}
	length, cells := r.matchCells(want, opts)
	return length - 1, cells > 0 && cells == len(r.Values)
}

// matchCells returns how many of the row's cells want starts with, and their length with each one's separator.
func (r printedRow) matchCells(want string, opts Options) (length, cells int) {
	for i, cell := range r.Values {
		end := byte('|')
		if i == len(r.Values)-1 {
			end = '\n'
		}
		rest := want[length:]
		text := printed(cell, opts.Null)
		if !startsWith(rest, text, end) {
			text = firstField(rest)
			if !startsWith(rest, text, end) || !standsFor(text, cell, opts) {
				return length, i
			}
		}
		length += len(text) + 1
	}
	return length, len(r.Values)
}

func (r printedRow) matches(want string, opts Options) bool {
	if want == r.text {
		return true
	}
	length, ok := r.prefixOf(want, opts)
	return ok && length == len(want)
}

// startsWith reports whether text starts with prefix and then end. The end of text counts as a line break.
func startsWith(text, prefix string, end byte) bool {
	rest, ok := strings.CutPrefix(text, prefix)
	return ok && (rest == "" && end == '\n' || rest != "" && rest[0] == end)
}

func firstField(text string) string {
	if end := strings.IndexAny(text, "|\n"); end >= 0 {
		return text[:end]
	}
	return text
}

func isWildcard(field string) bool {
	return strings.HasPrefix(field, "<") && slices.Contains(syntax.Wildcards, field)
}

// standsFor reports whether field is another way to write cell than the one it prints in.
func standsFor(field string, cell engine.Value, opts Options) bool {
	switch {
	case isWildcard(field):
		return values.FitsWildcard(field, cell)
	case cell.Type == engine.Bits:
		return field == values.Scalar(cell).Text
	case cell.Kind == engine.Blob:
		data, ok := values.FromHex(field, values.HexPrefix)
		return ok && data == values.BytesOf(cell)
	case cell.Type == engine.Timestamp, cell.Type == engine.LocalTimestamp:
		// Any other spelling is a check of how the server prints.
		return isRFC3339(field) && values.SameText(engine.Value{Kind: engine.Text, Text: field}, cell, opts.ofValues())
	}
	// What is compared is what prints, which on SQLite has fewer digits than the real.
	return values.IsInexact(cell) && opts.ofValues().Near(engine.Value{Kind: engine.Decimal, Text: field}, engine.Value{Kind: engine.Decimal, Text: cell.Text})
}

// spelling returns what an update writes for cell. Bytes that are no text would all print alike.
func spelling(cell engine.Value, null string) string {
	switch {
	case cell.Type == engine.Bits:
		return values.Scalar(cell).Text
	case cell.Kind == engine.Blob && !utf8.ValidString(cell.Text):
		return values.SpellBytes(cell)
	}
	return printed(cell, null)
}

// restate returns the row as an update writes it in place of old. A field of old that passes stays.
func (r printedRow) restate(old string, opts Options) string {
	fields := strings.Split(old, "|")
	cells := make([]string, len(r.Values))
	for i, cell := range r.Values {
		cells[i] = spelling(cell, opts.Null)
		if i < len(fields) && standsFor(fields[i], cell, opts) {
			cells[i] = fields[i]
		}
	}
	return strings.Join(cells, "|")
}

// likeness counts the cells that want has right.
func (r printedRow) likeness(want string, opts Options) int {
	n := 0
	for i, field := range strings.Split(want, "|") {
		if i < len(r.Values) && (field == printed(r.Values[i], opts.Null) || standsFor(field, r.Values[i], opts)) {
			n++
		}
	}
	return n
}

// difference names the first column in which the row differs from the one that want starts with.
func (r printedRow) difference(want string, opts Options) string {
	length, at := r.matchCells(want, opts)
	if at == len(r.Values) {
		return "the row has no columns"
	}
	rest, _, _ := strings.Cut(want[length:], "\n")
	field, cell := firstField(rest), r.Values[at]
	if field == printed(cell, opts.Null) || standsFor(field, cell, opts) {
		return fmt.Sprintf("expected %s, got %d", count(at+1+strings.Count(rest, "|"), "column"), len(r.Values))
	}
	if lines := strings.Count(cell.Text, "\n"); lines > 0 {
		parts := strings.SplitN(want[length:], "\n", lines+2)
		field, _, _ = strings.Cut(strings.Join(parts[:min(len(parts), lines+1)], "\n"), "|")
	}
	name := ""
	if at < len(r.Names) {
		name = " (" + OneLine(r.Names[at]) + ")"
	}
	actual := "NULL"
	if cell.Kind != engine.Null {
		field, actual = quoteApart(field, spelling(cell, opts.Null))
	} else {
		field, _ = quoteApart(field, "")
	}
	return fmt.Sprintf("column %d%s: expected %s, actual %s", at+1, name, field, actual)
}
