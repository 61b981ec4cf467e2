package executor

import (
	"context"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// steps runs the case's own steps on r.db, and checks them.
func (r *run) steps(ctx context.Context) {
	if !r.setCaseTime(ctx) {
		return
	}
	defer r.noteMissedTime()
	c := r.node.Case
	switch {
	case r.order != nil:
		r.asRole(ctx, r.order.playAll)
	case c.IsLoad():
		r.asRole(ctx, (&stage{run: r}).load)
	case c.Steps[0].Conn != "":
		r.asRole(ctx, (&stage{run: r}).scenario)
	default:
		r.asRole(ctx, func(ctx context.Context) { r.timed(ctx, r.query) })
	}
	if len(r.Faults) == 0 && r.file.checksIntegrity(r.target, r.node) {
		r.timed(ctx, r.integrity)
	}
}

func (r *run) timed(ctx context.Context, work func(context.Context)) {
	ctx, cancel := r.file.settings.clock(ctx, r.limit)
	defer cancel()
	work(ctx)
}

func (r *run) query(ctx context.Context) {
	c := r.node.Case
	if check, ok := c.Steps[0].Check().(model.Prepared); ok {
		r.checkPrepared(ctx, check.Query)
		return
	}
	if check, ok := c.Steps[0].Check().(model.StoredPlan); ok {
		r.checkPlan(ctx, check)
		return
	}
	if c.Concurrent > 0 {
		(&stage{run: r}).concurrent(ctx)
		return
	}
	var first *compare.Result
	for _, step := range c.Steps {
		args, err := r.kept.arguments(r.target.traits.Dialect, step, first)
		got := &compare.Result{}
		if err == nil {
			err = settle(got, r.send(ctx, r.db, step, args, r.judge.observer(step, got)))
		}
		if err != nil {
			r.fail(errored(step.Pos, err, describe(step, args)))
		} else if check, ok := step.Check().(model.Agreement); ok {
			r.agree(ctx, check, got)
		} else {
			r.judge.check(step, args, got)
		}
		// Later steps are asserts about what the first has done.
		if first == nil && (err != nil || got.Err != nil && !expectsError(step.Checks)) || r.lost {
			return
		}
		if first == nil {
			first = got
		}
	}
}

// agree runs a matrix's case on embedded SQLite too, and compares.
func (r *run) agree(ctx context.Context, check model.Agreement, got *compare.Result) {
	step := r.node.Case.Steps[0]
	other := r.file.newRunOn(r.file.reference[r.node.Database], r.node)
	want, err := &compare.Result{}, other.target.err
	if err == nil {
		_, err = other.prepare(ctx, r.file.setups(r.node), r.file.plannedSpec(other.target, r.node, nil))
	}
	if err == nil {
		err = other.setTime(ctx, r.node.Case.Clock)
	}
	if err == nil {
		err = settle(want, other.send(ctx, other.db, step, nil, want))
	}
	if other.db != nil {
		other.close()
	}
	r.fail(other.Faults...)
	if err != nil {
		r.fail(brokenStep(step, fmt.Errorf("on embedded SQLite, which a matrix compares with: %w", err)))
	} else if m := compare.Agree(check, got, want, r.judge.options()); m != nil {
		fault := unmet(check.Pos, m.Summary, append(describe(step, nil), m.Details...))
		fault.Expected, fault.Actual = rowsOf(step, want, r.judge.options()), rowsOf(step, got, r.judge.options())
		r.fail(fault)
	}
}

func (f *File) checksIntegrity(t *target, n *model.Node) bool {
	return n.Case.Integrity && f.settings.Integrity && t.facts().IntegrityCheck != "" && !t.spec.ReadOnly
}

func (r *run) integrity(ctx context.Context) {
	step, got := &model.Step{Pos: r.node.Pos, SQL: r.target.facts().IntegrityCheck}, &compare.Result{}
	if err := r.send(ctx, r.db, step, nil, got); err != nil {
		r.fail(brokenStep(step, err))
		return
	}
	// With ".headers on", a line of names comes first.
	if lines := got.Lines(""); len(lines) == 0 || len(lines) > 2 || lines[len(lines)-1] != "ok" {
		r.fail(unmet(step.Pos, "wrong result: the database fails its integrity check", []compare.Section{{Title: "rows", Lines: got.Records()}}))
	}
}
