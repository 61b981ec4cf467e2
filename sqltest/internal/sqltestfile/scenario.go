package sqltestfile

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// scenario reads the steps between a scenario's braces.
func (p *parser) scenario(pos source.Pos) ([]*model.Step, bool) {
	if !p.Take("{") {
		return nil, p.Expected("the scenario's steps in { }")
	}
	var steps []*model.Step
	blocked := map[string]*model.Step{}
	for !p.Take("}") {
		step, ok := p.scenarioStep()
		if !ok {
			return nil, false
		}
		waiting := blocked[step.Conn]
		switch {
		case step.Action == model.Await && waiting == nil:
			p.Faults.Add(step.Pos, "connection %s has no blocked step to await", step.Conn)
		case step.Action == model.Await:
			step.SQL = waiting.SQL
			delete(blocked, step.Conn)
		case waiting != nil:
			p.Faults.Add(step.Pos, "connection %s is still blocked at line %d; await it first", step.Conn, waiting.Pos.Line())
		case step.Action == model.Blocks:
			blocked[step.Conn] = step
		}
		steps = append(steps, step)
	}
	for _, step := range blocked {
		p.Faults.Add(step.Pos, "this step blocks, but nothing collects its result; add \"await %s\"", step.Conn)
	}
	if len(steps) == 0 {
		p.Faults.Add(pos, "the scenario has no steps")
	}
	return steps, len(steps) > 0
}

func (p *parser) scenarioStep() (*model.Step, bool) {
	step := &model.Step{Pos: p.Pos()}
	if p.takeWord("await") {
		step.Action = model.Await
	} else if !p.takeWord("on") {
		return nil, p.Expected(`"on", "await" or the scenario's closing }`)
	}
	var ok bool
	if step.Conn, ok = p.name("a connection's name"); !ok {
		return nil, false
	}
	if step.Action == model.Run {
		sql, ok := p.block("the step's SQL")
		if !ok {
			return nil, false
		}
		step.SQL = sql.text
		if p.takeWord("blocks") {
			step.Action = model.Blocks
			return step, true
		}
	}
	return step, p.expectations(step)
}
