package cli

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
)

// This file reads what sqlite3 prints for one statement in ".mode quote": a row
// of names and the rows, if there are any, and then its statistics.

const statisticsStart = "Number of output columns:"

// readQuoted gives the rows to out. If there are none, it returns the columns instead.
func readQuoted(c *conn, out engine.Rows) (printed bool, emptyColumns []string, err error) {
	for {
		record, err := readRecord(c)
		if record == "" {
			return printed, nil, err
		}
		if strings.HasPrefix(record, statisticsStart) {
			statistics, err := c.rest()
			if !printed {
				emptyColumns = columnsIn(statistics)
			}
			return printed, emptyColumns, err
		}
		row, ok := parseRecord(strings.TrimRight(record, "\r\n"))
		switch {
		case !ok:
			err = fmt.Errorf("cannot read a row that the shell printed: %.200q", record)
		case printed:
			c.lock.Done()
			err = out.Row(row)
		default:
			names := make([]string, len(row))
			for i, v := range row {
				names[i] = v.Text
			}
			out.Columns(names)
			printed = true
		}
		if err != nil {
			return printed, nil, c.abandon(err)
		}
	}
}

// readRecord returns lines until no string is open, or "" for the marker.
func readRecord(c *conn) (string, error) {
	var record strings.Builder
	for quotes := 0; record.Len() == 0 || quotes%2 == 1; {
		line, err := c.line()
		if line == "" {
			return record.String(), err
		}
		quotes += strings.Count(line, "'")
		record.WriteString(line)
	}
	return record.String(), nil
}

func columnsIn(statistics string) []string {
	var names []string
	for i := 0; ; i++ {
		_, rest, _ := strings.Cut(statistics, fmt.Sprintf("%-36s ", fmt.Sprintf("Column %d name:", i)))
		name, rest, ok := strings.Cut(rest, fmt.Sprintf("\nColumn %d declared type:", i))
		if !ok {
			return names
		}
		names, statistics = append(names, name), rest
	}
}

func parseRecord(record string) (row []engine.Value, ok bool) {
	start, inString := 0, false
	for i := 0; i <= len(record); i++ {
		if i < len(record) && (inString || record[i] != ',') {
			inString = inString != (record[i] == '\'')
			continue
		}
		v, ok := parseLiteral(record[start:i])
		if !ok {
			return nil, false
		}
		row, start = append(row, v), i+1
	}
	return row, true
}

func parseLiteral(text string) (engine.Value, bool) {
	if text == "NULL" {
		return engine.Value{}, true
	}
	if inner, ok := between(text, "'", "'"); ok {
		return govalue.Text(strings.ReplaceAll(inner, "''", "'")), true
	}
	// Newer shells write text that has control characters so.
	if inner, ok := between(text, "unistr('", "')"); ok {
		return govalue.Text(unistrEscape.ReplaceAllStringFunc(inner, unescape)), true
	}
	if digits, ok := between(strings.ToUpper(text), "X'", "'"); ok {
		blob, err := hex.DecodeString(digits)
		return engine.Value{Kind: engine.Blob, Text: string(blob)}, err == nil
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return govalue.Int(n), true
	}
	f, err := strconv.ParseFloat(text, 64)
	return sqlitefamily.Real(f), err == nil || errors.Is(err, strconv.ErrRange) // 9.0e+999 is infinity
}

var unistrEscape = regexp.MustCompile(`''|\\\\|\\u[[:xdigit:]]{4}`)

func unescape(escape string) string {
	if code, err := strconv.ParseUint(escape[2:], 16, 16); err == nil {
		return string(rune(code))
	}
	return escape[:1]
}

func between(text, start, end string) (string, bool) {
	text, starts := strings.CutPrefix(text, start)
	text, ends := strings.CutSuffix(text, end)
	return text, starts && ends
}
