package rewrite

import (
	"errors"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/sqltestfile"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// correctOutput rewrites an expect block of a .sqltest file.
func correctOutput(c model.Output, got *compare.Result, opts compare.Options) (source.Edit, model.Check, error) {
	lines, err := compare.Corrected(c, got, opts)
	if err != nil {
		return source.Edit{}, nil, err
	}
	src, keyword := c.Pos.File, ""
	if !c.Raw && slices.ContainsFunc(lines, func(l string) bool { return l != strings.TrimSpace(l) }) {
		if c.Unordered {
			return source.Edit{}, nil, errors.New(`a row starts or ends with white space, which "expect unordered" cannot state`)
		}
		c.Raw, keyword = true, "raw "
		if !strings.ContainsAny(src.Text[c.Open-1:c.Open], " \t\n") {
			keyword = " raw "
		}
	}
	outer, inner := indentation(src, c.Pos.Offset), ""
	if !c.Raw {
		inner = innerIndentation(src, c.Open, c.End, outer)
	}
	edit := source.Edit{Start: c.Open, End: c.End, Text: keyword + sqltestfile.Block(lines, inner, outer)}
	oneLine := !strings.Contains(src.Text[c.Open:c.End], "\n")
	if oneLine && len(c.Lines) == 1 && len(lines) == 1 && lines[0] != "" && !c.Raw {
		edit.Text = "{ " + sqltestfile.Escape(lines[0]) + " }"
	}
	// What is expected is read back from the text, as the next run will read it.
	var ok bool
	c.Lines, ok = sqltestfile.ReadBlock(strings.TrimPrefix(edit.Text, keyword), c.Raw)
	if !ok {
		return edit, nil, errUnwritable
	}
	return edit, c, nil
}

// indentation returns the white space that the line of an offset starts with.
func indentation(src *source.File, offset int) string {
	return leading(src.Text[src.At(offset).LineStart():])
}

func leading(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " \t"))] }

// innerIndentation is that of the first line between two brackets, or else one
// level more than outer, in the file's own style.
func innerIndentation(src *source.File, open, end int, outer string) string {
	if _, rest, ok := strings.Cut(src.Text[open:end-1], "\n"); ok {
		for line := range strings.Lines(rest) {
			if strings.TrimSpace(line) != "" {
				return leading(line)
			}
		}
	}
	for line := range strings.Lines(src.Text) {
		if unit := leading(line); unit != "" && strings.TrimSpace(line) != "" {
			return outer + unit
		}
	}
	return outer + "    "
}
