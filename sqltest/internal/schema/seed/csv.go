package seed

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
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
func (r *csvReader) header(cells []cell, t *table) ([]*column, error) {
	header := make([]*column, len(cells))
	for i, c := range cells {
		name := strings.TrimSpace(c.text)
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

// decimalComma leaves out 1,234, which may as well be a thousand.
var decimalComma = regexp.MustCompile(`^[-+]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d{3})$`)

func (r *csvReader) fill(next *row, header []*column, cells []cell) error {
	if len(cells) < len(header) {
		return r.fail(r.line, len(cells)+1, "the row has %d cells, and the header %d", len(cells), len(header))
	}
	next.line, next.cells = cells[0].line, next.cells[:0]
	for i, c := range cells {
		if i >= len(header) || header[i] == nil {
			if strings.TrimSpace(c.text) != "" {
				return r.fail(c.line, c.column, "the header names no column for %q; a cell that holds %q needs quotes", source.Shorten(c.text, 40), r.separator)
			}
			continue
		}
		if header[i].class == numberClass && strings.Contains(c.text, ",") && decimalComma.MatchString(c.text) {
			c.text = strings.Replace(c.text, ",", ".", 1)
		}
		next.cells = append(next.cells, c)
	}
	return nil
}
