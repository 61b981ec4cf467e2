package storedplan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// Explain returns the plan of sql, which must be one statement. run executes a query.
func Explain(d dialect.Dialect, sql string, planOnly bool, run func(sql string) (*compare.Result, error)) ([]string, error) {
	facts := d.Facts()
	statements := slices.Collect(sqltext.Split(facts.Syntax, sql))
	if len(statements) != 1 {
		return nil, fmt.Errorf("a snapshot takes one statement, not %d; move the others to a setup", len(statements))
	}
	if facts.Explain == "" {
		return nil, errors.New("the plans of this engine cannot be recorded")
	}
	plan, err := run(facts.Explain + statements[0])
	if err != nil {
		return nil, err
	}
	if facts.ExplainProgram == "" {
		return tidyPlan("QUERY PLAN\n" + strings.Join(plan.Lines("NULL"), "\n")), nil
	}
	var text strings.Builder
	text.WriteString("QUERY PLAN\n")
	drawTree(&text, plan.Rows, "0", "")
	if !planOnly {
		program, err := run(facts.ExplainProgram + statements[0])
		if err != nil {
			return nil, err
		}
		text.WriteString("\nBYTECODE\n")
		drawProgram(&text, program.Rows)
	}
	return tidyPlan(text.String()), nil
}

// planCell tolerates short rows, which a user's own driver might give.
func planCell(row compare.Row, i int) string {
	if i >= len(row.Values) {
		return ""
	}
	return row.Values[i].Text
}

// drawTree prints rows of (id, parent, unused, detail) as the sqlite3 shell does.
func drawTree(out *strings.Builder, rows []compare.Row, parent, indent string) {
	var children []int
	for i, row := range rows {
		if planCell(row, 1) == parent {
			children = append(children, i)
		}
	}
	for n, i := range children {
		branch, below := "|--", "|  "
		if n == len(children)-1 {
			branch, below = "`--", "   "
		}
		out.WriteString(indent + branch + planCell(rows[i], 3) + "\n")
		if id := planCell(rows[i], 0); id != parent {
			drawTree(out, rows[i+1:], id, indent+below)
		}
	}
}

var (
	programColumns = []string{"addr", "opcode", "p1", "p2", "p3", "p4", "p5", "comment"}
	alignsLeft     = []bool{false, true, false, false, false, true, false, true}
	loopEnds       = []string{"Next", "Prev", "VNext", "VPrev", "SorterNext"}
)

// drawProgram prints bytecode in Turso's layout: aligned, with loops indented.
func drawProgram(out *strings.Builder, rows []compare.Row) {
	table := [][]string{programColumns}
	for _, row := range rows {
		cells := make([]string, len(programColumns))
		for i := range cells {
			cells[i] = planCell(row, i)
		}
		if slices.Contains(loopEnds, cells[1]) {
			indentLoop(table[1:], cells[3])
		}
		table = append(table, cells)
	}
	widths := make([]int, len(programColumns))
	for _, cells := range table {
		for i, c := range cells {
			widths[i] = max(widths[i], len(c))
		}
	}
	for _, cells := range table {
		for i, c := range cells {
			width := widths[i]
			if alignsLeft[i] {
				width = -width
			}
			fmt.Fprintf(out, "%*s  ", width, c)
		}
		out.WriteByte('\n')
	}
}

// indentLoop indents the instructions from the address start on.
func indentLoop(table [][]string, start string) {
	for i := len(table) - 1; i >= 0; i-- {
		if table[i][0] == start {
			for _, cells := range table[i:] {
				cells[1] = "  " + cells[1]
			}
			return
		}
	}
}
