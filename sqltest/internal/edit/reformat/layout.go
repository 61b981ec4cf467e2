package reformat

import (
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

const indentUnit = "    "

// A gap says what stands in front of a token. A comment there always stays.
type gap int

const (
	touch     gap = iota
	space         // one space
	newLine       // a line break, and an empty line where the author had any
	nextLine      // a line break and no empty line
	firstLine     // as newLine, with no empty line above a comment: after an opening brace
	paragraph     // an empty line
	verbatim      // what the author had
)

type token struct {
	start, end int
	// text replaces what the source has.
	text   string
	before gap
	// opens and closes are set on brackets whose content is indented.
	opens, closes bool
}

// A printer lists the tokens of a tree that has no faults, each with its gap.
type printer struct {
	*syntax.Tree
	tokens []token
}

func (p *printer) add(before gap, leaf *syntax.Node) {
	p.tokens = append(p.tokens, token{start: leaf.Start, end: leaf.End, text: p.Written(leaf), before: before})
}

func (p *printer) last() *token { return &p.tokens[len(p.tokens)-1] }

// serves reports whether n is a directive with that target.
func (p *printer) serves(n *syntax.Node, target syntax.Target) bool {
	return n.Kind == syntax.Directive && p.Format.Directive(n.Text).Serves == target
}

// gapBefore returns what the source has in front of token i.
func (p *printer) gapBefore(i int) string {
	from := 0
	if i > 0 {
		from = p.tokens[i-1].end
	}
	return p.Source.Text[from:p.tokens[i].start]
}

// spread puts each item between the brackets open and end on a line of its own.
func (p *printer) spread(open, end int) {
	if end == open+1 && !strings.Contains(p.gapBefore(end), p.Format.Comment) {
		p.tokens[end].before = touch
		return
	}
	p.tokens[open].opens, p.tokens[end].closes = true, true
	p.tokens[open+1].before = firstLine
	p.tokens[end].before = newLine
}

// edits returns the changes that give the tokens their layout.
func (p *printer) edits() []source.Edit {
	text := p.Source.Text
	p.tokens = append(p.tokens, token{start: len(text), end: len(text), before: newLine, closes: true})
	var edits []source.Edit
	replace := func(start, end int, with string) {
		if text[start:end] != with {
			edits = append(edits, source.Edit{Start: start, End: end, Text: with})
		}
	}
	depth := 0
	for i, t := range p.tokens {
		if written := p.gapBefore(i); t.before != verbatim {
			replace(t.start-len(written), t.start, layOut(written, t, depth, i == 0))
		}
		replace(t.start, t.end, t.text)
		if t.opens {
			depth++
		} else if t.closes {
			depth--
		}
	}
	return edits
}

// A line is a comment on a line of its own, or else the token after the comments.
type line struct {
	comment    string
	emptyAbove bool
}

// readGap returns the comment that ends the previous token's line, and the lines after it.
func readGap(written string) (trailing string, lines []line) {
	parts := strings.Split(written, "\n")
	empty := false
	for i, part := range parts {
		comment := strings.TrimFunc(part, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' })
		switch {
		case i == 0:
			trailing = comment
		case comment != "":
			lines, empty = append(lines, line{comment, empty}), false
		case i < len(parts)-1:
			empty = true
		}
	}
	return trailing, append(lines, line{emptyAbove: empty})
}

// layOut returns what stands in front of t instead of written.
func layOut(written string, t token, depth int, startsFile bool) string {
	if startsFile {
		written, t.before = "\n"+written, firstLine
	}
	trailing, lines := readGap(written)
	first, last := &lines[0], &lines[len(lines)-1]
	switch t.before {
	case touch, space:
		if trailing == "" && first == last {
			return strings.Repeat(" ", int(t.before-touch))
		}
		depth++
		first.emptyAbove, last.emptyAbove = false, false
	case nextLine:
		first.emptyAbove, last.emptyAbove = false, false
	case firstLine:
		first.emptyAbove = false
	case paragraph:
		// A comment that only an empty line below it sets off belongs to what is above.
		first.emptyAbove = first.emptyAbove || !last.emptyAbove
	case newLine, verbatim:
	}
	last.emptyAbove = last.emptyAbove && !t.closes

	var out strings.Builder
	if trailing != "" {
		out.WriteString(" " + trailing)
	}
	for _, l := range lines {
		out.WriteByte('\n')
		if l.emptyAbove {
			out.WriteByte('\n')
		}
		if l.comment == "" && t.closes {
			depth = max(depth-1, 0)
		}
		out.WriteString(strings.Repeat(indentUnit, depth) + l.comment)
	}
	if startsFile {
		return out.String()[1:]
	}
	return out.String()
}
