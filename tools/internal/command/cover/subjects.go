package cover

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A subject is a query, or a statement without a name, with its mutants.
type subject struct {
	*query
	// text is the SQL that the mutants were made from.
	text    string
	mutants []*mutant
}

type mutant struct {
	plan.Mutant
	// id is its index among all mutants.
	id     int
	status trial.Status
	// waiting counts the sources and the packages of Go tests that have yet to try it.
	waiting int
}

// makeSubjects makes the mutants of all that can have any. What the Go tests send must be known by then.
func (t *trials) makeSubjects(context.Context) error {
	c := t.coverage
	var (
		faults              plan.Diagnostics
		otherEngine, noTest []string
	)
	for _, q := range slices.Concat(c.queries, c.unnamed) {
		read, used := c.uses[place{c.resolve(q.file), q.line, q.Name}]
		if !used {
			read = use{q.Query, q.engine}
		}
		if q.sent != nil && (!used || !plan.CanMutate(read.engine)) {
			read.engine = q.sent[0].Engine
		}
		switch {
		case read.engine != "" && !plan.CanMutate(read.engine):
			otherEngine = append(otherEngine, q.Name+" ("+read.engine+")")
		case !used && q.sent != nil && !slices.ContainsFunc(q.sent, (*sent).canRunAlone):
			noTest = append(noTest, q.title())
		default:
			mutants, own := mutantsOf(q, read)
			faults = append(faults, own...)
			t.addSubject(&subject{query: q, text: read.SQL}, mutants)
		}
	}
	if otherEngine != nil {
		t.notef("left out, as mutants need SQL and a database that sqltest made: %s", strings.Join(otherEngine, ", "))
	}
	if noTest != nil {
		t.notef("left out, as it is not known which test function sends them: %s", cli.List(noTest))
	}
	if faults != nil {
		return printFaults(faults.Err(), t.stderr)
	}
	if len(t.mutants) == 0 {
		return errors.New("found nothing to change in any named query, or in what the Go tests send")
	}
	return nil
}

func (t *trials) addSubject(s *subject, mutants []plan.Mutant) {
	var needless []string
	if s.sent != nil {
		needless = t.coverage.needless[s.sent[0].shape.FormKey()]
	}
	for _, m := range mutants {
		if !slices.Contains(needless, m.Key) {
			made := &mutant{Mutant: m, id: len(t.mutants)}
			s.mutants, t.mutants = append(s.mutants, made), append(t.mutants, made)
		}
	}
	t.subjects = append(t.subjects, s)
}

func mutantsOf(q *query, read use) ([]plan.Mutant, plan.Diagnostics) {
	if q.Name == "" {
		return unnamedMutants(q)
	}
	mutants, err := plan.Mutants(read.Query, read.engine)
	faults, _ := errors.AsType[plan.Diagnostics](err)
	for i := range faults {
		faults[i].Path = discover.Show(q.file)
	}
	return mutants, faults
}

// unnamedMutants all stand at the statement's line of Go. They are accepted in its SQL, or in a comment of Go.
func unnamedMutants(q *query) ([]plan.Mutant, plan.Diagnostics) {
	mutants, err := trial.StatementMutants(q.SQL, q.engine)
	faults, _ := errors.AsType[plan.Diagnostics](err)
	for i := range faults {
		faults[i].Path, faults[i].Line, faults[i].Column = q.title(), 1, 1
		if q.file != "" {
			faults[i].Path, faults[i].Line = discover.Show(q.file), q.line
		}
	}
	// No edit of the program drops one value from a list that it builds.
	mutants = slices.DeleteFunc(mutants, func(m plan.Mutant) bool { return m.DropsListed && !q.isSpelt })
	for i := range mutants {
		mutants[i].Line = q.line
	}
	for at := range q.lines {
		for _, a := range at.file.acceptances {
			if at.line < a.firstLine || a.lastLine < at.line {
				continue
			}
			if err := trial.Accept(a.text, mutants); err != nil {
				faults = append(faults, plan.Diagnostics{{Path: discover.Show(at.file.name), Line: a.line, Column: a.column, Message: err.Error()}}...)
			}
		}
	}
	return mutants, faults
}
