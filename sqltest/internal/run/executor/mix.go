package executor

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/edit/rewrite"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// What an interleave and a load have in common.

// rewriter returns what updates the case's expectations, or nil. Those of an
// interleave or a load are invariants: a run that breaks one has found a race.
func (r *run) rewriter() *rewrite.File {
	if r.node.Case.Mix != nil {
		return nil
	}
	return r.file.rewriter
}

// allowed returns the "allow error" that covers the end of an actor's step, or
// nil. An error that the step itself expects is its result, and is not covered.
func (r *run) allowed(a *actor) *model.Error {
	if a.err != nil || a.got.Err == nil {
		return nil
	}
	fails := func(check model.Check) bool { return compare.Check(check, a.got, r.options()) != nil }
	if checks := r.target.checks(a.step); expectsError(checks) && !slices.ContainsFunc(checks, fails) {
		return nil
	}
	for i, allowed := range r.node.Case.Mix.Allowed {
		if !fails(allowed) {
			return &r.node.Case.Mix.Allowed[i]
		}
	}
	return nil
}

// rollBack ends the actor's transaction. It reports false if the engine says that none is open, as SQLite does.
func (a *actor) rollBack(ctx context.Context) (bool, error) {
	err := a.conn.Run(ctx, engine.Query{SQL: "ROLLBACK"}, discard{})
	if isRejection(err) {
		return false, nil
	}
	return err == nil, cause(ctx, err)
}

// finally runs the case's final steps, once its other connections are closed. It returns those that it has run.
func (r *run) finally(ctx context.Context) []*model.Step {
	_, final := r.node.Case.MixedSteps()
	if len(r.Faults) > 0 || len(final) == 0 {
		return nil
	}
	ctx, cancel := r.file.settings.clock(ctx, r.limit)
	defer cancel()
	for i, step := range final {
		got := &compare.Result{}
		if err := settle(got, r.send(ctx, r.db, step, nil, r.observer(step, got))); err != nil {
			r.fail(brokenStep(step, err))
		} else {
			r.judge(step, nil, got)
		}
		if len(r.Faults) > 0 {
			return final[:i+1]
		}
	}
	return final
}
