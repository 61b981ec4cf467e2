package compare

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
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
	Err  *engine.Error
	size int
}

// A Row is one row, with the columns of its statement.
type Row struct {
	Names  []string
	Values []engine.Value
}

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
	r.Rows = append(r.Rows, Row{r.Names, values})
	return nil
}

// First returns the first row. With no rows, every column is NULL.
func (r *Result) First() Row {
	if len(r.Rows) > 0 {
		return r.Rows[0]
	}
	return Row{r.Names, make([]engine.Value, len(r.Names))}
}

// Lines returns the printed rows. A value with line breaks gives several lines.
func (r *Result) Lines(null string) []string { return texts(r.print(null)) }

// A line is one line of output.
type line struct {
	text string
	// cells is set if the line is a whole row.
	cells []engine.Value
}

func (r *Result) print(null string) []line {
	lines := make([]line, 0, len(r.Rows))
	var buf []byte
	for _, row := range r.Rows {
		buf = buf[:0]
		for i := range row.Values {
			if i > 0 {
				buf = append(buf, '|')
			}
			buf = append(buf, printed(row.Values[i], null)...)
		}
		text := string(buf)
		if !strings.Contains(text, "\n") {
			lines = append(lines, line{text, row.Values})
			continue
		}
		// Sources cannot hold a CRLF, since it is read as LF.
		for part := range strings.SplitSeq(strings.ReplaceAll(text, "\r\n", "\n"), "\n") {
			lines = append(lines, line{text: part})
		}
	}
	return lines
}

func printed(v engine.Value, null string) string {
	if v.Kind == engine.Null {
		return null
	}
	if utf8.ValidString(v.Text) {
		return v.Text
	}
	// The conversion gives one U+FFFD for each bad byte.
	return string([]rune(v.Text))
}

func texts(lines []line) []string {
	out := make([]string, len(lines))
	for i, l := range lines {
		out[i] = l.text
	}
	return out
}
