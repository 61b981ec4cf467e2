package scaffile

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// test reads a test's body. query stands for the scope's query, and is resolved later.
func (p *parser) test(n *model.Node, query *model.Step, deco decorators) bool {
	if p.cases++; p.cases > source.MaxCases {
		p.Faults.Add(n.Pos, "the file has more tests than the limit of %d; split it", source.MaxCases)
		p.Offset = len(p.File.Text)
		return false
	}
	main := &model.Step{Pos: n.Pos, Binds: true}
	n.Case = &model.Case{Steps: []*model.Step{main}, Skips: deco.skips, Timeout: deco.timeout}
	p.tests = append(p.tests, testDecl{main, query})
	ok := p.block("test", func() bool { return p.testItem(n) })

	if at := slices.IndexFunc(main.Checks, isError); at >= 0 && !allErrors(main.Checks) {
		p.Faults.Add(main.Checks[at].Position(), "a query that fails returns no rows, so this test cannot also expect columns or rows")
	}
	// A raw assert query may use the test's parameters.
	for _, step := range n.Case.Steps[1:] {
		if step.SQL != "" {
			step.Args = main.Args
		}
	}
	return ok
}

// A testDecl is a test's main step, and the stand-in for its scope's query.
type testDecl struct{ step, query *model.Step }

func isError(c model.Check) bool {
	_, ok := c.(model.Error)
	return ok
}

func allErrors(checks []model.Check) bool {
	return !slices.ContainsFunc(checks, func(c model.Check) bool { return !isError(c) })
}

var testKeywords = []string{"setup", "assert", "expect"}

func (p *parser) testItem(n *model.Node) bool {
	pos, main := p.Pos(), n.Case.Steps[0]
	if p.Take("$") {
		return p.argument(main, pos, false)
	}
	// A column may be called "setup", so what follows a word decides.
	if word := p.identifier(); word != "" && !p.Sees(":") && !p.Sees(".") {
		switch word {
		case "setup":
			return p.setup(n, pos)
		case "assert":
			return p.assert(n.Case, pos)
		case "expect":
			return p.expect(main, pos)
		case "test", "group", "teardown":
			p.Faults.Add(pos, "a test cannot hold a %s; is a } missing above?", word)
		default:
			p.Faults.Add(pos, `expected ":" after %q%s`, source.Shorten(word, 40), source.Suggest(word, testKeywords))
		}
		return false
	}
	p.Offset = pos.Offset
	column, ok := p.column()
	main.Checks = append(main.Checks, column)
	return ok
}

// column reads "KEY: VALUE".
func (p *parser) column() (c model.Column, ok bool) {
	if c.Name, ok = p.key(); !ok || !p.need(":") {
		return c, false
	}
	c.Pos = p.Pos()
	c.Want, ok = p.value(0)
	c.End = p.Offset
	return c, ok
}

// key reads a column's name: quoted, or names joined by dots.
func (p *parser) key() (string, bool) {
	if p.seesString() {
		return p.Quoted()
	}
	key, ok := p.name("a column, a $parameter, an assert or the closing }")
	for ok && p.Take(".") {
		var part string
		part, ok = p.name("a name after the dot")
		key += "." + part
	}
	return key, ok
}

func (p *parser) expect(step *model.Step, pos source.Pos) bool {
	if p.takeWord("error") {
		check, ok := model.Error{Span: model.Span{Pos: pos}}, false
		check.Pattern, ok = p.text("a pattern for the message")
		check.End = p.Offset
		step.Checks = append(step.Checks, check)
		return ok
	}
	check := model.Records{Span: model.Span{Pos: pos}, Unordered: p.takeWord("unordered")}
	if !p.takeWord("rows") {
		return p.Expected(`"rows", "unordered rows" or "error"`)
	}
	ok := p.rows(&check)
	step.Checks = append(step.Checks, check)
	return ok
}

func (p *parser) rows(check *model.Records) bool {
	check.Open = p.Pos().Offset
	ok := p.need("[") && p.sequence("]", func() bool {
		row, pos := []model.Column{}, p.Pos()
		ok := p.need("{") && p.sequence("}", func() bool {
			c, ok := p.column()
			row = append(row, c)
			return ok
		})
		check.Rows, check.RowSpans = append(check.Rows, row), append(check.RowSpans, model.Span{Pos: pos, End: p.Offset})
		return ok
	})
	check.End = p.Offset
	return ok
}

func (p *parser) assert(c *model.Case, pos source.Pos) bool {
	step := c.Steps[0]
	if !p.Sees("{") {
		step = &model.Step{Pos: pos, Binds: true}
		c.Steps = append(c.Steps, step)
		ok := false
		if p.Sees("`") {
			step.SQL, ok = p.raw("a query")
		} else if ref, named := p.reference("{, a query in backticks or a call"); named {
			ok = p.call(step, ref, true)
		}
		if !ok {
			return false
		}
	}
	return p.block("assert", func() bool {
		if p.Take(";") {
			return true
		}
		check, ok := p.expression()
		step.Checks = append(step.Checks, check)
		return ok
	})
}
