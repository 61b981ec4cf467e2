package scaffile

import (
	"maps"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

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
	excepted := m.excepted(directive)
	for _, q := range m.File.Queries {
		if excepted[q.Name] {
			continue
		}
		// The step has no SQL and no query of its own, so nothing takes it for a run of q.
		step := &model.Step{Pos: group.Pos, Checks: []model.Check{model.Prepared{Span: m.Span(directive), Query: q}}}
		c := &model.Case{Steps: []*model.Step{step}, Timeout: m.timeout}
		group.Children = append(group.Children, &model.Node{Title: q.Name, Pos: group.Pos, Case: c})
	}
	if len(group.Children) == 0 && len(*m.Faults) == 0 {
		m.Fault(directive, "@prepare leaves out every query, so it checks nothing")
	}
	m.File.Root.Children = append(m.File.Root.Children, group)
}

// excepted returns the names after "@prepare except".
func (m *module) excepted(directive *syntax.Node) map[string]bool {
	names := map[string]bool{}
	for name := range directive.Parts() {
		names[name.Text] = true
		if name.Kind != syntax.Skipped && m.queries[name.Text] == nil {
			m.Fault(name, "unknown query %q%s", source.Shorten(name.Text, 40), source.Suggest(name.Text, slices.Collect(maps.Keys(m.queries))))
		}
	}
	return names
}
