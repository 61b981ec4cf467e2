package compare

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func output(c model.Output, got *Result, opts Options) *Mismatch {
	rows := got.print(opts.Null)
	// Turso's files write one NULL as a block with no line, as they write no rows. With @null there is no need.
	if opts.Null == "" && len(c.Lines) == 0 && len(rows) == 1 && rows[0].text == "" {
		return nil
	}
	compare := ordered
	if c.Unordered {
		compare = unordered
	}
	m := compare(c, rows, opts)
	if m != nil && !c.Raw && slices.ContainsFunc(linesOf(rows), func(l string) bool { return l != strings.TrimSpace(l) }) {
		m.Details = append(m.Details, Section{"hint", []string{`a row starts or ends with white space, which only "expect raw" can match`}})
	}
	return m
}

func ordered(c model.Output, rows []printedRow, opts Options) *Mismatch {
	// Most blocks are the very texts of their rows, and so need not be joined.
	if slices.EqualFunc(c.Lines, rows, func(line string, row printedRow) bool { return line == row.text }) {
		return nil
	}
	want := newBlock(c.Lines)
	line, row := firstDifference(want, rows, opts)
	if line == want.len() && row == len(rows) {
		return nil
	}
	summary := "wrong result: "
	if lines := len(linesOf(rows)); lines != want.len() {
		summary += fmt.Sprintf("expected %s, got %s; ", count(want.len(), "row"), count(lines, "row"))
	}
	var difference string
	switch {
	case row == len(rows):
		difference = fmt.Sprintf("row %d is missing", row+1)
	case line == want.len():
		difference = fmt.Sprintf("row %d is unexpected", row+1)
	default:
		difference = fmt.Sprintf("row %d, %s", row+1, rows[row].difference(want.text[want.starts[line]:], opts))
	}
	return &Mismatch{
		Summary: summary + "the first difference is at " + lineOf(c, line),
		Details: []Section{
			{"diff (- expected, + actual)", Diff(c.Lines, restateInOrder(want, rows, opts))},
			{"first difference", []string{difference}},
		},
	}
}

// lineOf returns "PATH:LINE" of the index-th expected line, within the block.
func lineOf(c model.Output, index int) string {
	file := c.Pos.File
	return fmt.Sprintf("%s:%d", file.Path, min(file.At(c.First).Line()+index, file.At(c.End-1).Line()))
}

// firstDifference returns how many lines and rows agree.
func firstDifference(want block, rows []printedRow, opts Options) (line, row int) {
	for ; row < len(rows); row++ {
		n := want.match(line, rows[row], opts)
		if n == 0 {
			break
		}
		line += n
	}
	return line, row
}

// restateInOrder returns the lines of rows. What passes is spelt as expected, also where
// rows before it have come or gone, so that a diff shows, and an update changes, only what fails.
func restateInOrder(want block, rows []printedRow, opts Options) []string {
	s := newSplitter(want, rows, opts)
	texts := s.texts(s.greedy())
	p := s.pair(texts)
	p.joinRest(func(i, j int) int { return rows[j].likeness(texts[i], opts) })
	var lines []string
	for j, row := range rows {
		old := ""
		if i := p.wantFor[j]; i >= 0 {
			old = texts[i]
		}
		if j < len(texts) && row.matches(texts[j], opts) {
			old = texts[j]
		}
		if !row.matches(old, opts) {
			old = row.restate(old, opts)
		}
		lines = append(lines, strings.Split(old, "\n")...)
	}
	return lines
}

// Corrected returns the lines that c should hold. Rows and cells that pass keep
// their spelling, and in an unordered block their place.
func Corrected(c model.Output, got *Result, opts Options) ([]string, error) {
	rows := got.print(opts.Null)
	readsAsWildcard := func(v engine.Value) bool { return isWildcard(v.Text) }
	if slices.ContainsFunc(rows, func(r printedRow) bool { return slices.ContainsFunc(r.Values, readsAsWildcard) }) {
		return nil, errors.New("a value is spelt like a wildcard, so other values would pass too")
	}
	if c.Unordered {
		return restateInAnyOrder(newBlock(c.Lines), rows, opts), nil
	}
	return restateInOrder(newBlock(c.Lines), rows, opts), nil
}
