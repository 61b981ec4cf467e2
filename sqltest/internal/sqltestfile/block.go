package sqltestfile

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// A block is the text between braces, with escapes and macros resolved.
type block struct {
	text string
	// empty tells a block with no line from one whose only line is empty.
	empty bool
	// open is the offset of the brace, and first that of the text.
	open, first int
}

// block reads "{ ... }".
func (p *parser) block(what string) (block, bool) {
	if !p.Sees("{") {
		return block{}, p.Expected(what + " in { }")
	}
	open := p.Offset
	length, depth := blockLength(p.Rest())
	if length < 0 {
		p.Faults.Add(p.File.At(open), `this block has no closing }; write a brace that stands alone as \{ or \}`)
		p.Offset++
		return block{}, false
	}
	p.Offset += length
	if depth > maxBraceDepth {
		p.Faults.Add(p.File.At(open), "braces nest deeper than the limit of %d", maxBraceDepth)
		return block{}, true
	}

	// The line breaks next to the braces are layout, and so is the white space
	// between them and the braces.
	body, first := p.File.Text[open+1:p.Offset-1], open+1
	if rest, ok := strings.CutPrefix(strings.TrimLeft(body, " \t"), "\n"); ok {
		first += len(body) - len(rest)
		body = rest
	}
	trimmed := strings.TrimRight(body, " \t")
	if rest, ok := strings.CutSuffix(trimmed, "\n"); ok || trimmed == "" {
		body = rest
	}
	return block{text: p.expand(body, first, 0), empty: trimmed == "", open: open, first: first}, true
}

// maxBraceDepth is above what SQLite's JSON functions accept, so that their limit can be tested.
const maxBraceDepth = 10_000

// blockLength measures the block that text starts with. The length is -1 if it does not end.
func blockLength(text string) (length, deepest int) {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			if isEscape(text[i:]) {
				i++
			}
		case '{':
			depth++
			deepest = max(deepest, depth)
		case '}':
			if depth--; depth == 0 {
				return i + 1, deepest
			}
		}
	}
	return -1, deepest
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
func (p *parser) expand(text string, offset, depth int) string {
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
			i += p.repeat(&out, rest, offset+i, depth)
		default:
			out.WriteByte(rest[0])
			i++
		}
	}
	return out.String()
}

// repeat expands the macro that text starts with, and returns how much it read.
// What only looks like a macro stays as written.
func (p *parser) repeat(out *strings.Builder, text string, offset, depth int) int {
	head := repeatMacro.FindStringSubmatch(text)
	inner := -1
	if head != nil {
		inner, _ = blockLength(text[1:])
	}
	if inner < 0 || !strings.HasPrefix(text[1+inner:], "}") {
		out.WriteByte('{')
		return 1
	}
	pos, length := p.File.At(offset), inner+2
	if depth >= source.MaxNesting {
		p.Faults.Add(pos, "macros nest deeper than the limit of %d", source.MaxNesting)
		return length
	}
	// A count too large to parse comes back as the largest one, which the limit refuses.
	count, _ := strconv.ParseInt(head[1], 10, 32)
	if head[1] == "" {
		delta, _ := strconv.ParseInt(head[2]+head[3], 10, 32)
		count = exprDepthLimit + delta
	}
	if count < 0 {
		p.Faults.Add(pos, "this macro repeats %d times", count)
		return length
	}
	unit := p.expand(text[len(head[0]):inner], offset+len(head[0]), depth+1)
	if unit != "" && p.spend(pos, count*int64(len(unit))) {
		out.WriteString(strings.Repeat(unit, int(count)))
	}
	return length
}

// spend charges size bytes to the file's expansion limit.
func (p *parser) spend(pos source.Pos, size int64) bool {
	if p.expanded > source.MaxExpansion {
		return false
	}
	if p.expanded += size; p.expanded > source.MaxExpansion {
		p.Faults.Add(pos, "macros and matrices expand this file past the limit of %d MiB", source.MaxExpansion>>20)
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
