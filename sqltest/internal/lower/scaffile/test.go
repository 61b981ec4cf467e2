package scaffile

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// test lowers a test's body. query stands for the scope's query, and is resolved later.
func (m *module) test(node *model.Node, body *syntax.Node, query *model.Step, deco decorators) {
	if len(m.tests) == source.MaxCases {
		m.Faults.Add(m.File.Root.Pos, "the file has more tests than the limit of %d; split it", source.MaxCases)
		return
	}
	main := &model.Step{Pos: node.Pos, Binds: true}
	node.Case = &model.Case{Steps: []*model.Step{main}, Skips: deco.skips, Timeout: deco.timeout, Across: deco.across}
	node.Case.Clock = deco.clock
	if t := deco.tolerance; t != nil {
		node.Case.Tolerance, node.Case.Absolute = t.amount, t.absolute
	}
	m.tests = append(m.tests, testDecl{main, query})
	for n := range body.Parts() {
		m.testItem(node, n)
	}

	if at := slices.IndexFunc(main.Checks, model.ExpectsFailure); at >= 0 && contradicts(main.Checks, main.Checks[at]) {
		m.Faults.Add(main.Checks[at].Position(), "a query that fails returns no rows, so this test cannot also expect columns or rows")
	}
	// A raw assert query may use the test's parameters.
	for _, step := range node.Case.Steps[1:] {
		if step.SQL != "" {
			step.Args = main.Args
		}
	}
}

// A testDecl is a test's main step, and the stand-in for its scope's query.
type testDecl struct{ step, query *model.Step }

func contradicts(checks []model.Check, check model.Check) bool {
	return slices.ContainsFunc(checks, func(c model.Check) bool { return model.Contradict(c, check) })
}

func (m *module) testItem(node *model.Node, n *syntax.Node) {
	main := node.Case.Steps[0]
	switch {
	case n.Kind == syntax.Setup:
		m.setup(node, n)
	case n.Kind == syntax.Assert:
		m.assert(node.Case, n)
	case n.Broken:
	case n.Kind == syntax.Expect:
		main.Checks = append(main.Checks, m.expect(n))
	case n.Child(syntax.Param) != nil:
		m.argument(main, n, false)
	case n.Kind == syntax.Entry:
		main.Checks = append(main.Checks, m.column(n))
	}
}

// column returns what "KEY: VALUE" expects.
func (m *module) column(entry *syntax.Node) model.Column {
	value := entry.Part(1)
	return model.Column{Span: m.Span(value), Name: entry.Part(0).Text, Want: m.value(value, 0)}
}

func (m *module) expect(n *syntax.Node) model.Check {
	switch n.Variant() {
	case "error":
		return model.Error{Span: m.Span(n), Pattern: n.Part(0).Text}
	case "code":
		return m.Code(n, n.Part(0).Text)
	case "notice":
		return model.Notice{Span: m.Span(n), Pattern: n.Part(0).Text}
	case "index":
		return m.Index(n, n.Part(0).Text)
	case "affected":
		return m.Affected(n.Part(0))
	}
	check := m.rows(n.Part(0))
	check.Span, check.Unordered = m.Span(n), n.Has("unordered")
	return check
}

func (m *module) rows(list *syntax.Node) model.Records {
	check := model.Records{Open: list.Start}
	if list.Kind != syntax.List {
		m.Fault(list, `expected "[": rows are a list, such as [{id: 1}]`)
		return check
	}
	for n := range list.Parts() {
		if n.Kind != syntax.Map {
			m.Fault(n, `expected "{": a row names its columns, as {id: 1} does`)
			continue
		}
		// Half of the children are braces and commas.
		row := make([]model.Column, 0, len(n.Children)/2)
		for entry := range n.Parts() {
			row = append(row, m.column(entry))
		}
		check.Rows = append(check.Rows, row)
		check.RowSpans = append(check.RowSpans, m.Span(n))
	}
	return check
}

func (m *module) assert(c *model.Case, n *syntax.Node) {
	step := c.Steps[0]
	if query := n.Child(syntax.SQL, syntax.Call); query != nil {
		step = &model.Step{Pos: m.Pos(n), Binds: true}
		c.Steps = append(c.Steps, step)
		if query.Kind == syntax.SQL {
			step.SQL = query.Text
		} else {
			m.call(step, query, true)
		}
	}
	for expr := range n.Child(syntax.Body).Parts() {
		if expr.Kind == syntax.Expr && !expr.Broken {
			check := model.Assert{Span: m.Span(expr), Expr: expr.Text}
			m.checkExpression(check)
			step.Checks = append(step.Checks, check)
		}
	}
}
