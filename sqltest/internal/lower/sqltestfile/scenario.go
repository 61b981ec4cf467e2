package sqltestfile

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// scenario returns the steps of a scenario.
func (l *lowerer) scenario(n *syntax.Node) []*model.Step {
	var steps []*model.Step
	blocked := map[string]*model.Step{}
	for item := range n.Child(syntax.Body).Parts() {
		step := l.scenarioStep(item)
		waiting := blocked[step.Conn]
		switch {
		case step.Action == model.Await && waiting == nil:
			l.Faults.Add(step.Pos, "connection %s has no blocked step to await", step.Conn)
		case step.Action == model.Await:
			step.SQL = waiting.SQL
			delete(blocked, step.Conn)
		case waiting != nil:
			l.Faults.Add(step.Pos, "connection %s is still blocked at line %d; await it first", step.Conn, waiting.Pos.Line())
		case step.Action == model.Blocks:
			blocked[step.Conn] = step
		}
		steps = append(steps, step)
	}
	for _, step := range blocked {
		l.Faults.Add(step.Pos, "this step blocks, but nothing collects its result; add \"await %s\"", step.Conn)
	}
	if len(steps) == 0 {
		l.Fault(n, "the scenario has no steps")
	}
	return steps
}

func (l *lowerer) scenarioStep(n *syntax.Node) *model.Step {
	step := l.step(n)
	step.Conn = n.Child(syntax.Name).Text
	switch {
	case n.Text == "await":
		step.Action = model.Await
	case n.Has("blocks"):
		step.Action = model.Blocks
		if expect := n.Child(syntax.Expect); expect != nil {
			l.Fault(expect, `a step that blocks has no result yet; put this after "await %s"`, step.Conn)
		}
	}
	return step
}
