package sqltestfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// testCase reads a case of the given kind, and takes the pending decorators.
func (p *parser) testCase(pos source.Pos, kind string) bool {
	deco := p.pending
	p.pending = decorators{}
	name, ok := p.name("the " + kind + "'s name")
	if !ok {
		return false
	}
	p.claim(pos, name)
	if len(deco.vars) > 0 && kind != "matrix" {
		p.Faults.Add(deco.vars[0].pos, "@var applies to a matrix, not to a %s", kind)
	}
	if deco.body.Concurrent > 0 && kind != "test" {
		p.Faults.Add(pos, "@concurrent applies to a test, not to a %s", kind)
	}
	c := declared{title: name, pos: pos, setups: deco.setups, body: &deco.body, ownTolerance: deco.ownTolerance}
	if kind == "scenario" {
		if c.body.Steps, ok = p.scenario(pos); ok {
			p.cases = append(p.cases, c)
		}
		return ok
	}

	sql, ok := p.block("the " + kind + "'s SQL")
	if !ok {
		return false
	}
	step := &model.Step{Pos: pos, SQL: sql.text}
	span := model.Span{Pos: pos, End: p.Offset}
	c.body.Steps = []*model.Step{step}
	switch kind {
	case "matrix":
		p.matrix(c, span, deco.vars)
		return true
	case "test":
		if p.peekWord() != "expect" {
			p.Faults.Add(pos, "test %q has no expect block%s", name, source.Suggest(p.peekWord(), []string{"expect"}))
			return false
		}
		ok = p.expectations(step)
	default:
		step.Checks = []model.Check{model.Snapshot{Span: span, Name: name, PlanOnly: kind == "snapshot-eqp"}}
	}
	p.cases = append(p.cases, c)
	return ok
}

func (p *parser) claim(pos source.Pos, name string) {
	if first, twice := p.names[name]; twice {
		p.Faults.Add(pos, "a case named %q is already defined at line %d", name, first.Line())
		return
	}
	p.names[name] = pos
}

// expectations reads the expect blocks after a step, if there are any.
func (p *parser) expectations(step *model.Step) bool {
	for pos := p.Pos(); p.takeWord("expect"); pos = p.Pos() {
		backend := ""
		if p.Take("@") {
			var ok bool
			if backend, ok = p.name("a backend's name"); !ok {
				return false
			}
		}
		check, ok := p.expectation(pos)
		switch {
		case !ok:
			return false
		case backend == "" && len(step.Checks) > 0:
			p.Faults.Add(pos, "there is already an expect block, at line %d", step.Check().Position().Line())
		case backend == "":
			step.Checks = []model.Check{check}
		case slices.ContainsFunc(step.Overrides, func(o model.Override) bool { return o.Backend == backend }):
			p.Faults.Add(pos, "there is already an expect block for @%s", backend)
		default:
			step.Overrides = append(step.Overrides, model.Override{Backend: backend, Check: check})
		}
	}
	if len(step.Overrides) > 0 && len(step.Checks) == 0 {
		p.Faults.Add(step.Overrides[0].Check.Position(), "add an expect block without @%s, for the other backends", step.Overrides[0].Backend)
	}
	return true
}

var expectKinds = []string{"raw", "unordered", "pattern", "error"}

func (p *parser) expectation(pos source.Pos) (model.Check, bool) {
	kindPos := p.Pos()
	kind := p.While(source.IsNameChar)
	if kind != "" && !slices.Contains(expectKinds, kind) {
		p.Faults.Add(kindPos, "unknown kind of expectation %q%s", source.Shorten(kind, 40), source.Suggest(kind, expectKinds))
		return nil, false
	}
	b, ok := p.block("the expectation")
	span, lines := model.Span{Pos: pos, End: p.Offset}, b.lines(kind == "raw")
	switch kind {
	case "error":
		return model.Error{Span: span, Pattern: strings.Join(lines, "\n")}, ok
	case "pattern":
		re, err := regexp.Compile(strings.TrimSpace(strings.Join(lines, "\n")))
		if err != nil {
			p.Faults.Add(p.File.At(b.first), "%s", source.Shorten(err.Error(), 200))
		}
		return model.Pattern{Span: span, Regexp: re}, ok
	}
	return model.Output{Span: span, Lines: lines, Raw: kind == "raw", Unordered: kind == "unordered", Open: b.open, First: b.first}, ok
}
