package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// Differs returns how a column of row fails c, or "".
func Differs(c model.Column, row Row, opts Options) string {
	got, err := row.Lookup(c.Name, opts.Dialect)
	switch {
	case err != nil:
		return err.Error()
	case equal(c.Want, got, opts.Dialect):
		return ""
	}
	return fmt.Sprintf("%s: expected %s, actual %s", model.Key(c.Name), show(c.Want), show(got))
}

func column(c model.Column, got *Result, opts Options) *Mismatch {
	text := Differs(c, got.First(), opts)
	if text == "" {
		return nil
	}
	if len(got.Rows) == 0 {
		text += " (no row came back)"
	}
	return &Mismatch{Summary: "wrong result: " + text}
}

func records(c model.Records, got *Result, opts Options) *Mismatch {
	// A misspelt column is named as such, and not as rows that all differ.
	checked := map[string]bool{}
	for _, want := range slices.Concat(c.Rows...) {
		if _, err := got.First().Lookup(want.Name, opts.Dialect); err != nil && !checked[want.Name] {
			return &Mismatch{Summary: fmt.Sprintf("wrong result: at %s, %v", want.Pos, err)}
		}
		checked[want.Name] = true
	}
	if c.Unordered {
		return unorderedRecords(c, got, opts)
	}
	var lines []string
	for i := range max(len(c.Rows), len(got.Rows)) {
		switch {
		case len(lines) > maxLines:
		case i >= len(got.Rows):
			lines = append(lines, fmt.Sprintf("row %d is missing: %s", i+1, expected(c.Rows[i])))
		case i >= len(c.Rows):
			lines = append(lines, fmt.Sprintf("row %d is unexpected: %s", i+1, got.Rows[i]))
		default:
			for _, want := range c.Rows[i] {
				if text := Differs(want, got.Rows[i], opts); text != "" {
					lines = append(lines, fmt.Sprintf("row %d, %s (%s)", i+1, text, want.Pos))
				}
			}
		}
	}
	if lines == nil {
		return nil
	}
	if len(lines) > maxLines {
		lines = append(lines[:maxLines], "… the rest is not shown")
	}
	return &Mismatch{
		Summary: fmt.Sprintf("wrong result: expected %s, got %s", count(len(c.Rows), "row"), count(len(got.Rows), "row")),
		Details: []Section{{"differences", lines}},
	}
}

// Pair matches c's rows with got's in any order. It returns, for each expected
// row, the index of its actual row or -1, and the actual rows that are left.
func Pair(c model.Records, got *Result, opts Options) (partners, extra []int) {
	p := newPairing(len(c.Rows), len(got.Rows))
	p.complete(func(i, j int) bool {
		return !slices.ContainsFunc(c.Rows[i], func(want model.Column) bool {
			v, err := got.Rows[j].Lookup(want.Name, opts.Dialect)
			return err != nil || !equal(want.Want, v, opts.Dialect)
		})
	})
	return p.gotFor, unpaired(p.wantFor)
}

func unorderedRecords(c model.Records, got *Result, opts Options) *Mismatch {
	partners, extra := Pair(c, got, opts)
	missing := unpaired(partners)
	if len(missing)+len(extra) == 0 {
		return nil
	}
	diff := append(marked("- ", missing, func(i int) string { return expected(c.Rows[i]) }),
		marked("+ ", extra, func(j int) string { return got.Rows[j].String() })...)
	return &Mismatch{
		Summary: fmt.Sprintf("wrong result: %s missing, %d unexpected, in any order", count(len(missing), "row"), len(extra)),
		Details: []Section{{"diff (- missing, + unexpected)", diff}},
	}
}

func expected(columns []model.Column) string {
	var row Row
	for _, c := range columns {
		row.Names, row.Values = append(row.Names, c.Name), append(row.Values, c.Want)
	}
	if len(columns) == 0 {
		return row.String()
	}
	return fmt.Sprintf("%s (%s)", row, columns[0].Pos)
}

// String returns the row as a .scaf file writes it, cut to a bounded length.
func (r Row) String() string {
	parts := bounded(len(r.Names), maxLines, func(i int) string { return model.Key(r.Names[i]) + ": " + show(r.Values[i]) })
	return "{" + strings.Join(parts, ", ") + "}"
}

// Records returns the first rows, with their columns' names.
func (r *Result) Records() []string {
	if len(r.Rows) == 0 {
		return []string{"(no rows)"}
	}
	return bounded(len(r.Rows), maxLines/3, func(i int) string { return r.Rows[i].String() })
}
