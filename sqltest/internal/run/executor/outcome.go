package executor

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// An Outcome is what running a case, or leaving a group, came to. The zero Outcome is a pass.
type Outcome struct {
	// Faults fail the test.
	Faults []Fault
	// Skip is why the case did not run, with its position.
	Skip string
	// Notes are for the user, whatever the verdict.
	Notes []string
	// Queries are the named queries that ran.
	Queries []*model.Query
	// Path is how the case was kept apart from others, if it ran on a server.
	Path engine.Path
}

// A Kind is a kind of fault.
type Kind int

// The kinds.
const (
	// Expectation is a case that ran, and gave another result than its source says.
	Expectation Kind = iota
	// Error is anything that kept a case from a verdict, but for a Timeout.
	Error
	Timeout
)

// String returns the value of the attribute "failure".
func (k Kind) String() string { return [...]string{"expectation", "error", "timeout"}[k] }

// A Fault is one reason why a test failed.
type Fault struct {
	Kind    Kind
	Pos     source.Pos
	Summary string
	Details []compare.Section
	// Expected and Actual are the values of a failed expectation, where it has any.
	Expected, Actual []string
	// Shared says what has failed, if every test on the same migrations and fixtures has this fault.
	Shared string
}

// String returns the fault as it is reported, without a last line break.
func (f Fault) String() string {
	if f.Kind != Expectation {
		return layOut(f.Pos, "error: "+f.Summary, f.Details)
	}
	return layOut(f.Pos, f.Summary, f.Details)
}

// unmet returns the fault for a failed expectation.
func unmet(pos source.Pos, summary string, details []compare.Section) Fault {
	return Fault{Kind: Expectation, Pos: pos, Summary: summary, Details: details}
}

// errored returns the fault for err, which kept a case from a verdict.
func errored(pos source.Pos, err error, details []compare.Section) Fault {
	fault := Fault{Kind: Error, Pos: pos, Summary: compare.OneLine(err.Error()), Details: details}
	if _, late := errors.AsType[timeout](err); late {
		fault.Kind = Timeout
	}
	return fault
}

func (o *Outcome) fail(faults ...Fault) { o.Faults = append(o.Faults, faults...) }

func (o *Outcome) ran(step *model.Step) {
	if step.Query != nil && !slices.Contains(o.Queries, step.Query) {
		o.Queries = append(o.Queries, step.Query)
	}
}

// A stepError is the failure of a setup, a migration or a teardown.
type stepError struct {
	step *model.Step
	err  error
}

func (e *stepError) Error() string { return e.step.Label + " failed: " + e.err.Error() }
func (e *stepError) Unwrap() error { return e.err }

// A sharedError is the failure of a migration or a fixture, which no test of that schema gets past.
type sharedError struct{ error }

func (e sharedError) Unwrap() error { return e.error }

// broken returns the fault for something that kept a case from a verdict. It
// stands at pos, unless err has a step of its own.
func broken(pos source.Pos, err error) Fault {
	if failed, ok := errors.AsType[*stepError](err); ok {
		// A migration or a fixture that ran within a setup has the better position.
		if inner, ok := errors.AsType[*stepError](failed.err); ok {
			failed = inner
		}
		fault := brokenStep(failed.step, failed)
		if _, ok := errors.AsType[sharedError](err); ok {
			fault.Shared = failed.step.Label + " failed"
		}
		return fault
	}
	summary, rest, _ := strings.Cut(err.Error(), "\n")
	fault := errored(pos, err, []compare.Section{{Title: "details", Lines: compare.Excerpt(rest)}})
	fault.Summary = summary
	return fault
}

func brokenStep(step *model.Step, err error) Fault {
	details := describe(step, step.Args)
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		details = append(compare.Explanation(rejection), details...)
	}
	return errored(step.Pos, err, details)
}

// describe returns a step's SQL and parameters.
func describe(step *model.Step, args []model.Arg) []compare.Section {
	sql := compare.Section{Title: "SQL", Lines: compare.Excerpt(step.SQL)}
	if q := step.Query; q != nil {
		sql.Title = fmt.Sprintf("query %s (%s)", q.Name, q.Pos)
	}
	params := compare.Section{Title: "parameters"}
	for _, arg := range args {
		value := source.Shorten(model.Literal(arg.Value), 300)
		params.Lines = append(params.Lines, fmt.Sprintf("$%s: %s", arg.Name, value))
	}
	return []compare.Section{sql, params}
}
