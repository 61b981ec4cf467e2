package reformat

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/sqltestfile"
)

type blockKind int

const (
	sqlBlock    blockKind = iota
	linesBlock            // an expectation, whose lines are trimmed
	rawBlock              // an expectation, whose lines are not
	valuesBlock           // the values of a @var
)

// layOutBlock indents a block, given with its braces. Where that would change
// what the block means, it stays as written.
func layOutBlock(written string, kind blockKind, depth int, exact bool) string {
	if kind == rawBlock || len(written) < len("{}") || strings.Contains(written, "\r") {
		return written
	}
	lines := strings.Split(written[1:len(written)-1], "\n")
	var laidOut string
	if text := strings.Trim(lines[0], " \t"); len(lines) == 1 && text == "" {
		laidOut = "{}"
	} else if len(lines) == 1 && (depth > 0 || kind == valuesBlock) {
		laidOut = "{ " + text + " }"
	} else {
		laidOut = spreadBlock(lines, kind, depth)
	}
	if laidOut != written && sameBlock(written, laidOut, kind, exact) {
		return laidOut
	}
	return written
}

func spreadBlock(lines []string, kind blockKind, depth int) string {
	// Text next to the opening brace has no indentation to go by.
	unindented := 0
	if isEmpty(lines[0]) {
		lines = lines[1:]
	} else {
		unindented = 1
	}
	if isEmpty(lines[len(lines)-1]) {
		lines = lines[:len(lines)-1]
	}
	// In an expectation, an empty line is a row.
	for kind != linesBlock && len(lines) > 0 && isEmpty(lines[0]) {
		lines = lines[1:]
	}
	for kind != linesBlock && len(lines) > 0 && isEmpty(lines[len(lines)-1]) {
		lines = lines[:len(lines)-1]
	}
	margin := -1
	for _, l := range lines[unindented:] {
		if width := indentation(l); !isEmpty(l) && (margin < 0 || width < margin) {
			margin = width
		}
	}

	outer := strings.Repeat(indentUnit, depth)
	var out strings.Builder
	out.WriteString("{\n")
	for i, l := range lines {
		if !isEmpty(l) {
			out.WriteString(outer + indentUnit)
			if kind == sqlBlock && i >= unindented {
				out.WriteString(strings.Repeat(" ", indentation(l)-margin))
			}
			out.WriteString(strings.Trim(l, " \t"))
		}
		out.WriteByte('\n')
	}
	return out.String() + outer + "}"
}

func isEmpty(line string) bool { return strings.Trim(line, " \t") == "" }

// indentation is in columns, with a tab stop at each indentUnit.
func indentation(line string) (width int) {
	for _, c := range line {
		switch c {
		case ' ':
			width++
		case '\t':
			width += len(indentUnit) - width%len(indentUnit)
		default:
			return width
		}
	}
	return width
}

func sameBlock(a, b string, kind blockKind, exact bool) bool {
	old, ok := sqltestfile.ReadBlock(a, kind != linesBlock)
	laidOut, still := sqltestfile.ReadBlock(b, kind != linesBlock)
	switch {
	case !ok || !still:
		return false
	case kind == linesBlock:
		return slices.Equal(old, laidOut)
	case kind == valuesBlock:
		return slices.Equal(sqltestfile.SplitValues(strings.Join(old, "\n")), sqltestfile.SplitValues(strings.Join(laidOut, "\n")))
	}
	return sameSQL(strings.Join(old, "\n"), strings.Join(laidOut, "\n"), exact)
}
