package executor

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/edit/rewrite"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A judge turns the results of a case's steps into its outcome. It never talks to the database.
type judge struct {
	*Outcome
	file   *File
	node   *model.Node
	target *target
	kept   *keptRows
	// judged are the steps whose results the rewriter has seen.
	judged []*model.Step
	// trial says that the case has shortcuts although expectations are being updated. It may not change one.
	trial bool
}

func expectsError(checks []model.Check) bool {
	return slices.ContainsFunc(checks, model.ExpectsFailure)
}

func (j *judge) options() compare.Options {
	c := j.node.Case
	args, _ := j.kept.arguments(j.target.traits.Dialect, c.Steps[0], nil) // the step has reported what is wrong with them
	return compare.Options{
		Null: j.file.plan.Null, Tolerance: c.Tolerance, Absolute: c.Absolute, Dialect: j.target.traits.Dialect,
		Args: engineArgs(args), Kept: j.kept.byName(),
	}
}

// check compares a step's result with its expectations, and reports every mismatch.
func (j *judge) check(step *model.Step, args []model.Arg, got *compare.Result) {
	checks, opts, before := j.target.checks(step), j.options(), len(j.Faults)
	if got.Err != nil && !expectsError(checks) {
		fault := unmet(step.Pos, "the SQL failed: "+compare.OneLine(got.Err.Message), compare.Explanation(got.Err))
		fault.Expected, fault.Actual = values(step.Check(), step, got, opts)
		j.fail(fault)
		checks = nil
	}
	if checks != nil && j.rewriter() != nil {
		j.judged = append(j.judged, step)
	}
	for _, check := range checks {
		m := compare.Check(check, got, opts)
		if m == nil {
			j.checkPass(check, got)
		}
		if w := j.rewriter(); w != nil && (m == nil || !j.trial) {
			if err := w.Offer(check, m == nil, got, opts); m != nil && err == nil {
				j.Notes = append(j.Notes, check.Position().String()+": updating this expectation")
				continue
			} else if m != nil {
				m.Details = append(m.Details, compare.Section{Title: "not updated", Lines: []string{err.Error()}})
			}
		}
		if m != nil {
			fault := unmet(check.Position(), m.Summary, m.Details)
			fault.Expected, fault.Actual = values(check, step, got, opts)
			j.fail(fault)
		}
	}
	if len(j.Faults) == before {
		if j.file.settings.Verbose && j.node.Case.Mix == nil {
			j.trace(step, args, got)
		}
		return
	}
	last := &j.Faults[len(j.Faults)-1]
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
func (j *judge) vetoUnjudged() {
	for _, step := range j.node.Case.Steps {
		if !slices.Contains(j.judged, step) || j.node.Case.Concurrent > 0 {
			for _, check := range j.target.checks(step) {
				j.file.rewriter.Veto(check)
			}
		}
	}
}

// rewriter returns what updates the case's expectations, or nil. Those of an
// interleave or a load are invariants: a run that breaks one has found a race.
func (j *judge) rewriter() *rewrite.File {
	if j.node.Case.Mix != nil {
		return nil
	}
	return j.file.rewriter
}

// trace notes a step's SQL and what it gave, for SQLTEST_VERBOSE.
func (j *judge) trace(step *model.Step, args []model.Arg, got *compare.Result) {
	result := compare.Section{Title: "rows", Lines: []string{"(no rows)"}}
	if lines := rowsOf(step, got, j.options()); len(lines) > 0 {
		result.Lines = compare.Excerpt(strings.Join(lines, "\n"))
	}
	if got.Err != nil {
		result.Title = "error"
	}
	j.Notes = append(j.Notes, layOut(step.Pos, "ran", append(describe(step, args), result)))
}
