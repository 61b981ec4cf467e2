package seed

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// csvRows gives the file's rows to use, one at a time.
func csvRows(fixture *model.Fixture, t *table, use func(row) error) error {
	f, err := files.Open(fixture.FS, fixture.Path)
	if err != nil {
		return err
	}
	defer f.Close()
	r := newCSVReader(fixture.Path, f)
	cells, err := r.next()
	if errors.Is(err, io.EOF) {
		return r.fail(1, 0, "the file has no header; its first row must name columns of %s", t.Name)
	}
	if err != nil {
		return err
	}
	header, err := r.header(cells, t)
	if err != nil {
		return err
	}
	next := row{columns: slices.DeleteFunc(slices.Clone(header), func(c *column) bool { return c == nil })}
	for {
		cells, err := r.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = r.fill(&next, header, cells)
		}
		if err == nil {
			err = use(next)
		}
		if err != nil {
			return err
		}
	}
}

// header returns the column of each cell, and nil for a cell that is empty.
func (r *csvReader) header(cells []placedCell, t *table) ([]*column, error) {
	header := make([]*column, len(cells))
	for i, c := range cells {
		name := strings.TrimSpace(c.Text)
		if name == "" {
			continue
		}
		found, err := t.column(name)
		if err != nil {
			return nil, r.fail(c.line, c.column, "in the header, which is the first row: %w", err)
		}
		if slices.Contains(header, found) {
			return nil, r.fail(c.line, c.column, "the header names %s twice", found.Name)
		}
		header[i] = found
	}
	for len(header) > 0 && header[len(header)-1] == nil {
		header = header[:len(header)-1]
	}
	return header, nil
}

func (r *csvReader) fill(next *row, header []*column, cells []placedCell) error {
	if len(cells) < len(header) {
		return r.fail(r.line, len(cells)+1, "the row has %d cells, and the header %d", len(cells), len(header))
	}
	next.line, next.cells = cells[0].line, next.cells[:0]
	for i, c := range cells {
		if i >= len(header) || header[i] == nil {
			if strings.TrimSpace(c.Text) != "" {
				return r.fail(c.line, c.column, "the header names no column for %q; a cell that holds %q needs quotes", source.Shorten(c.Text, 40), r.separator)
			}
			continue
		}
		if err := r.convert(&c, header[i]); err != nil {
			return &Error{Path: r.path, Line: c.line, Column: c.column, Name: header[i].Name, Err: err}
		}
		next.cells = append(next.cells, c)
	}
	return nil
}

func (r *csvReader) convert(c *placedCell, to *column) (err error) {
	if c.Kind == cell.Null {
		return nil
	}
	if to.cells.HoldsNumbers() {
		c.Text, err = r.withPoint(c.Text, to)
		if err != nil {
			return err
		}
	}
	c.Cell, err = to.cells.FromText(c.Text)
	return err
}

var (
	// decimalComma leaves out 1,234, which may as well be a thousand.
	decimalComma   = regexp.MustCompile(`^[-+]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d{3})$`)
	thousandsPoint = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}\.\d{3}$`)
)

// withPoint returns a number with a decimal point for its comma. Where spreadsheets write that comma,
// they part cells by something else, and 1.234 is over a thousand.
func (r *csvReader) withPoint(text string, to *column) (string, error) {
	text = strings.TrimSpace(text)
	switch {
	case strings.Contains(text, ",") && decimalComma.MatchString(text):
		text, r.commaLine = strings.Replace(text, ",", ".", 1), cmp.Or(r.commaLine, r.line)
	case len(text) > 4 && text[len(text)-4] == '.' && thousandsPoint.MatchString(text):
		if to.cells.HoldsWholeNumbers() && r.separator != ',' {
			return "", fmt.Errorf("the point of %q may part thousands; write the digits alone", text)
		}
		r.pointLine = cmp.Or(r.pointLine, r.line)
	}
	if r.commaLine > 0 && r.pointLine > 0 {
		return "", fmt.Errorf("line %d has a decimal comma, so the point on line %d may part thousands; write all numbers as 1234.5", r.commaLine, r.pointLine)
	}
	return text, nil
}
