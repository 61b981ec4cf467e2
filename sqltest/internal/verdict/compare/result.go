package compare

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

const (
	maxCaptured = 128 << 20
	// valueOverhead is about what a value takes besides its text.
	valueOverhead = 80
)

// ErrTooLarge ends a query whose rows would exhaust the machine.
var ErrTooLarge = fmt.Errorf("the output is larger than the limit of %d MiB", maxCaptured>>20)

// A Result is what a step gave. It implements [engine.Rows].
type Result struct {
	Rows []Row
	// Names are the columns of the last statement that had any.
	Names []string
	// Err is the database's rejection of the SQL, if any.
	Err *engine.Error
	// Report is filled in only as far as the checks need it.
	engine.Report
	// Indexes has what the planner says of each index that a check names.
	Indexes map[string]IndexUse
	// Unreached is the statement after the one that failed, if that was asked.
	Unreached string
	size      int
}

// A Row is one row of a result.
type Row = values.Row

// Columns implements [engine.Rows].
func (r *Result) Columns(names []string) { r.Names = names }

// Row implements [engine.Rows].
func (r *Result) Row(values []engine.Value) error {
	r.size += valueOverhead
	for i := range values {
		r.size += valueOverhead + len(values[i].Text)
	}
	if r.size > maxCaptured {
		return ErrTooLarge
	}
	r.Rows = append(r.Rows, Row{Names: r.Names, Values: values})
	return nil
}

// First returns the first row. With no rows, every column is NULL.
func (r *Result) First() Row {
	if len(r.Rows) > 0 {
		return r.Rows[0]
	}
	return Row{Names: r.Names, Values: make([]engine.Value, len(r.Names))}
}

// Lines returns the printed rows. A value with line breaks gives several lines.
func (r *Result) Lines(null string) []string { return linesOf(r.print(null)) }

func (r *Result) print(null string) []printedRow {
	rows := make([]printedRow, len(r.Rows))
	var buf []byte
	for at, row := range r.Rows {
		buf = buf[:0]
		for i := range row.Values {
			if i > 0 {
				buf = append(buf, '|')
			}
			buf = append(buf, printed(row.Values[i], null)...)
		}
		rows[at] = printedRow{row, string(buf)}
	}
	return rows
}

func printed(v engine.Value, null string) string {
	if v.Kind == engine.Null {
		return null
	}
	// Sources cannot hold a CRLF, since it is read as LF.
	text := strings.ReplaceAll(v.Text, "\r\n", "\n")
	if utf8.ValidString(text) {
		return text
	}
	// The conversion gives one U+FFFD for each bad byte.
	return string([]rune(text))
}

func linesOf(rows []printedRow) []string {
	lines := make([]string, 0, len(rows))
	for _, row := range rows {
		lines = slices.AppendSeq(lines, strings.SplitSeq(row.text, "\n"))
	}
	return lines
}
