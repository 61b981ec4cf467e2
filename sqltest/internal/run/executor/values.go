package executor

import (
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// values returns what a check expected and what the step gave, a row a line, each in the source's own notation.
func values(check model.Check, step *model.Step, got *compare.Result, opts compare.Options) (expected, actual []string) {
	actual = rowsOf(step, got, opts)
	switch c := check.(type) {
	case model.Output:
		expected = c.Lines
	case model.Pattern:
		expected = []string{c.Regexp.String()}
	case model.Error:
		expected = []string{c.Pattern}
	case model.Code:
		expected = []string{c.Code}
		if got.Err != nil {
			actual = []string{got.Err.Code}
		}
	case model.Notice:
		expected, actual = []string{c.Pattern}, got.Notices
	case model.Index:
		expected, actual = []string{c.Name}, got.Indexes[c.Name].Plan
	case model.Affected:
		expected = []string{strconv.FormatInt(c.Rows, 10)}
		if got.Err == nil {
			actual = []string{strconv.FormatInt(got.Affected, 10)}
		}
	case model.Assert:
		expected = []string{c.Expr}
	case model.Column:
		expected = []string{model.Literal(c.Want)}
		if value, err := got.First().Lookup(c.Name, opts.Dialect); err == nil && got.Err == nil {
			actual = []string{model.Literal(value)}
		}
	case model.Records:
		for _, columns := range c.Rows {
			var row compare.Row
			for _, column := range columns {
				row.Names, row.Values = append(row.Names, column.Name), append(row.Values, column.Want)
			}
			expected = append(expected, row.String())
		}
	}
	return expected, actual
}

// rowsOf returns a step's rows as its format writes them, or else its error.
func rowsOf(step *model.Step, got *compare.Result, opts compare.Options) []string {
	if got.Err != nil {
		return []string{got.Err.Message}
	}
	if !step.Binds {
		return got.Lines(opts.Null)
	}
	lines := make([]string, len(got.Rows))
	for i, row := range got.Rows {
		lines[i] = row.String()
	}
	return lines
}

func layOut(pos source.Pos, summary string, details []compare.Section) string {
	var text strings.Builder
	text.WriteString(pos.String() + ": " + summary)
	for _, section := range details {
		if len(section.Lines) > 0 {
			text.WriteString("\n  " + section.Title + ":\n    " + strings.Join(section.Lines, "\n    "))
		}
	}
	return text.String()
}
