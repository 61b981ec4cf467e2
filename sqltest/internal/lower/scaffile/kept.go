package scaffile

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// keep makes step keep its row under a name.
func (m *module) keep(step *model.Step, name *syntax.Node) {
	if step == nil || step.Go != "" {
		m.Fault(name, "only a query has a row to keep: write %s = Query() or %[1]s = `SQL`", name.Text)
		return
	}
	step.Keep = m.rowName(name)
}

// rowName returns the name of a kept row, or "" if no row can have it.
func (m *module) rowName(name *syntax.Node) string {
	if slices.Contains(syntax.Constants, name.Text) {
		m.Fault(name, "%s is a value, so it cannot name a row", name.Text)
		return ""
	}
	return name.Text
}

// checkKept reports each value such as team.id, at or below n, whose row no setup
// before it keeps. kept are the names that the setups above n keep.
func (m *module) checkKept(n *model.Node, kept []string) {
	checkArgs := func(args []model.Arg) {
		for _, arg := range args {
			m.checkRows(arg.Pos, arg.Value, kept)
		}
	}
	keep := func(name string) {
		if name != "" {
			kept = append(slices.Clip(kept), name)
		}
	}
	for _, step := range n.Setups {
		checkArgs(step.Args)
		keep(step.Keep)
		for _, given := range step.Given {
			for _, row := range given.Rows {
				checkArgs(row.Columns)
			}
			keep(given.Keep)
		}
	}
	for _, child := range n.Children {
		m.checkKept(child, kept)
	}
	if n.Case == nil {
		return
	}
	for _, step := range n.Case.Steps {
		checkArgs(step.Args)
	}
	for _, check := range n.Case.Steps[0].Checks {
		for column := range model.ColumnsOf(check) {
			m.checkRows(column.Pos, column.Want, kept)
		}
	}
}

func (m *module) checkRows(pos source.Pos, v engine.Value, kept []string) {
	if row, _, _ := strings.Cut(v.Text, "."); v.Kind == model.KeptColumn && !slices.Contains(kept, row) {
		m.Faults.Add(pos, "%s is not a value (text goes in quotes): no setup before it keeps a row as %q%s",
			source.Shorten(v.Text, 40), source.Shorten(row, 40), source.Suggest(row, kept))
	}
	for _, item := range v.List {
		m.checkRows(pos, item, kept)
	}
	for _, entry := range v.Map {
		m.checkRows(pos, entry, kept)
	}
}
