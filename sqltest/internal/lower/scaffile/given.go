package scaffile

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/directive"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// GivenLines lowers the body of a given of .sqltest, whose lines are spelled as here.
func GivenLines(r *directive.Reader, body *syntax.Node) []model.Given {
	m, lines := &module{Reader: r}, []model.Given{}
	for item := range body.Parts() {
		lines = append(lines, m.given(item)...)
	}
	return lines
}

// CheckKept reports each value such as team.id in a chain of setups, whose row none before it keeps.
func CheckKept(r *directive.Reader, setups []*model.Step) {
	(&module{Reader: r}).checkKept(&model.Node{Setups: setups}, nil)
}

// given lowers "[NAME =] TABLE ROWS". It gives nothing for what the parser has reported.
func (m *module) given(item *syntax.Node) []model.Given {
	if item == nil || item.Broken || item.IsLeaf() {
		return nil
	}
	var given model.Given
	var name *syntax.Node
	if item.Kind == syntax.Kept {
		name, item = item.Part(0), item.Part(1)
		given.Keep = m.rowName(name)
	}
	for part := range item.Part(0).Parts() {
		given.Table = append(given.Table, part.Text)
	}
	if len(given.Table) > 2 {
		m.Fault(item, "a table is named as TABLE or as SCHEMA.TABLE")
	}
	rows := []*syntax.Node{item.Part(1)}
	if rows[0].Kind == syntax.List {
		rows = slices.Collect(rows[0].Parts())
	}
	if name != nil && len(rows) == 0 {
		m.Fault(name, "the list is empty, so there is no row to keep as %s", name.Text)
	}
	for _, row := range rows {
		given.Rows = append(given.Rows, m.givenRow(row))
	}
	return []model.Given{given}
}

func (m *module) givenRow(n *syntax.Node) model.GivenRow {
	row := model.GivenRow{Pos: m.Pos(n)}
	if n.Kind != syntax.Map {
		m.Fault(n, `expected "{": a row names its columns, as {id: 1} does`)
		return row
	}
	for entry := range n.Parts() {
		column := model.Arg{Pos: m.Pos(entry), Name: entry.Part(0).Text, Value: m.value(entry.Part(1), 0)}
		if wildcard, ok := model.Find(column.Value, model.Wildcard); ok {
			m.Fault(entry.Part(1), "%s can only be expected; to have a value made up, leave the column out", wildcard.Text)
		}
		if slices.ContainsFunc(row.Columns, func(first model.Arg) bool { return first.Name == column.Name }) {
			m.Fault(entry, "the row already has the column %q", column.Name)
		}
		row.Columns = append(row.Columns, column)
	}
	return row
}
