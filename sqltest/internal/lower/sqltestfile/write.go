package sqltestfile

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/directive"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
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
	// Every block is read alike, and a setup is the least that holds one.
	src, err := source.Decode("", []byte("setup s "+text))
	if err != nil {
		return nil, false
	}
	l := &lowerer{Reader: directive.NewReader(src, &source.Diagnostics{})}
	token := l.Root.Child(syntax.Setup).Child(syntax.SQL)
	lines := l.block(token).lines(raw)
	return lines, len(*l.Faults) == 0 && token.End == len(src.Text)
}
