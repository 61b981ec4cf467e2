// Package transcript writes one order of an interleave as a scenario, which the user can paste to replay it.
package transcript

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A Move is one thing that happened in one order of an interleave.
type Move struct {
	Step *model.Step
	// Action says whether the step ran to its end at once, came to wait, or ended after it had waited.
	Action model.Action
	// Allowed is the allowed error that it ended with, if any, and RolledBack that a transaction was then open.
	Allowed    *model.Error
	RolledBack bool
}

// Scenario returns the lines of a scenario that makes the same moves as one order of the interleave n.
func Scenario(n *model.Node, moves []Move) []string {
	t := transcript{Tree: syntax.Parse(n.Pos.File)}
	t.decorators(t.at(n.Pos, syntax.Case))
	t.lines = append(t.lines, "scenario "+n.Title+"-order {")
	var blocked []string
	for _, move := range moves {
		t.move(move)
		blocked = slices.DeleteFunc(blocked, func(conn string) bool { return conn == move.Step.Conn })
		if move.Action == model.Blocks {
			blocked = append(blocked, move.Step.Conn)
		}
	}
	// The order ended before these did, but a scenario must await every step that blocks.
	for _, conn := range blocked {
		t.step("await " + conn)
	}
	return append(t.lines, "}")
}

// A transcript copies from the source rather than the plan, so that escapes, macros and layout stay as written.
type transcript struct {
	*syntax.Tree
	lines []string
}

func (t *transcript) at(pos source.Pos, kind syntax.Kind) *syntax.Node {
	path := t.Enclosing(pos.Offset)
	return path[slices.IndexFunc(path, func(n *syntax.Node) bool { return n.Kind == kind })]
}

func (t *transcript) decorators(interleave *syntax.Node) {
	for _, n := range slices.Backward(t.Root.Children[:slices.Index(t.Root.Children, interleave)]) {
		if n.Kind != syntax.Directive {
			return
		}
		if word := syntax.SQLTest.Directive(n.Text); word != nil && word.Serves == syntax.WholeFile {
			return
		}
		t.lines = slices.Insert(t.lines, 0, t.Written(n))
	}
}

func (t *transcript) step(text string) {
	t.lines = append(t.lines, strings.Split("    "+text, "\n")...)
}

func (t *transcript) move(move Move) {
	n, conn := t.at(move.Step.Pos, syntax.Step), move.Step.Conn
	if conn == "" {
		conn = "finally"
	}
	text := "on " + conn + " " + t.Written(n.Child(syntax.SQL))
	if move.Action == model.Await {
		text = "await " + conn
	}
	switch expect := n.Child(syntax.Expect); {
	case move.Action == model.Blocks:
		text += " blocks"
	case move.Allowed != nil:
		text += " expect error " + t.Written(t.at(move.Allowed.Pos, syntax.Step).Child(syntax.Lines))
	case expect != nil:
		text += " " + t.Source.Text[expect.Start:n.End]
	}
	t.step(text)
	if move.RolledBack {
		t.step("on " + conn + " { ROLLBACK; }")
	}
}
