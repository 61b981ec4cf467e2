package syntax

import (
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

func (p *parser) scafFile() {
	for !p.done() {
		if start := p.offset; !p.topItem() {
			p.skipItem(start)
		}
	}
}

func (p *parser) topItem() bool {
	word := p.peekIdentifier()
	// A query may be called "given", and so may its scope.
	if keyword := Scaf.Keyword(Top, word); keyword != nil && (word != "given" || !p.follows(word, "{")) {
		return p.construct(keyword, 0)
	}
	switch {
	case p.sees("@"):
		return p.directive()
	case word == "":
		return p.expected("an import, a query, a setup or a scope")
	case p.follows(word, "{"):
		return p.node(Scope, func() bool {
			p.token(Name, word)
			return p.body("scope", func() bool { return p.scopeItem(InScope, 1) })
		})
	case Scaf.Keyword(InScope, word) != nil:
		return p.fail(p.offset, "a %s must stand in a scope, which is named after its query: Name { %[1]s ... }", word)
	}
	return p.unknown(word, names(Scaf.Keywords(Top)))
}

// scopeItem reads one item of a scope or a group, which has depth-1 others around it.
func (p *parser) scopeItem(in string, depth int) bool {
	word := p.peekIdentifier()
	if keyword := Scaf.Keyword(in, word); keyword != nil {
		return p.construct(keyword, depth)
	}
	switch {
	case p.sees("@"):
		return p.directive()
	case word == "":
		return p.expected("a test, a group or the closing }")
	}
	return p.unknown(word, names(Scaf.Keywords(in)))
}

func (p *parser) testItem() bool {
	word := p.peekIdentifier()
	// A column may be called "setup", so what follows a word decides.
	if word == "" || p.follows(word, ":", ".") {
		return p.node(Entry, func() bool {
			if p.sees("$") {
				return p.param() && p.need(":") && p.value(0)
			}
			return p.key("a column, a $parameter, an assert or the closing }") && p.need(":") && p.value(0)
		})
	}
	if keyword := Scaf.Keyword("test", word); keyword != nil {
		return p.construct(keyword, 0)
	}
	start := p.offset
	p.token(Unknown, word)
	if Scaf.Keyword(InScope, word) != nil {
		return p.fail(start, "a test cannot hold a %s; is a } missing above?", word)
	}
	return p.fail(start, `expected ":" after %q%s`, source.Shorten(word, 40), source.Suggest(word, names(Scaf.Keywords("test"))))
}

// construct reads a keyword, which comes next, and all that belongs to it.
func (p *parser) construct(keyword *Word, depth int) bool {
	return p.node(keyword.Kind, func() bool {
		p.token(Keyword, keyword.Name)
		switch keyword.Kind {
		case Import:
			return p.importArgs()
		case Query:
			return p.queryArgs()
		case Setup:
			if keyword.Name == "given" {
				return p.givenItem()
			}
			return p.setupArgs()
		case Teardown:
			return p.backticks("the teardown's query")
		case Group:
			return p.groupArgs(depth + 1)
		case Case:
			return p.text("the test's name") && p.body("test", p.testItem)
		case Assert:
			return p.assertArgs()
		default:
			return p.expectArgs()
		}
	})
}

func (p *parser) importArgs() bool {
	if alias := p.peekIdentifier(); alias != "" {
		p.token(Name, alias)
	}
	return p.text("the imported file's path")
}

func (p *parser) queryArgs() bool {
	if p.take("*") {
		return (p.takeKeyword("from") || p.expected(`"from"`)) && p.text("the query file's path")
	}
	if !p.identifier("the query's name") {
		return false
	}
	if p.takeKeyword("from") {
		return p.text("the query file's path")
	}
	return p.backticks("the query's text")
}

func (p *parser) setupArgs() bool {
	if p.sees("{") {
		return p.body("setup", func() bool { return p.take(";") || p.setupItem() })
	}
	return p.setupItem()
}

func (p *parser) setupItem() bool {
	if name := p.peekIdentifier(); name != "" && p.follows(name, "=") {
		return p.node(Kept, func() bool {
			p.token(Name, name)
			return p.need("=") && p.setupQuery()
		})
	}
	return p.setupQuery()
}

func (p *parser) setupQuery() bool {
	switch {
	case p.sees("`"):
		return p.backticks("a query")
	case p.sees("go:"):
		name := p.run(p.offset+len("go:"), isNameChar)
		if name == "" {
			p.offset += len("go:")
			return p.expected("the Go setup's name")
		}
		p.token(Name, "go:"+name)
		return true
	}
	return p.node(Call, func() bool {
		if !p.path("a query in backticks, a module or a call") {
			return false
		}
		namesModule := len(p.last().Children) == 1 && !p.sees("(")
		return namesModule || p.arguments()
	})
}

func (p *parser) groupArgs(depth int) bool {
	start := p.last().Start
	if !p.text("the group's name") {
		return false
	}
	if depth > source.MaxNesting {
		p.offset = len(p.src.Text)
		return p.fail(start, "groups nest deeper than the limit of %d", source.MaxNesting)
	}
	return p.body("group", func() bool { return p.scopeItem("group", depth) })
}

func (p *parser) assertArgs() bool {
	ok := true
	switch {
	case p.sees("`"):
		ok = p.backticks("a query")
	case !p.sees("{"):
		ok = p.node(Call, func() bool { return p.path("{, a query in backticks or a call") && p.arguments() })
	}
	return ok && p.body("assert", func() bool { return p.take(";") || p.expression() })
}

func (p *parser) expectArgs() bool {
	kind := Scaf.Keyword("expect", p.peekIdentifier())
	if kind == nil {
		return p.expected("one of " + quoteAll(Scaf.Keywords("expect")))
	}
	p.token(Keyword, kind.Name)
	return p.args(kind)
}

// body reads "{ ITEM... }", going on after an item that is wrong.
func (p *parser) body(what string, item func() bool) bool {
	open, faults := p.next(), len(*p.faults)
	return p.node(Body, func() bool {
		if !p.need("{") {
			return false
		}
		for !p.take("}") {
			if p.done() {
				// After another fault, the brace may only have been skipped.
				if len(*p.faults) == faults {
					p.fail(open, "this %s has no closing }", what)
				}
				return false
			}
			start := p.offset
			if item() {
				continue
			}
			// On the brace's own line, the layout tells only where the whole body ends.
			if p.src.At(start).Line() == p.src.At(open).Line() {
				return false
			}
			p.skipItem(start)
		}
		return true
	})
}

// skipItem skips the item that began at start, so that one fault gives one
// message. It goes by layout: to the next line that is indented no further.
func (p *parser) skipItem(start int) {
	indent := len(p.indentation(start))
	for !p.done() {
		own := len(p.indentation(p.offset))
		startsLine := p.src.At(p.offset).LineStart()+own == p.offset
		closes := p.sees("}") || p.sees("]") || p.sees(")")
		if p.offset > start && startsLine && (own < indent || own == indent && !closes) {
			break
		}
		// A query may span lines, indented in any way.
		p.offset += len(p.run(p.offset, func(r rune) bool { return r != '\n' && r != '`' }))
		if rest, ok := strings.CutPrefix(p.rest(), "`"); ok {
			p.offset += 1 + strings.IndexByte(rest, '`') + 1
		}
	}
	p.skipped()
}

// indentation returns the white space that the line of an offset starts with.
func (p *parser) indentation(offset int) string {
	return p.run(p.src.At(offset).LineStart(), func(r rune) bool { return r == ' ' || r == '\t' })
}

func isIdentifierChar(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

// peekIdentifier returns the name of .scaf that comes next, if one does.
func (p *parser) peekIdentifier() string {
	word := p.run(p.next(), isIdentifierChar)
	if word == "" || isDigit(rune(word[0])) {
		return ""
	}
	return word
}

func (p *parser) identifier(what string) bool {
	name := p.peekIdentifier()
	if name == "" {
		return p.expected(what)
	}
	p.token(Name, name)
	return true
}

// backticks reads a query.
func (p *parser) backticks(what string) bool {
	if !p.sees("`") {
		return p.expected(what + " in backticks")
	}
	start := p.offset
	text, ok := p.raw()
	if ok {
		p.leaf(SQL, start, text)
	}
	return ok
}

// raw reads the text in backticks that starts at the offset.
func (p *parser) raw() (string, bool) {
	start := p.offset
	p.offset++
	text, _, closed := strings.Cut(p.rest(), "`")
	if !closed {
		return "", p.fail(start, "this query has no closing backtick")
	}
	p.offset += len(text) + 1
	return text, true
}
