package rewrite

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// correctColumn rewrites one value of a .scaf test.
func correctColumn(c model.Column, got *compare.Result, opts compare.Options) (source.Edit, model.Check, error) {
	if len(got.Rows) == 0 {
		return source.Edit{}, nil, errors.New(`no row came back; if that is right, write "expect rows []"`)
	}
	text, c, err := restate(c, got.First(), opts)
	return source.Edit{Start: c.Pos.Offset, End: c.End, Text: text}, c, err
}

// restate returns the text of a column's value in row, and the column as that text reads back.
func restate(c model.Column, row compare.Row, opts compare.Options) (string, model.Column, error) {
	value, err := row.Lookup(c.Name, opts.Dialect)
	if err != nil {
		return "", c, errors.New("only a column that the query returns can be corrected")
	}
	passes := compare.Differs(c, row, opts) == ""
	if passes && c.End > 0 {
		return c.Pos.File.Text[c.Pos.Offset:c.End], c, nil
	}
	_, hasWildcard := model.Find(c.Want, model.Wildcard)
	kept, hasKept := model.Find(c.Want, model.KeptColumn)
	if passes && (hasWildcard || hasKept) {
		return model.Literal(c.Want), c, nil
	}
	if hasKept && c.End > 0 {
		return "", c, fmt.Errorf("%s may differ in each run, so no value can stand in its place", kept.Text)
	}
	text := model.Literal(compare.Like(c.Want, value, opts))
	var ok bool
	c.Want, ok = scaffile.ReadValue(text)
	if !ok {
		return "", c, fmt.Errorf("the value of %s cannot be written in a .scaf file", model.Key(c.Name))
	}
	return text, c, nil
}

// correctRecords rewrites "expect rows". Rows that are there keep their text,
// but for the values that fail. New rows name the columns that the others do.
func correctRecords(c model.Records, got *compare.Result, opts compare.Options) (source.Edit, model.Check, error) {
	src := c.Pos.File
	partners, extra := partnersOf(c, got, opts)
	var text strings.Builder
	done, kept := c.Open, false
	for i, old := range c.Rows {
		span := c.RowSpans[i]
		if partners[i] < 0 {
			from, to := removal(src.Text, span)
			text.WriteString(src.Text[done:max(from, done)])
			done = to
			continue
		}
		for _, column := range old {
			value, _, err := restate(column, got.Rows[partners[i]], opts)
			if err != nil {
				return source.Edit{}, nil, err
			}
			text.WriteString(src.Text[done:column.Pos.Offset] + value)
			done = column.End
		}
		text.WriteString(src.Text[done:span.End])
		done, kept = span.End, true
	}
	tail := src.Text[done : c.End-1]
	if len(extra) > 0 {
		if kept && !strings.HasPrefix(strings.TrimLeft(tail, " \t\n"), ",") {
			text.WriteByte(',')
		}
		text.WriteString(strings.TrimRight(tail, " \t\n"))
		outer := indentation(src, c.Pos.Offset)
		inner := innerIndentation(src, c.Open, c.End, outer)
		for _, index := range extra {
			line, err := newRow(c, got.Rows[index], opts)
			if err != nil {
				return source.Edit{}, nil, err
			}
			text.WriteString("\n" + inner + line + ",")
		}
		tail = "\n" + outer
	}
	edit := source.Edit{Start: c.Open, End: c.End, Text: text.String() + tail + "]"}
	// What is expected is read back from the text, as the next run will read it.
	var ok bool
	c.Rows, ok = scaffile.ReadRows(edit.Text)
	if !ok {
		return edit, nil, errUnwritable
	}
	return edit, c, nil
}

// partnersOf returns the actual row of each expected one or -1, and the rows that are left.
func partnersOf(c model.Records, got *compare.Result, opts compare.Options) (partners, extra []int) {
	if c.Unordered {
		return compare.Pair(c, got, opts)
	}
	partners = slices.Repeat([]int{-1}, len(c.Rows))
	for i := range got.Rows {
		if i < len(partners) {
			partners[i] = i
		} else {
			extra = append(extra, i)
		}
	}
	return partners, extra
}

// removal returns what goes with a row: the white space before it, and its comma.
func removal(text string, row model.Span) (from, to int) {
	from, to = len(strings.TrimRight(text[:row.Pos.Offset], " \t")), row.End
	if rest := strings.TrimLeft(text[to:], " \t\n"); strings.HasPrefix(rest, ",") {
		to = len(text) - len(rest) + 1
	}
	if text[from-1] == '\n' && strings.HasPrefix(strings.TrimLeft(text[to:], " \t"), "\n") {
		from--
	}
	return from, to
}

func newRow(c model.Records, actual compare.Row, opts compare.Options) (string, error) {
	var row []model.Column
	if len(c.Rows) > 0 {
		for _, like := range c.Rows[len(c.Rows)-1] {
			row = append(row, model.Column{Name: like.Name, Want: like.Want})
		}
	} else {
		for _, name := range actual.Names {
			row = append(row, model.Column{Name: name})
		}
	}
	parts := make([]string, len(row))
	for i := range row {
		value, _, err := restate(row[i], actual, opts)
		if err != nil {
			return "", err
		}
		parts[i] = model.Key(row[i].Name) + ": " + value
	}
	return "{" + strings.Join(parts, ", ") + "}", nil
}
