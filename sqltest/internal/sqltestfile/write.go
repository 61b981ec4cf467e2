package sqltestfile

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// Block returns a block of lines, each after indent, with its closing brace after outer.
func Block(lines []string, indent, outer string) string {
	var out strings.Builder
	out.WriteString("{\n")
	for _, line := range lines {
		if line != "" {
			out.WriteString(indent + Escape(line))
		}
		out.WriteByte('\n')
	}
	return out.String() + outer + "}"
}

var escaper = strings.NewReplacer(`\`, `\\`, `{`, `\{`, `}`, `\}`)

// Escape returns a line as a block must hold it. Where it would read back as it
// is, as JSON does, it stays so.
func Escape(line string) string {
	if !strings.ContainsAny(line, `\{}`) {
		return line
	}
	if back, ok := ReadBlock("{\n"+line+"\n}", true); ok && len(back) == 1 && back[0] == line && !strings.Contains(line, "{{repeat:") {
		return line
	}
	return escaper.Replace(line)
}

// ReadBlock returns the lines that text, one block with its braces, stands for.
func ReadBlock(text string, raw bool) ([]string, bool) {
	// The spaces keep a NUL near the start from looking like another encoding.
	src, err := source.Decode("", []byte("    "+text))
	if err != nil {
		return nil, false
	}
	p := &parser{Scanner: source.Scanner{File: src, Comment: "#", Faults: &source.Diagnostics{}}}
	b, ok := p.block("")
	return b.lines(raw), ok && p.Rest() == "" && len(*p.Faults) == 0
}
