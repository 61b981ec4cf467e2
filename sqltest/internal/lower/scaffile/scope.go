package scaffile

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

func (m *module) scope(n *syntax.Node, deco decorators) {
	name := n.Child(syntax.Name).Text
	scope := &model.Node{Title: name, Pos: m.Pos(n)}
	m.File.Root.Children = append(m.File.Root.Children, scope)
	query := &model.Step{}
	m.uses = append(m.uses, use{query, reference{pos: scope.Pos, name: name}})
	m.body(scope, n.Child(syntax.Body), query, deco)
}

// body lowers the items of a scope or a group, whose tests run query.
func (m *module) body(parent *model.Node, body *syntax.Node, query *model.Step, outer decorators) {
	var pending decorators
	for n := range body.Parts() {
		if m.decorate(&pending, n) {
			continue
		}
		switch n.Kind {
		case syntax.Setup:
			m.refuse(&pending)
			m.setup(parent, n)
		case syntax.Teardown:
			m.refuse(&pending)
			m.teardown(parent, n)
		case syntax.Directive:
			m.Fault(n, "%s belongs at the top of the file", n.Text)
		default:
			m.testOrGroup(parent, n, query, pending.take(outer))
		}
	}
	m.refuse(&pending)
}

func (m *module) testOrGroup(parent *model.Node, n *syntax.Node, query *model.Step, deco decorators) {
	title, body := n.Child(syntax.String), n.Child(syntax.Body)
	if title == nil {
		return
	}
	child := &model.Node{Title: title.Text, Pos: m.Pos(n)}
	parent.Children = append(parent.Children, child)
	if n.Kind == syntax.Group {
		m.body(child, body, query, deco)
	} else {
		m.test(child, body, query, deco)
	}
}

// A setupDecl is one item of a node's setup: a step, or a module whose own setup runs.
type setupDecl struct {
	node   *model.Node
	step   *model.Step
	module reference
}

func (m *module) setup(node *model.Node, n *syntax.Node) {
	if n.Text == "given" {
		step := &model.Step{Pos: m.Pos(n), Label: "given", Given: m.given(n.Part(0))}
		m.setups = append(m.setups, setupDecl{node: node, step: step})
		return
	}
	if item := n.Child(syntax.SQL, syntax.Name, syntax.Call, syntax.Kept); item != nil {
		m.setupItem(node, item, m.Pos(n))
	}
	for item := range n.Child(syntax.Body).Parts() {
		m.setupItem(node, item, m.Pos(item))
	}
}

func (m *module) setupItem(node *model.Node, item *syntax.Node, pos source.Pos) {
	var row *syntax.Node
	if item.Kind == syntax.Kept && !item.Broken {
		row, item = item.Part(0), item.Part(1)
	}
	decl := setupDecl{node: node, step: &model.Step{Pos: pos, Label: "setup", Binds: true}}
	switch {
	case item.Kind == syntax.SQL:
		decl.step.SQL = item.Text
	case item.Kind == syntax.Name:
		decl.step = model.GoSetup(pos, item.Text)
	case item.Kind != syntax.Call || item.Broken:
		return
	case item.Child(syntax.Arguments) == nil:
		decl.step, decl.module = nil, reference{pos: m.Pos(item), module: item.Child(syntax.Path).Text}
	default:
		decl.step.Label = "setup " + item.Child(syntax.Path).Text
		m.call(decl.step, item, false)
	}
	if row != nil {
		m.keep(decl.step, row)
	}
	m.setups = append(m.setups, decl)
}

func (m *module) teardown(node *model.Node, n *syntax.Node) {
	if sql := n.Child(syntax.SQL); sql != nil {
		node.Teardowns = append(node.Teardowns, &model.Step{Pos: m.Pos(n), Label: "teardown", SQL: sql.Text, Binds: true})
	}
}

// call makes step run the query that n calls. With columns, an argument may name one.
func (m *module) call(step *model.Step, n *syntax.Node, columns bool) {
	if n.Broken {
		return
	}
	ref := reference{pos: m.Pos(n), name: n.Child(syntax.Path).Text}
	if module, name, dotted := strings.Cut(ref.name, "."); dotted {
		ref.module, ref.name = module, name
	}
	m.uses = append(m.uses, use{step, ref})
	for entry := range n.Child(syntax.Arguments).Parts() {
		m.argument(step, entry, columns)
	}
}

// argument gives step the parameter of "$NAME: VALUE".
func (m *module) argument(step *model.Step, entry *syntax.Node, columns bool) {
	arg, value := model.Arg{Pos: m.Pos(entry), Name: entry.Part(0).Text}, entry.Part(1)
	if _, literal := constants[value.Text]; columns && value.Kind == syntax.Path && !literal {
		arg.Column = value.Text
	} else {
		arg.Value = m.value(value, 0)
	}
	if wildcard, ok := model.Find(arg.Value, model.Wildcard); ok {
		m.Fault(value, "%s can only be expected; a parameter needs a value", wildcard.Text)
	}
	for _, first := range step.Args {
		if first.Name == arg.Name && (first.Value.Text != arg.Value.Text || first.Value.Kind != arg.Value.Kind || first.Column != arg.Column) {
			m.Fault(entry, "$%s already has another value, at line %d", arg.Name, first.Pos.Line())
		}
	}
	step.Args = append(step.Args, arg)
}
