package reformat

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

type scafPrinter struct{ *printer }

// level lays out the items of the file, of a scope or of a group.
func (p scafPrinter) level(parent *syntax.Node) {
	before := newLine
	// heads are the first tokens of an item's decorators, and then its own.
	var heads []int
	for n := range parent.Parts() {
		heads = append(heads, len(p.tokens))
		p.node(newLine, n)
		if n.Kind == syntax.Directive && !p.serves(n, syntax.WholeFile) {
			continue
		}
		p.tokens[heads[0]].before, before = before, newLine
		if n.Kind == syntax.Scope || n.Kind == syntax.Group || n.Kind == syntax.Case {
			for _, at := range heads {
				p.tokens[at].before = nextLine
			}
			p.tokens[heads[0]].before, before = paragraph, paragraph
		}
		heads = nil
	}
}

// node lays out any node. Unless its kind has a rule, one space stands between its children.
func (p scafPrinter) node(before gap, n *syntax.Node) {
	if n.IsLeaf() {
		p.add(before, n)
		return
	}
	if n.Kind == syntax.List || n.Kind == syntax.Map || n.Kind == syntax.Arguments {
		p.list(before, n)
		return
	}
	for i, child := range n.Children {
		isColon := child.Kind == syntax.Punctuation && child.Text == ":"
		if i > 0 && (n.Kind == syntax.Path || n.Kind == syntax.Call || isColon) {
			before = touch
		}
		if child.Kind == syntax.Body {
			p.body(child, n.Kind)
		} else {
			p.node(before, child)
		}
		before = space
	}
}

func (p scafPrinter) body(body *syntax.Node, of syntax.Kind) {
	if of == syntax.Setup || of == syntax.Assert {
		p.statements(body)
		return
	}
	open := len(p.tokens)
	p.add(space, body.Children[0])
	if of == syntax.Case {
		for item := range body.Parts() {
			p.node(newLine, item)
		}
	} else {
		p.level(body)
	}
	p.add(newLine, body.Children[len(body.Children)-1])
	p.spread(open, len(p.tokens)-1)
}

// list lays out items with commas between them. If they take several lines, the last has a comma too.
func (p scafPrinter) list(before gap, n *syntax.Node) {
	open := len(p.tokens)
	items, commas := p.bracketed(before, n, touch)
	last := &p.tokens[len(p.tokens)-2]
	switch spread := p.arrange(open, items, commas); {
	case spread && len(commas) < len(items):
		last.text += ","
	case !spread && len(items) > 0 && len(commas) == len(items):
		last.text = ""
	}
}

// statements lays out the body of a setup or an assert.
func (p scafPrinter) statements(body *syntax.Node) {
	open := len(p.tokens)
	items, semicolons := p.bracketed(space, body, space)
	if !p.arrange(open, items, semicolons) && items == nil {
		p.last().before = touch
	}
}

// bracketed puts n on one line, with the gap inside next to its brackets. It
// returns the tokens at which its items start, and those that separate them.
func (p scafPrinter) bracketed(before gap, n *syntax.Node, inside gap) (items, separators []int) {
	end := len(n.Children) - 1
	p.add(before, n.Children[0])
	next := inside
	for _, child := range n.Children[1:end] {
		if child.Kind == syntax.Punctuation {
			separators = append(separators, len(p.tokens))
			p.add(touch, child)
			continue
		}
		items = append(items, len(p.tokens))
		p.node(next, child)
		next = space
	}
	p.add(inside, n.Children[end])
	return items, separators
}

// arrange spreads the items up to the last token over lines, if the author had a line break between any two.
func (p scafPrinter) arrange(open int, items, separators []int) (spread bool) {
	end := len(p.tokens) - 1
	broken := func(i int) bool { return strings.Contains(p.gapBefore(i), "\n") }
	if !broken(end) && !slices.ContainsFunc(items, broken) && !slices.ContainsFunc(separators, broken) {
		return false
	}
	for _, at := range items {
		p.tokens[at].before = newLine
	}
	p.spread(open, end)
	return true
}
