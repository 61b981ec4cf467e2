package sqltestfile

import (
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// testCase declares a case, which takes the pending decorators.
func (l *lowerer) testCase(n *syntax.Node) {
	deco := l.pending
	l.pending = decorators{}
	name, pos, kind := n.Child(syntax.Name), l.Pos(n), n.Text
	if name == nil {
		return
	}
	l.claim(pos, name.Text)
	if len(deco.vars) > 0 && kind != "matrix" {
		l.Faults.Add(deco.vars[0].pos, "@var applies to a matrix, not to this %s", kind)
	}
	if deco.body.Concurrent > 0 && kind != "test" {
		l.Fault(n, "@concurrent applies to a test, not to this %s", kind)
	}
	if deco.body.Goals.Any() && kind != "test" && kind != "load" {
		l.Faults.Add(deco.body.Goals.Pos, "@rate and @p99 apply to a test or a load, not to this %s", kind)
	}
	if n.Broken {
		return
	}
	body := deco.body
	c := declared{title: name.Text, pos: pos, setups: deco.setups, body: &body, ownTolerance: deco.ownTolerance}
	switch kind {
	case "scenario":
		body.Steps = l.scenario(n)
	case "interleave", "load":
		l.mix(&body, n)
	case "matrix":
		body.Steps = []*model.Step{l.step(n)}
		l.matrix(c, l.Span(n), deco.vars)
		return
	case "snapshot", "snapshot-eqp":
		body.Steps = []*model.Step{l.step(n)}
		body.Steps[0].Checks = []model.Check{model.StoredPlan{Span: l.Span(n), Name: name.Text, PlanOnly: kind == "snapshot-eqp"}}
	default:
		body.Steps = []*model.Step{l.step(n)}
	}
	l.cases = append(l.cases, c)
}

func (l *lowerer) claim(pos source.Pos, name string) {
	if first, twice := l.names[name]; twice {
		l.Faults.Add(pos, "a case named %q is already defined at line %d", name, first.Line())
		return
	}
	l.names[name] = pos
}

// step returns the SQL of a case or of one of its steps, with its expectations.
func (l *lowerer) step(n *syntax.Node) *model.Step {
	step := &model.Step{Pos: l.Pos(n), SQL: l.block(n.Child(syntax.SQL)).text}
	for _, child := range n.Children {
		if child.Kind == syntax.Expect {
			l.expect(step, child)
		}
	}
	if len(step.Overrides) > 0 && len(step.Checks) == 0 {
		l.Faults.Add(step.Overrides[0].Check.Position(), "add an expect block without @%s, for the other backends", step.Overrides[0].Backend)
	}
	return step
}

func (l *lowerer) expect(step *model.Step, n *syntax.Node) {
	check, backend := l.check(n), n.Child(syntax.Name)
	others, forWhom := step.Checks, ""
	if backend != nil {
		others, forWhom = nil, " for @"+backend.Text
		for _, o := range step.Overrides {
			if o.Backend == backend.Text {
				others = append(others, o.Check)
			}
		}
	}
	mayRepeat := model.StandsBesideAny(check)
	for _, other := range others {
		switch line := other.Position().Line(); {
		case model.SameTopic(check, other) && !mayRepeat && backend != nil:
			l.Fault(n, "there is already an expect block%s", forWhom)
		case model.SameTopic(check, other) && !mayRepeat:
			l.Fault(n, "there is already an expect block, at line %d", line)
		case model.Contradict(check, other):
			l.Fault(n, "the SQL cannot both fail and succeed, as this and the expectation%s at line %d need", forWhom, line)
		}
	}
	if backend == nil {
		step.Checks = append(step.Checks, check)
	} else {
		step.Overrides = append(step.Overrides, model.Override{Backend: backend.Text, Check: check})
	}
}

// check returns what an expect block expects.
func (l *lowerer) check(n *syntax.Node) model.Check {
	kind, span := n.Variant(), l.Span(n)
	if kind == "affected" {
		return l.Affected(n.Child(syntax.Field, syntax.String))
	}
	b := l.block(n.Child(syntax.Lines))
	lines := b.lines(kind == "raw")
	switch kind {
	case "error":
		return model.Error{Span: span, Pattern: strings.Join(lines, "\n")}
	case "code":
		return l.Code(n, strings.Join(lines, "\n"))
	case "notice":
		return model.Notice{Span: span, Pattern: strings.Join(lines, "\n")}
	case "index":
		return l.Index(n, strings.Join(lines, "\n"))
	case "pattern":
		re, err := regexp.Compile(strings.TrimSpace(strings.Join(lines, "\n")))
		if err != nil {
			l.Faults.Add(l.Source.At(b.first), "%s", source.Shorten(err.Error(), 200))
		}
		return model.Pattern{Span: span, Regexp: re}
	}
	return model.Output{Span: span, Lines: lines, Raw: kind == "raw", Unordered: kind == "unordered", Open: b.open, First: b.first}
}
