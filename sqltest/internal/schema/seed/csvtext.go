package seed

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A csvReader splits CSV into cells. encoding/csv will not do: it gives an
// empty cell and "" alike, and here the first is NULL.
type csvReader struct {
	path  string
	lines *bufio.Scanner
	line  int
	// separator is zero until the header has been seen.
	separator byte
	// padded is set if the header has a space after each separator, which then is no part of any cell.
	padded bool
	// ending is how the last line that was read ends, and headerEnding how the header does.
	ending, headerEnding string
	// commaLine and pointLine are the first lines with a decimal comma, and with a point that may part thousands.
	commaLine, pointLine int
	cells                []placedCell
}

func newCSVReader(path string, in io.Reader) *csvReader {
	lines := bufio.NewScanner(transform.NewReader(bufio.NewReaderSize(in, 64<<10), unicode.BOMOverride(transform.Nop)))
	lines.Buffer(make([]byte, 64<<10), source.MaxFileSize)
	lines.Split(splitLines)
	return &csvReader{path: path, lines: lines}
}

// splitLines takes LF, CRLF and a lone CR as the end of a line, and keeps it.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexByte(data, '\n')
	if end < 0 {
		end = len(data)
	}
	if cr := bytes.IndexByte(data[:end], '\r'); cr >= 0 && cr+1 < end {
		return cr + 1, data[:cr+1], nil
	}
	if end == len(data) && (!atEOF || end == 0) {
		return 0, nil, nil
	}
	end = min(end+1, len(data))
	return end, data[:end], nil
}

func (r *csvReader) fail(line, column int, format string, args ...any) error {
	return &Error{Path: r.path, Line: line, Column: column, Err: fmt.Errorf(format, args...)}
}

func (r *csvReader) nextLine() (string, error) {
	if !r.lines.Scan() {
		if err := r.lines.Err(); err != nil {
			return "", r.fail(r.line+1, 0, "cannot read the line: %w", err)
		}
		return "", io.EOF
	}
	r.line++
	whole := r.lines.Text()
	line := strings.TrimRight(whole, "\r\n")
	r.ending = whole[len(line):]
	if r.headerEnding == "" {
		r.headerEnding = r.ending
	}
	return line, nil
}

// next returns the cells of the next row that is not empty, or io.EOF.
func (r *csvReader) next() ([]placedCell, error) {
	for {
		line, err := r.nextLine()
		if err != nil {
			return nil, err
		}
		if r.separator == 0 && !r.readStart(line) {
			continue
		}
		if err := r.split(line); err != nil {
			return nil, err
		}
		// DOS ended a file with the last of these.
		if strings.Trim(line, string(r.separator)+" \t\x1a") != "" {
			return r.cells, r.checkEncoding()
		}
	}
}

// readStart reports whether line is to be split. From the header it takes the separator.
func (r *csvReader) readStart(line string) bool {
	if named, ok := strings.CutPrefix(strings.Trim(line, `"`), "sep="); ok && named != "" {
		r.separator = named[0]
		return false
	}
	if strings.Trim(line, ",; \t") == "" {
		return false
	}
	var outside strings.Builder
	for i, piece := range strings.Split(line, `"`) {
		if i%2 == 0 {
			outside.WriteString(piece)
		} else {
			outside.WriteByte('"')
		}
	}
	count := func(text string) int { return strings.Count(outside.String(), text) }
	best := ","
	for _, candidate := range []string{";", "\t", "|"} {
		if count(candidate) > count(best) {
			best = candidate
		}
	}
	r.separator, r.padded = best[0], count(best) > 0 && count(best+" ") == count(best)
	return true
}

func (r *csvReader) split(line string) error {
	r.cells = r.cells[:0]
	for more := true; more; {
		c := placedCell{Cell: cell.Cell{Kind: cell.Text}, line: r.line, column: len(r.cells) + 1}
		if r.padded {
			line = strings.TrimLeft(line, " ")
		}
		if strings.HasPrefix(line, `"`) {
			var err error
			line, err = r.readQuoted(&c, line[1:])
			if err != nil {
				return err
			}
			line, more = strings.CutPrefix(strings.TrimLeft(line, " "), string(r.separator))
			if !more && line != "" {
				return r.fail(r.line, c.column, `text follows the cell's closing quote; write a quote inside a cell as ""`)
			}
		} else {
			end := strings.IndexByte(line, r.separator)
			more = end >= 0
			if more {
				c.Text, line = line[:end], line[end+1:]
			} else {
				c.Text = line
			}
			if r.padded {
				c.Text = strings.TrimRight(c.Text, " ")
			}
			if c.Text == "" {
				c.Kind = cell.Null
			}
		}
		r.cells = append(r.cells, c)
	}
	return nil
}

// readQuoted reads from after an opening quote, and returns the rest of the line on which it closes.
func (r *csvReader) readQuoted(c *placedCell, line string) (rest string, err error) {
	var text strings.Builder
	for text.Len() < source.MaxFileSize {
		before, after, found := strings.Cut(line, `"`)
		if found && !strings.HasPrefix(after, `"`) {
			c.Text = text.String() + before
			return after, nil
		}
		text.WriteString(before)
		if found {
			text.WriteByte('"')
			line = after[1:]
			continue
		}
		// An editor or Git may have changed the file's own endings. Any other is the cell's.
		if r.ending == r.headerEnding {
			text.WriteByte('\n')
		} else {
			text.WriteString(r.ending)
		}
		line, err = r.nextLine()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return "", err
		}
	}
	return "", r.fail(c.line, c.column, "the quote that opens this cell is never closed")
}

func (r *csvReader) checkEncoding() error {
	for _, c := range r.cells {
		if !utf8.ValidString(c.Text) {
			return r.fail(c.line, c.column, `%+q is not UTF-8: the encoding may be a legacy one such as Windows-1252, which cannot be told from the file; save it as "CSV UTF-8"`, source.Shorten(c.Text, 40))
		}
		if strings.IndexByte(c.Text, 0) >= 0 {
			return r.fail(c.line, c.column, `the cell holds a NUL byte: the file is binary, or UTF-16 without a byte-order mark; save it as "CSV UTF-8"`)
		}
	}
	return nil
}
