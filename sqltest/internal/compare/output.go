package compare

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func output(c model.Output, got *Result, opts Options) *Mismatch {
	lines := got.print(opts.Null)
	// Turso's files write one NULL as a block with no line, as they write no rows.
	if len(c.Lines) == 0 && len(lines) == 1 && lines[0].text == "" {
		return nil
	}
	var m *Mismatch
	if c.Unordered {
		m = unordered(c, lines, opts)
	} else if at := firstDifference(c.Lines, lines, opts); at >= 0 {
		summary := "wrong result: "
		if len(c.Lines) != len(lines) {
			summary += fmt.Sprintf("expected %s, got %s; ", count(len(c.Lines), "row"), count(len(lines), "row"))
		}
		m = &Mismatch{
			Summary: summary + "the first difference is at " + lineOf(c, at),
			Details: []Section{{"diff (- expected, + actual)", Diff(c.Lines, excuse(c.Lines, lines, opts))}},
		}
	}
	padded := func(l line) bool { return l.text != strings.TrimSpace(l.text) }
	if m != nil && !c.Raw && slices.ContainsFunc(lines, padded) {
		m.Details = append(m.Details, Section{"hint", []string{`a row starts or ends with white space, which only "expect raw" can match`}})
	}
	return m
}

// lineOf returns "PATH:LINE" of the index-th expected line, within the block.
func lineOf(c model.Output, index int) string {
	file := c.Pos.File
	return fmt.Sprintf("%s:%d", file.Path, min(file.At(c.First).Line()+index, file.At(c.End-1).Line()))
}

// firstDifference returns the index of the first line that differs, or -1.
func firstDifference(want []string, got []line, opts Options) int {
	for i := range min(len(want), len(got)) {
		if !got[i].matches(want[i], opts) {
			return i
		}
	}
	if len(want) != len(got) {
		return min(len(want), len(got))
	}
	return -1
}

// excuse returns the lines of got, those within the tolerance spelt as expected,
// so that a diff shows only what fails.
func excuse(want []string, got []line, opts Options) []string {
	out := texts(got)
	for i := range min(len(want), len(got)) {
		if got[i].matches(want[i], opts) {
			out[i] = want[i]
		}
	}
	return out
}

func (l line) matches(want string, opts Options) bool {
	if l.text == want {
		return true
	}
	if opts.Tolerance == 0 || l.cells == nil {
		return false
	}
	for i, cell := range l.cells {
		var ok bool
		if i > 0 {
			if want, ok = strings.CutPrefix(want, "|"); !ok {
				return false
			}
		}
		if cell.Kind == engine.Real || cell.Kind == engine.Decimal {
			field, _, _ := strings.Cut(want, "|")
			want, ok = want[len(field):], field == cell.Text || near(field, cell.Text, opts.Tolerance)
		} else {
			want, ok = strings.CutPrefix(want, printed(cell, opts.Null))
		}
		if !ok {
			return false
		}
	}
	return want == ""
}

func near(wantText, gotText string, tolerance float64) bool {
	want, wantErr := strconv.ParseFloat(wantText, 64)
	got, gotErr := strconv.ParseFloat(gotText, 64)
	if wantErr != nil || gotErr != nil || math.IsInf(want, 0) || math.IsInf(got, 0) {
		return false
	}
	return math.Abs(want-got) <= tolerance*max(math.Abs(want), math.Abs(got))
}

// Corrected returns the lines that c should hold. Those that pass keep their
// spelling, and in an unordered block their place.
func Corrected(c model.Output, got *Result, opts Options) []string {
	lines := got.print(opts.Null)
	if !c.Unordered {
		return excuse(c.Lines, lines, opts)
	}
	var out []string
	p := pairLines(c, lines, opts)
	for i, partner := range p.gotFor {
		if partner >= 0 {
			out = append(out, c.Lines[i])
		}
	}
	for _, j := range unpaired(p.wantFor) {
		out = append(out, lines[j].text)
	}
	return out
}

func pairLines(c model.Output, got []line, opts Options) *pairing {
	p := newPairing(len(c.Lines), len(got))
	byText := make(map[string][]int, len(got))
	for j, l := range got {
		byText[l.text] = append(byText[l.text], j)
	}
	for i, want := range c.Lines {
		if free := byText[want]; len(free) > 0 {
			p.join(i, free[0])
			byText[want] = free[1:]
		}
	}
	if opts.Tolerance > 0 {
		p.complete(func(i, j int) bool { return got[j].matches(c.Lines[i], opts) })
	}
	return p
}

func unordered(c model.Output, got []line, opts Options) *Mismatch {
	missing, extra := pairLines(c, got, opts).rest()
	if len(missing)+len(extra) == 0 {
		return nil
	}
	m := &Mismatch{Summary: fmt.Sprintf("wrong result: %s missing, %d unexpected, in any order", count(len(missing), "row"), len(extra))}
	if len(missing) > 0 {
		m.Summary += "; the first missing one is at " + lineOf(c, missing[0])
	}
	diff := append(marked("- ", missing, func(i int) string { return visible(c.Lines[i]) }),
		marked("+ ", extra, func(j int) string { return visible(got[j].text) })...)
	m.Details = []Section{{"diff (- missing, + unexpected)", diff}}
	return m
}
