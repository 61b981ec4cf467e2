package executor

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/prepared"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/storedplan"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// The cases that do not run their query, and only ask the database about it.

// checkPrepared asks the database whether it accepts a query. A refusal stands at the query's own line.
func (r *run) checkPrepared(ctx context.Context, q *model.Query) {
	step := &model.Step{Pos: q.Pos, SQL: q.SQL, Query: q}
	session := dialect.Session{Conn: r.db, Engine: r.target.name, InTransaction: r.tx != nil}
	err := cause(ctx, prepared.Check(ctx, r.target.dialect(), session, q.SQL))
	if refusal, ok := errors.AsType[*engine.Error](err); ok {
		details := describe(step, nil)
		if refusal.Hint != "" {
			details = append(details, compare.Section{Title: "hint", Lines: compare.Excerpt(refusal.Hint)})
		}
		r.fail(unmet(q.Pos, fmt.Sprintf("the database refuses %s: %s", q.Name, compare.OneLine(refusal.Message)), details))
	} else if err != nil {
		r.lost = true
		r.fail(brokenStep(step, err))
	}
}

// checkPlan compares a query's plan with the stored one.
func (r *run) checkPlan(ctx context.Context, check model.StoredPlan) {
	step := r.node.Case.Steps[0]
	got, err := storedplan.Explain(r.target.dialect(), step.SQL, check.PlanOnly, func(sql string) (*compare.Result, error) {
		result := &compare.Result{}
		return result, r.send(ctx, r.db, &model.Step{SQL: sql}, nil, result)
	})
	var v storedplan.Verdict
	if err == nil {
		v, err = r.file.storedPlans.Check(r.node, check.Name, r.target.name, got)
	}
	switch {
	case rejection.Is(err):
		r.fail(unmet(step.Pos, "the SQL failed: "+compare.OneLine(err.Error()), describe(step, nil)))
	case err != nil:
		r.fail(brokenStep(step, err))
	case v.Problem != "":
		fault := unmet(check.Pos, "wrong result: "+v.Problem, append(describe(step, nil), v.Details...))
		fault.Expected, fault.Actual = v.Stored, got
		r.fail(fault)
	case v.Note != "":
		r.Notes = append(r.Notes, v.Note)
	}
}
