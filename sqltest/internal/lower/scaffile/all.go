package scaffile

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// shipAll gives m every query of a query file or folder, for "query * from".
func (l *loader) shipAll(m *module, decl shippedDecl) {
	name := decl.pos.Beside(decl.path)
	queries := l.queriesOf(decl.pos, name)
	if queries != nil && len(queries) == 0 {
		l.faults.Add(decl.pos, `%s has no query marked "-- name: NAME"`, name)
	}
	for _, q := range queries {
		switch first := m.queries[q.Name]; {
		case first == nil:
			m.queries[q.Name] = q
			m.File.Queries = append(m.File.Queries, q)
		case first.Pos.String() != q.Pos.String():
			// Either choice would test another query than someone thinks.
			l.faults.Add(decl.pos, "query %s is defined both at %s and at %s", q.Name, first.Pos, q.Pos)
		}
	}
}

// noteUnused lists the imports and the queries that m declares by name and does not use.
func (m *module) noteUnused() {
	modules, queries := map[string]bool{}, map[string]bool{}
	for _, u := range m.uses {
		modules[u.module] = true
		queries[u.name] = queries[u.name] || u.module == ""
	}
	for _, decl := range m.setups {
		modules[decl.module.module] = true
	}
	for _, decl := range m.imports {
		if !modules[decl.alias] {
			m.File.Unused = append(m.File.Unused, model.Unused{Pos: decl.pos, What: "import", Name: decl.alias})
		}
	}
	// A library's queries are there for other files.
	m.File.Unused = slices.DeleteFunc(m.File.Unused, func(u model.Unused) bool {
		return u.What == "query" && (queries[u.Name] || m.File.Library || m.Given("@prepare") != nil)
	})
}
