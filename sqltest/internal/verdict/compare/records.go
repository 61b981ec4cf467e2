package compare

import (
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// Differs returns how a column of row fails c, or "".
func Differs(c model.Column, row Row, opts Options) string {
	got, err := row.Lookup(c.Name, opts.Dialect)
	if err != nil {
		return err.Error()
	}
	c.Want, err = opts.Resolve(c.Want)
	if err != nil {
		return err.Error()
	}
	if values.Equal(c.Want, got, opts.ofValues()) {
		return ""
	}
	want, actual := values.Show(c.Want), values.Show(got)
	if c.Want.Kind == engine.Text && got.Kind == engine.Text {
		want, actual = quoteApart(c.Want.Text, got.Text)
	}
	return fmt.Sprintf("%s: expected %s, actual %s", model.Key(c.Name), want, actual)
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
	c, err := resolveRows(c, opts)
	if err != nil {
		return &Mismatch{Summary: "wrong result: " + err.Error()}
	}
	// A misspelt column is named as such, and not as rows that all differ.
	checked := map[string]bool{}
	for _, row := range c.Rows {
		for _, want := range row {
			if checked[want.Name] {
				continue
			}
			if _, err := got.First().Lookup(want.Name, opts.Dialect); err != nil {
				return &Mismatch{Summary: fmt.Sprintf("wrong result: at %s, %v", want.Pos, err)}
			}
			checked[want.Name] = true
		}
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
			for _, text := range differences(c.Rows[i], got.Rows[i], opts) {
				lines = append(lines, fmt.Sprintf("row %d, %s", i+1, text))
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

// Pair returns, for each of c's rows, the index of the actual row that is most
// like it or -1, and the actual rows that are left.
func Pair(c model.Records, got *Result, opts Options) (partners, extra []int) {
	c, _ = resolveRows(c, opts)       // a row with a value that is not there is like none
	p, _ := pairRecords(c, got, opts) // past the limit, rows pair by likeness
	p.joinRest(func(i, j int) int { return len(c.Rows[i]) - len(differences(c.Rows[i], got.Rows[j], opts)) })
	return p.gotFor, unpaired(p.wantFor)
}

func differences(columns []model.Column, row Row, opts Options) []string {
	var texts []string
	for _, want := range columns {
		if text := Differs(want, row, opts); text != "" {
			texts = append(texts, fmt.Sprintf("%s (%s)", text, want.Pos))
		}
	}
	return texts
}

func pairRecords(c model.Records, got *Result, opts Options) (*pairing, error) {
	p := newPairing(len(c.Rows), len(got.Rows), func(i, j int) bool {
		return !slices.ContainsFunc(c.Rows[i], func(want model.Column) bool {
			v, err := got.Rows[j].Lookup(want.Name, opts.Dialect)
			return err != nil || !values.Equal(want.Want, v, opts.ofValues())
		})
	})
	columns, exact := keyColumns(c, got, opts)
	p.byKey(func(i int) string {
		return rowKey(columns, func(name string) engine.Value {
			at := slices.IndexFunc(c.Rows[i], func(column model.Column) bool { return column.Name == name })
			if at < 0 {
				return engine.Value{}
			}
			return c.Rows[i][at].Want
		}, opts)
	}, func(j int) string {
		return rowKey(columns, func(name string) engine.Value {
			v, _ := got.Rows[j].Lookup(name, opts.Dialect) // a row that lacks it fits none
			return v
		}, opts)
	})
	err := p.complete()
	if exact {
		// The keys have paired what is equal, so the rest differs.
		return p, nil
	}
	return p, err
}

func unorderedRecords(c model.Records, got *Result, opts Options) *Mismatch {
	p, limit := pairRecords(c, got, opts)
	missing, extra := p.rest()
	if len(missing)+len(extra) == 0 {
		return nil
	}
	diff := append(marked("- ", missing, func(i int) string { return expected(c.Rows[i]) }),
		marked("+ ", extra, func(j int) string { return got.Rows[j].String() })...)
	m := &Mismatch{
		Summary: unpairedSummary(len(missing), len(extra), limit),
		Details: []Section{{"diff (- missing, + unexpected)", diff}},
	}
	if len(missing) > 0 && len(extra) > 0 {
		want := c.Rows[missing[0]]
		j := slices.MinFunc(extra[:min(len(extra), maxUnpaired)], func(a, b int) int {
			return len(differences(want, got.Rows[a], opts)) - len(differences(want, got.Rows[b], opts))
		})
		texts := differences(want, got.Rows[j], opts)
		lines := bounded(len(texts), maxLines, func(i int) string { return fmt.Sprintf("row %d, %s", j+1, texts[i]) })
		m.Details = append(m.Details, Section{"nearest to the first missing one", lines})
	}
	return m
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

// Records returns the first rows, with their columns' names.
func (r *Result) Records() []string {
	if len(r.Rows) == 0 {
		return []string{"(no rows)"}
	}
	return bounded(len(r.Rows), maxLines/3, func(i int) string { return r.Rows[i].String() })
}
