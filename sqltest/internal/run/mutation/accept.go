package mutation

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// acceptComment has the class and the reason.
var acceptComment = regexp.MustCompile(`(?m)sqltest:accept\b[ \t]*(\w*):?[ \t]*(.*?)[ \t]*(?:\*/|$)`)

// An acceptance is a comment that accepts the survivors of one class on one line.
type acceptance struct {
	pos           source.Pos
	line          int
	class, reason string
}

// acceptances finds the comments. One that follows code is about its own line, and any other about the next line with code.
func acceptances(q *model.Query, dialect engine.Dialect) []acceptance {
	file := q.End.File
	var all []acceptance
	add := func(comment string, at, line int) {
		for _, match := range acceptComment.FindAllStringSubmatchIndex(comment, -1) {
			all = append(all, acceptance{file.At(at + match[0]), line, comment[match[2]:match[3]], comment[match[4]:match[5]]})
		}
	}
	start := q.End.Offset - len(q.SQL)
	if !q.Shipped {
		start -= len("`")
	}
	for _, gap := range comments(dialect, q.SQL) {
		offset := gap.start
		for text := range strings.Lines(q.SQL[gap.start:gap.end]) {
			line := lineAt(q, gap.end)
			if offset == gap.start && offset > 0 {
				line = lineAt(q, offset)
			}
			add(text, start+offset, line)
			offset += len(text)
		}
	}
	// A comment after the semicolon or the backtick is outside the query, but on its last line.
	after, _, _ := strings.Cut(file.Text[q.End.Offset:], "\n")
	add(after, q.End.Offset, q.End.Line())
	return all
}

// Accept applies a comment from outside a statement to all its mutants of the class that the comment names.
// It is no error if there are none, since one line of Go can send several statements.
func Accept(comment string, mutants []Mutant) error {
	for _, match := range acceptComment.FindAllStringSubmatch(comment, -1) {
		a := acceptance{class: match[1], reason: match[2]}
		if err := a.check(); err != nil {
			return err
		}
		for i, m := range mutants {
			if m.Class == a.class {
				mutants[i].Accepted = a.reason
			}
		}
	}
	return nil
}

func (a acceptance) check() error {
	if !slices.Contains(classes, a.class) {
		return fmt.Errorf("sqltest:accept needs a class of mutants, not %q; the classes are %s", a.class, strings.Join(classes, ", "))
	}
	if a.reason == "" {
		return fmt.Errorf("say why no test can notice the change, as in: sqltest:accept %s: REASON", a.class)
	}
	return nil
}

func (a acceptance) apply(mutants []Mutant, faults *source.Diagnostics) {
	if err := a.check(); err != nil {
		faults.Add(a.pos, "%v", err)
		return
	}
	found := false
	for i, m := range mutants {
		if m.Line == a.line && m.Class == a.class {
			mutants[i].Accepted, found = a.reason, true
		}
	}
	if !found {
		faults.Add(a.pos, "line %d has no mutant of the class %s", a.line, a.class)
	}
}
