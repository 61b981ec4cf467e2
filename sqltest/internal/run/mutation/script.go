package mutation

import (
	"cmp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// Script returns the SQL to run for a mutant. Each bare ? gets its number, since
// the mutant may lack an earlier one, and the tests give values by position.
func Script(dialect engine.Dialect, sql string, edits []Edit) string {
	all := slices.Clone(edits)
	for _, p := range sqltext.Placeholders(dialect, sql) {
		if p.Text == "?" && !slices.ContainsFunc(edits, func(e Edit) bool { return e.Start <= p.Offset && p.Offset < e.End }) {
			all = append(all, Edit{p.Offset, p.End(), "?" + p.Name})
		}
	}
	slices.SortStableFunc(all, func(a, b Edit) int { return cmp.Or(a.Start-b.Start, a.End-b.End) })
	return apply(sql, all)
}

// Probes returns scripts that make the server check the changed statement without
// running it: one with the change, and one without, to show that the check can pass.
func Probes(dialect engine.Dialect, sql string, edits []Edit) (changed, unchanged string) {
	var explain, rest Edit
	for _, statement := range statements(dialect, sql) {
		if statement[0].start <= edits[0].Start {
			explain, rest = insert(statement[0].start, "EXPLAIN "), Edit{last(statement).end, len(sql), ""}
		}
	}
	return Script(dialect, sql, slices.Concat([]Edit{explain}, edits, []Edit{rest})), Script(dialect, sql, []Edit{explain, rest})
}
