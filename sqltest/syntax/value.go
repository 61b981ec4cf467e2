package syntax

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// number takes all that touches a number, so that "12abc" is refused whole.
var number = regexp.MustCompile(`^[-+]?(?:0[xX][\w.]*|\.?\d(?:[eE][-+]|[\w.])*)`)

// Constants are the words that are values in .scaf.
var Constants = []string{"null", "true", "false"}

// maxValueDepth allows for the list and the map that rows stand in.
const maxValueDepth = source.MaxNesting + 2

// value reads a value of .scaf that stands in depth others.
func (p *parser) value(depth int) bool {
	start := p.next()
	switch {
	case depth > maxValueDepth:
		return p.fail(start, "values nest deeper than the limit of %d", source.MaxNesting)
	case p.seesString():
		return p.text("a string")
	case p.sees("<"):
		return p.wildcard()
	case p.sees("["):
		return p.sequence(List, "[", "]", func() bool { return p.value(depth + 1) })
	case p.sees("{"):
		return p.sequence(Map, "{", "}", func() bool {
			return p.node(Entry, func() bool { return p.key("a key") && p.need(":") && p.value(depth+1) })
		})
	}
	word := p.peekIdentifier()
	if word == "" {
		written := p.peekNumber()
		if written == "" {
			return p.expected("a value")
		}
		p.token(Number, written)
		return true
	}
	// A word alone is most likely text without its quotes, of which more may follow.
	if !slices.Contains(Constants, word) && !p.follows(word, ".") {
		p.token(Unknown, word)
		return p.fail(start, "%s", NotAValue(word))
	}
	return p.path("a value")
}

// Wildcards stand for any value of a sort, in both formats.
var Wildcards = []string{"<any>", "<uuid>", "<time>", "<number>", "<null>"}

func (p *parser) wildcard() bool {
	start := p.next()
	written := "<" + p.run(start+len("<"), isIdentifierChar)
	if strings.HasPrefix(p.src.Text[start+len(written):], ">") {
		written += ">"
	}
	if !slices.Contains(Wildcards, written) {
		p.token(Unknown, written)
		return p.fail(start, "unknown wildcard %s (there are %s)", source.Shorten(written, 40), strings.Join(Wildcards, ", "))
	}
	p.token(Wildcard, written)
	return true
}

func (p *parser) peekNumber() string {
	// Most are digits alone, for which the expression would take a tenth of a file's time.
	digits := p.run(p.offset, isDigit)
	if after := p.rest()[len(digits):]; digits != "" && after != "" && strings.IndexByte(" \n,)]}", after[0]) >= 0 {
		return digits
	}
	return number.FindString(p.rest())
}

// NotAValue returns the message for a name that stands where a value must.
func NotAValue(name string) string {
	return source.Shorten(name, 40) + " is not a value (text goes in quotes)" + source.Suggest(name, Constants)
}

// sequence reads items in brackets, with commas between them. A last comma is allowed.
func (p *parser) sequence(kind Kind, opener, closer string, item func() bool) bool {
	return p.node(kind, func() bool {
		if !p.need(opener) {
			return false
		}
		for !p.take(closer) {
			if !item() {
				return false
			}
			if !p.take(",") && !p.sees(closer) {
				return p.expected(`"," or "` + closer + `"`)
			}
		}
		return true
	})
}

// key reads a column's name: quoted, or names joined by dots.
func (p *parser) key(what string) bool {
	if p.seesString() {
		return p.text(what)
	}
	return p.path(what)
}

func (p *parser) path(what string) bool {
	dotted := ""
	ok := p.node(Path, func() bool {
		for p.identifier(what) {
			dotted += p.last().Text
			if !p.take(".") {
				return true
			}
			dotted += "."
			what = "a name after the dot"
		}
		return false
	})
	if dotted != "" {
		p.last().Text = dotted
	}
	return ok
}

// arguments reads "($p: VALUE, ...)", where a VALUE may also name a column.
func (p *parser) arguments() bool {
	return p.sequence(Arguments, "(", ")", func() bool {
		return p.node(Entry, func() bool {
			if !p.param() || !p.need(":") {
				return false
			}
			if p.peekIdentifier() != "" {
				return p.path("a value")
			}
			return p.value(0)
		})
	})
}

// param reads a parameter's name. In a call, it needs no "$".
func (p *parser) param() bool {
	start := p.next()
	if p.sees("$") {
		p.offset++
	}
	name := p.run(p.offset, isIdentifierChar)
	if name == "" {
		return p.expected("a parameter such as $id")
	}
	p.offset += len(name)
	p.leaf(Param, start, name)
	return true
}

const maxExpression = 64 << 10

// expression reads up to the ";" or "}" that ends one of an assert's expressions.
func (p *parser) expression() bool {
	start := p.next()
	// Braces are counted apart, so that an open parenthesis cannot swallow the rest of the file.
	end, depth, braces, deepest := start, 0, 0, 0
	for !p.done() && (depth > 0 || !p.sees(";")) && (braces > 0 || !p.sees("}")) {
		ok := true
		switch c := p.rest()[0]; c {
		case '"', '\'':
			_, ok = p.quoted()
		case '`':
			_, ok = p.raw()
		default:
			depth += nesting(c, "([{", ")]}")
			braces += nesting(c, "{", "}")
			deepest = max(deepest, depth)
			p.offset++
		}
		if !ok {
			return false
		}
		end = p.offset
	}
	p.offset = end
	expr := p.leaf(Expr, start, p.src.Text[start:end])
	if deepest > source.MaxNesting || len(expr.Text) > maxExpression {
		p.fail(start, "this expression is past the limits of %d KiB and %d levels", maxExpression>>10, source.MaxNesting)
		expr.Broken = true
	}
	return true
}

func nesting(c byte, openers, closers string) int {
	switch {
	case strings.IndexByte(openers, c) >= 0:
		return 1
	case strings.IndexByte(closers, c) >= 0:
		return -1
	}
	return 0
}
