package syntax

import (
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

func (p *parser) sqltestFile() {
	for !p.done() {
		if start := p.offset; !p.sqltestItem() {
			p.skipToItem(start)
		}
	}
}

// sqltestItem reads one directive, setup or case.
func (p *parser) sqltestItem() bool {
	if p.sees("@") {
		return p.directive()
	}
	name := p.peekName()
	if word := SQLTest.Keyword(Top, name); word != nil {
		return p.statement(word)
	}
	switch name {
	case "expect":
		return p.fail(p.offset, "this expect follows no test")
	case "":
		return p.expected("a test, a setup or a directive")
	}
	return p.unknown(name, append(names(SQLTest.Keywords(Top)), "expect"))
}

// statement reads a keyword, which comes next, and its arguments.
func (p *parser) statement(word *Word) bool {
	return p.node(word.Kind, func() bool {
		p.token(Keyword, word.Name)
		return p.args(word)
	})
}

// skipToItem moves on to the next line that starts an item, so that one fault gives one message.
func (p *parser) skipToItem(start int) {
	for !p.done() {
		startsLine := strings.HasSuffix(strings.TrimRight(p.src.Text[:p.offset], " \t"), "\n")
		if p.offset > start && startsLine && (p.sees("@") || SQLTest.Keyword(Top, p.peekName()) != nil) {
			break
		}
		p.skipLine()
	}
	p.skipped()
}

// steps reads the braces of a case, and between them the keywords that stand in it.
func (p *parser) steps(keyword, what string) bool {
	return p.node(Body, func() bool {
		if !p.take("{") {
			return p.expected(what + " in { }")
		}
		for !p.take("}") {
			word := SQLTest.Keyword(keyword, p.peekName())
			if word == nil {
				return p.expected(quoteAll(SQLTest.Keywords(keyword)) + " or the " + keyword + "'s closing }")
			}
			if !p.statement(word) {
				return false
			}
		}
		return true
	})
}

func quoteAll(words []*Word) string {
	list := names(words)
	for i, name := range list {
		list[i] = strconv.Quote(name)
	}
	return strings.Join(list, ", ")
}

// expects reads the expectations of a test or a step, whose tokens so far are head.
func (p *parser) expects(arg Arg, head []*Node) bool {
	if word := p.peekName(); word != "expect" && !arg.Optional {
		return p.fail(head[0].Start, "%s %q has no expect block%s", head[0].Text, head[1].Text, source.Suggest(word, []string{"expect"}))
	}
	for p.peekName() == "expect" {
		if !p.node(Expect, p.sqltestExpect) {
			return false
		}
	}
	return true
}

func (p *parser) sqltestExpect() bool {
	p.token(Keyword, "expect")
	if p.take("@") && !p.name("a backend's name", "") {
		return false
	}
	kind := p.peekName()
	if kind == "" {
		return p.args(SQLTest.Keyword("test", "expect"))
	}
	word := SQLTest.Keyword("expect", kind)
	if word == nil {
		hint := source.Suggest(kind, names(SQLTest.Keywords("expect")))
		return p.fail(p.offset, "unknown kind of expectation %q%s", source.Shorten(kind, 40), hint)
	}
	p.token(Keyword, kind)
	return p.args(word)
}

// maxBraceDepth is above what SQLite's JSON functions accept, so that their limit can be tested.
const maxBraceDepth = 10_000

// block reads "{ ... }" as one token.
func (p *parser) block(kind Kind, what string) bool {
	if !p.sees("{") {
		return p.expected(what + " in { }")
	}
	open := p.offset
	length, depth := MeasureBlock(p.rest())
	if length < 0 {
		return p.fail(open, `this block has no closing }; write a brace that stands alone as \{ or \}`)
	}
	p.offset += length
	block := p.leaf(kind, open, p.src.Text[open+1:p.offset-1])
	if depth > maxBraceDepth {
		p.fail(open, "braces nest deeper than the limit of %d", maxBraceDepth)
		block.Text = ""
	}
	return true
}

// MeasureBlock measures the block of .sqltest that text starts with. The length is -1 if it does not end.
func MeasureBlock(text string) (length, deepest int) {
	depth := 0
	for i := 0; i < len(text); i++ {
		if !structural[text[i]] {
			continue
		}
		switch text[i] {
		case '\\':
			i++ // an escaped brace does not count, and no other character would
		case '{':
			depth++
			deepest = max(deepest, depth)
		case '}':
			depth--
			if depth == 0 {
				return i + 1, deepest
			}
		}
	}
	return -1, deepest
}

// structural spares most bytes of a file, which are in blocks, the switch above.
var structural = [256]bool{'\\': true, '{': true, '}': true}
