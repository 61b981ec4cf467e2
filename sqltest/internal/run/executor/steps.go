package executor

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// steps runs the case's own steps on r.db, and checks them.
func (r *run) steps(ctx context.Context) {
	c := r.node.Case
	switch {
	case r.order != nil:
		r.asRole(ctx, r.order.playAll)
	case c.IsLoad():
		r.asRole(ctx, r.load)
	case c.Steps[0].Conn != "":
		r.asRole(ctx, r.scenario)
	default:
		r.asRole(ctx, func(ctx context.Context) { r.timed(ctx, r.query) })
	}
	if len(r.Faults) == 0 && r.checksIntegrity() {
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
	if check, ok := c.Steps[0].Check().(model.Snapshot); ok {
		r.snapshot(ctx, check)
		return
	}
	if c.Concurrent > 0 {
		r.concurrent(ctx)
		return
	}
	var first *compare.Result
	for _, step := range c.Steps {
		args, err := r.arguments(step, first)
		got := &compare.Result{}
		if err == nil {
			err = settle(got, r.send(ctx, r.db, step, args, r.observer(step, got)))
		}
		if err != nil {
			r.fail(errored(step.Pos, err, describe(step, args)))
		} else if check, ok := step.Check().(model.Agreement); ok {
			r.agree(ctx, check, got)
		} else {
			r.judge(step, args, got)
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

func expectsError(checks []model.Check) bool {
	return slices.ContainsFunc(checks, model.ExpectsFailure)
}

func (r *run) options() compare.Options {
	c := r.node.Case
	args, _ := r.arguments(c.Steps[0], nil) // the step has reported what is wrong with them
	return compare.Options{
		Null: r.file.plan.Null, Tolerance: c.Tolerance, Absolute: c.Absolute, Dialect: r.target.traits.Dialect,
		Args: engineArgs(args), Kept: r.keptRows(),
	}
}

// judge checks a step's result, and reports every mismatch.
func (r *run) judge(step *model.Step, args []model.Arg, got *compare.Result) {
	checks, opts, before := r.target.checks(step), r.options(), len(r.Faults)
	if got.Err != nil && !expectsError(checks) {
		fault := unmet(step.Pos, "the SQL failed: "+compare.OneLine(got.Err.Message), compare.Explanation(got.Err))
		fault.Expected, fault.Actual = values(step.Check(), step, got, opts)
		r.fail(fault)
		checks = nil
	}
	if checks != nil && r.rewriter() != nil {
		r.judged = append(r.judged, step)
	}
	for _, check := range checks {
		m := compare.Check(check, got, opts)
		if m == nil {
			r.checkPass(check, got)
		}
		if w := r.rewriter(); w != nil && (m == nil || !r.trial) {
			if err := w.Offer(check, m == nil, got, opts); m != nil && err == nil {
				r.Notes = append(r.Notes, check.Position().String()+": updating this expectation")
				continue
			} else if m != nil {
				m.Details = append(m.Details, compare.Section{Title: "not updated", Lines: []string{err.Error()}})
			}
		}
		if m != nil {
			fault := unmet(check.Position(), m.Summary, m.Details)
			fault.Expected, fault.Actual = values(check, step, got, opts)
			r.fail(fault)
		}
	}
	if len(r.Faults) == before {
		if r.file.settings.Verbose && r.node.Case.Mix == nil {
			r.trace(step, args, got)
		}
		return
	}
	last := &r.Faults[len(r.Faults)-1]
	if !step.Binds {
		last.Details = append(describe(step, args), last.Details...)
		return
	}
	last.Details = append(last.Details, describe(step, args)...)
	if got.Err == nil {
		last.Details = append(last.Details, compare.Section{Title: "rows", Lines: got.Records()})
	}
}

// vetoUnjudged keeps another database from rewriting what this one gave no result for.
func (r *run) vetoUnjudged() {
	for _, step := range r.node.Case.Steps {
		if !slices.Contains(r.judged, step) || r.node.Case.Concurrent > 0 {
			for _, check := range r.target.checks(step) {
				r.file.rewriter.Veto(check)
			}
		}
	}
}

// agree runs a matrix's case on embedded SQLite too, and compares.
func (r *run) agree(ctx context.Context, check model.Agreement, got *compare.Result) {
	step := r.node.Case.Steps[0]
	other := &run{file: r.file, node: r.node, target: r.file.reference[r.node.Database], limit: r.limit}
	want, err := &compare.Result{}, other.target.err
	if err == nil {
		_, err = other.prepare(ctx, r.file.setups(r.node), other.plannedSpec(nil))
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
	} else if m := compare.Agree(check, got, want, r.options()); m != nil {
		fault := unmet(check.Pos, m.Summary, append(describe(step, nil), m.Details...))
		fault.Expected, fault.Actual = rowsOf(step, want, r.options()), rowsOf(step, got, r.options())
		r.fail(fault)
	}
}

const integrityCheck = "PRAGMA integrity_check"

func (r *run) checksIntegrity() bool {
	return r.node.Case.Integrity && r.file.settings.Integrity && r.target.traits.Dialect == engine.SQLite && !r.target.spec.ReadOnly
}

func (r *run) integrity(ctx context.Context) {
	step, got := &model.Step{Pos: r.node.Pos, SQL: integrityCheck}, &compare.Result{}
	if err := r.send(ctx, r.db, step, nil, got); err != nil {
		r.fail(brokenStep(step, err))
		return
	}
	// With ".headers on", a line of names comes first.
	if lines := got.Lines(""); len(lines) == 0 || len(lines) > 2 || lines[len(lines)-1] != "ok" {
		r.fail(unmet(step.Pos, "wrong result: the database fails its integrity check", []compare.Section{{Title: "rows", Lines: got.Records()}}))
	}
}
