package seed

import (
	"fmt"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
)

// An Error is a fault in a fixture, or a row of it that the database refuses.
type Error struct {
	Path string
	Line int
	// Column counts from 1: cells in CSV, and characters in YAML. It is 0 if no one cell is at fault.
	Column int
	// Name is the table's column, if it is known.
	Name string
	Err  error
}

// Error leaves the path and the line to the caller.
func (e *Error) Error() string {
	switch {
	case e.Column > 0 && e.Name != "":
		return fmt.Sprintf("column %d (%s): %v", e.Column, e.Name, e.Err)
	case e.Column > 0:
		return fmt.Sprintf("column %d: %v", e.Column, e.Err)
	case e.Name != "":
		return fmt.Sprintf("column %s: %v", e.Name, e.Err)
	}
	return e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// A placedCell is a cell, and where its file has it.
type placedCell struct {
	cell.Cell
	line, column int
}

// A row has a cell for each of its columns. Its reader may reuse the cells for the next.
type row struct {
	line    int
	columns []*column
	cells   []placedCell
}

// blame returns err as the fault of the row's cell for c, which may be nil or have no cell.
func (r row) blame(path string, c *column, err error) *Error {
	fault := &Error{Path: path, Line: r.line, Err: err}
	if c != nil {
		fault.Name = c.Name
	}
	for i := range r.columns {
		if r.columns[i] == c {
			fault.Line, fault.Column = r.cells[i].line, r.cells[i].column
		}
	}
	return fault
}

// has reports whether the row gives the columns these values.
func (r row) has(names, values []string) bool {
	matches := 0
	for i, c := range r.columns {
		for j, name := range names {
			if strings.EqualFold(c.Name, name) && sameValue(r.cells[i].Text, values[j]) {
				matches++
			}
		}
	}
	return matches == len(names)
}

// sameValue compares a value as written with how the database prints it, well enough to find a line.
func sameValue(written, printed string) bool {
	return strings.EqualFold(strings.TrimLeft(written, "0"), strings.TrimLeft(printed, "0"))
}
