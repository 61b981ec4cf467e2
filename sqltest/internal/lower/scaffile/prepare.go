package scaffile

import "github.com/go-sqltest/sqltest/sqltest/internal/model"

// addPrepared gives a file with @prepare its last group, which has a case for each of its queries.
func (m *module) addPrepared() {
	directive := m.Given("@prepare")
	if directive == nil {
		return
	}
	if len(m.File.Queries) == 0 && len(*m.Faults) == 0 {
		m.Fault(directive, `@prepare has no query to check; declare some, as with: query * from "queries.sql"`)
	}
	group := &model.Node{Title: "prepare", Pos: m.Pos(directive)}
	for _, q := range m.File.Queries {
		// The step has no SQL and no query of its own, so nothing takes it for a run of q.
		step := &model.Step{Pos: group.Pos, Checks: []model.Check{model.Prepared{Span: m.Span(directive), Query: q}}}
		c := &model.Case{Steps: []*model.Step{step}, Timeout: m.timeout}
		group.Children = append(group.Children, &model.Node{Title: q.Name, Pos: group.Pos, Case: c})
	}
	m.File.Root.Children = append(m.File.Root.Children, group)
}
