package scaffile

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

var bodyKeywords = []string{"setup", "teardown", "test", "group"}

// block reads "{ ITEM... }", going on after an item that is wrong.
func (p *parser) block(what string, item func() bool) bool {
	open, faults := p.Pos(), len(*p.Faults)
	if !p.need("{") {
		return false
	}
	for !p.Take("}") {
		if p.Done() {
			// After another fault, the brace may only have been skipped.
			if len(*p.Faults) == faults {
				p.Faults.Add(open, "this %s has no closing }", what)
			}
			return true
		}
		if start := p.Offset; !item() {
			if p.File.At(start).Line() == open.Line() {
				return false
			}
			p.recover(start)
		}
	}
	return true
}

// body reads a scope or a group, whose tests run query.
func (p *parser) body(n *model.Node, query *model.Step, outer decorators, depth int) bool {
	if depth > source.MaxNesting {
		p.Faults.Add(n.Pos, "groups nest deeper than the limit of %d", source.MaxNesting)
		p.Offset = len(p.File.Text)
		return false
	}
	var pending decorators
	defer p.refuse(&pending)
	what := "group"
	if depth == 1 {
		what = "scope"
	}
	return p.block(what, func() bool {
		pos := p.Pos()
		if p.Sees("@") {
			return p.decorator(&pending)
		}
		switch word := p.identifier(); word {
		case "setup":
			p.refuse(&pending)
			return p.setup(n, pos)
		case "teardown":
			p.refuse(&pending)
			return p.teardown(n, pos)
		case "test", "group":
			inner := pending.take(outer)
			title, ok := p.text("the " + word + "'s name")
			child := &model.Node{Title: title, Pos: pos}
			n.Children = append(n.Children, child)
			if word == "test" {
				return ok && p.test(child, query, inner)
			}
			return ok && p.body(child, query, inner, depth+1)
		case "":
			return p.Expected("a test, a group or the closing }")
		default:
			pending = decorators{}
			p.Faults.Add(pos, "unknown word %q%s", source.Shorten(word, 40), source.Suggest(word, bodyKeywords))
			return false
		}
	})
}

// A setupDecl is one item of a node's setup: a step, or a module whose own setup runs.
type setupDecl struct {
	node   *model.Node
	step   *model.Step
	module reference
}

func (p *parser) setup(n *model.Node, pos source.Pos) bool {
	if !p.Sees("{") {
		return p.setupItem(n, pos)
	}
	return p.block("setup", func() bool { return p.Take(";") || p.setupItem(n, p.Pos()) })
}

func (p *parser) setupItem(n *model.Node, pos source.Pos) (ok bool) {
	decl := setupDecl{node: n, step: &model.Step{Pos: pos, Label: "setup", Binds: true}}
	switch {
	case p.Sees("`"):
		decl.step.SQL, ok = p.raw("a query")
	case p.Take("go:"):
		if decl.step = model.GoSetup(pos, "go:"+p.While(source.IsNameChar)); decl.step == nil {
			return p.Expected("the Go setup's name")
		}
		ok = true
	default:
		var ref reference
		if ref, ok = p.reference("a query in backticks, a module or a call"); ok && ref.module == "" && !p.Sees("(") {
			decl.step, decl.module = nil, reference{pos: ref.pos, module: ref.name}
		} else if ok {
			decl.step.Label = "setup " + p.File.Text[ref.pos.Offset:p.Offset]
			ok = p.call(decl.step, ref, false)
		}
	}
	p.setups = append(p.setups, decl)
	return ok
}

func (p *parser) teardown(n *model.Node, pos source.Pos) bool {
	sql, ok := p.raw("the teardown's query")
	n.Teardowns = append(n.Teardowns, &model.Step{Pos: pos, Label: "teardown", SQL: sql, Binds: true})
	return ok
}

func (p *parser) reference(what string) (ref reference, ok bool) {
	ref.pos = p.Pos()
	ref.name, ok = p.name(what)
	if end := p.Offset; ok && p.Take(".") {
		ref.module = ref.name
		ref.name, ok = p.name("a query's name")
	} else {
		p.Offset = end
	}
	return ref, ok
}

// call reads "($p: VALUE, ...)" after ref. With columns, a VALUE may name one.
func (p *parser) call(step *model.Step, ref reference, columns bool) bool {
	p.uses = append(p.uses, use{step, ref})
	return p.need("(") && p.sequence(")", func() bool {
		pos := p.Pos()
		p.Take("$")
		return p.argument(step, pos, columns)
	})
}

// argument reads "NAME: VALUE".
func (p *parser) argument(step *model.Step, pos source.Pos, columns bool) bool {
	arg := model.Arg{Pos: pos, Name: p.While(isIdentifierChar)}
	if arg.Name == "" {
		return p.Expected("a parameter such as $id")
	}
	if !p.need(":") {
		return false
	}
	mark, ok := p.Pos().Offset, false
	if _, literal := constants[p.identifier()]; columns && !literal && p.Offset > mark {
		p.Offset = mark
		arg.Column, ok = p.key()
	} else {
		p.Offset = mark
		arg.Value, ok = p.value(0)
	}
	for _, first := range step.Args {
		if ok && first.Name == arg.Name && (first.Value.Text != arg.Value.Text || first.Value.Kind != arg.Value.Kind || first.Column != arg.Column) {
			p.Faults.Add(pos, "$%s already has another value, at line %d", arg.Name, first.Pos.Line())
		}
	}
	step.Args = append(step.Args, arg)
	return ok
}
