package reformat

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

type sqltestPrinter struct {
	*printer
	// exact says that the file can see the text of its own statements.
	exact bool
	// cautious leaves as they are the directives around a @timeout or a @tolerance.
	cautious bool
}

func (p sqltestPrinter) file() {
	for items := p.Root.Children; len(items) > 0; {
		items = p.item(items)
	}
}

// item lays out the first setup or case of items, with all the directives in front of it. It returns the rest.
func (p sqltestPrinter) item(items []*syntax.Node) []*syntax.Node {
	start := len(p.tokens)
	// Empty lines decide whom a limit serves, so none is added or dropped next to one.
	before, decorated, limited := paragraph, false, false
	for ; len(items) > 0 && items[0].Kind == syntax.Directive; items = items[1:] {
		at := len(p.tokens)
		p.statement(before, items[0], 0)
		switch {
		case p.serves(items[0], syntax.FileOrItem):
			limited = true
			if at > start && !decorated {
				p.tokens[at].before = newLine
			}
			before = newLine
		case p.serves(items[0], syntax.WholeFile):
			if at > start {
				p.tokens[at].before = newLine
			}
			before = paragraph
		default:
			decorated = true
		}
		if decorated {
			before = nextLine
		}
	}
	headEnd := len(p.tokens)
	if len(items) > 0 {
		p.statement(before, items[0], 0)
		items = items[1:]
		headEnd += 2 // the keyword and the name
	}
	if limited && p.cautious {
		for i := start + 1; i < headEnd; i++ {
			p.tokens[i].before = verbatim
		}
	}
	return items
}

// statement lays out a keyword and its arguments, within depth bodies.
func (p sqltestPrinter) statement(before gap, n *syntax.Node, depth int) {
	for _, child := range n.Children {
		switch child.Kind {
		case syntax.Body:
			if n.Kind == syntax.Setup { // a given
				scafPrinter{p.printer}.statements(child)
			} else {
				p.steps(child, depth+1)
			}
		case syntax.Expect:
			p.statement(p.expectGap(child, depth), child, depth)
		case syntax.SQL, syntax.Lines, syntax.Values:
			p.add(space, child)
			p.last().text = layOutBlock(p.Written(child), kindOf(child, n), depth, p.exact)
		default:
			p.add(before, child)
		}
		before = space
		if child.Kind == syntax.Punctuation { // the "@" of a backend
			before = touch
		}
	}
}

// expectGap keeps a step's expectation on its line, unless the author found the step too long for that.
func (p sqltestPrinter) expectGap(expect *syntax.Node, depth int) gap {
	if depth == 0 || strings.Contains(p.Source.Text[p.last().end:expect.Start], "\n") {
		return nextLine
	}
	return space
}

func (p sqltestPrinter) steps(body *syntax.Node, depth int) {
	open := len(p.tokens)
	for _, child := range body.Children {
		if child.IsLeaf() {
			p.add(space, child)
		} else {
			p.statement(newLine, child, depth)
		}
	}
	p.spread(open, len(p.tokens)-1)
}

func kindOf(block, parent *syntax.Node) blockKind {
	switch {
	case block.Kind == syntax.SQL:
		return sqlBlock
	case block.Kind == syntax.Values:
		return valuesBlock
	case parent.Has("raw"):
		return rawBlock
	}
	return linesBlock
}
