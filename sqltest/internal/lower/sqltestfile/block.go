package sqltestfile

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A block is the text between braces, with escapes and macros resolved.
type block struct {
	text string
	// empty tells a block with no line from one whose only line is empty.
	empty bool
	// open is the offset of the brace, and first that of the text.
	open, first int
}

// block reads a token in braces. One that is missing is empty.
func (l *lowerer) block(n *syntax.Node) block {
	if n == nil {
		return block{empty: true}
	}
	// The line breaks next to the braces are layout, and so is the white space
	// between them and the braces.
	body, first := n.Text, n.Start+1
	if rest, ok := strings.CutPrefix(strings.TrimLeft(body, " \t"), "\n"); ok {
		first += len(body) - len(rest)
		body = rest
	}
	trimmed := strings.TrimRight(body, " \t")
	if rest, ok := strings.CutSuffix(trimmed, "\n"); ok || trimmed == "" {
		body = rest
	}
	return block{text: l.expand(body, first, 0), empty: trimmed == "", open: n.Start, first: first}
}

func isEscape(text string) bool {
	return len(text) > 1 && text[0] == '\\' && (text[1] == '{' || text[1] == '}' || text[1] == '\\')
}

const (
	exprDepthLimit = 100
	depthMacro     = "{{expr_depth_limit}}"
)

var repeatMacro = regexp.MustCompile(`^\{\{repeat: *(?:(\d+)|expr_depth_limit *(?:([+-]) *(\d+))?) *:`)

// expand resolves the escapes and macros of text, which stands at offset.
func (l *lowerer) expand(text string, offset, depth int) string {
	if !strings.Contains(text, `\`) && !strings.Contains(text, "{{") {
		return text
	}
	var out strings.Builder
	for i := 0; i < len(text); {
		rest := text[i:]
		switch {
		case isEscape(rest):
			out.WriteByte(rest[1])
			i += 2
		case strings.HasPrefix(rest, depthMacro):
			out.WriteString(strconv.Itoa(exprDepthLimit))
			i += len(depthMacro)
		case strings.HasPrefix(rest, "{{repeat:"):
			i += l.repeat(&out, rest, offset+i, depth)
		default:
			out.WriteByte(rest[0])
			i++
		}
	}
	return out.String()
}

// repeat expands the macro that text starts with, and returns how much it read.
// What only looks like a macro stays as written.
func (l *lowerer) repeat(out *strings.Builder, text string, offset, depth int) int {
	head := repeatMacro.FindStringSubmatch(text)
	inner := -1
	if head != nil {
		inner, _ = syntax.MeasureBlock(text[1:])
	}
	if inner < 0 || !strings.HasPrefix(text[1+inner:], "}") {
		out.WriteByte('{')
		return 1
	}
	pos, length := l.Source.At(offset), inner+2
	if depth >= source.MaxNesting {
		l.Faults.Add(pos, "macros nest deeper than the limit of %d", source.MaxNesting)
		return length
	}
	// A count too large to parse comes back as the largest one, which the limit refuses.
	count, _ := strconv.ParseInt(head[1], 10, 32)
	if head[1] == "" {
		delta, _ := strconv.ParseInt(head[2]+head[3], 10, 32)
		count = exprDepthLimit + delta
	}
	if count < 0 {
		l.Faults.Add(pos, "this macro repeats %d times", count)
		return length
	}
	unit := l.expand(text[len(head[0]):inner], offset+len(head[0]), depth+1)
	if unit != "" && l.spend(pos, count*int64(len(unit))) {
		out.WriteString(strings.Repeat(unit, int(count)))
	}
	return length
}

// spend charges size bytes to the file's expansion limit.
func (l *lowerer) spend(pos source.Pos, size int64) bool {
	if l.expanded > source.MaxExpansion {
		return false
	}
	l.expanded += size
	if l.expanded > source.MaxExpansion {
		l.Faults.Add(pos, "macros and matrices expand this file past the limit of %d MiB", source.MaxExpansion>>20)
		return false
	}
	return true
}

// lines returns the block's lines, trimmed unless raw is set.
func (b block) lines(raw bool) []string {
	if b.empty {
		return nil
	}
	lines := strings.Split(b.text, "\n")
	if !raw {
		for i, line := range lines {
			lines[i] = strings.TrimSpace(line)
		}
	}
	return lines
}
