package exec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/compare"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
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
}

// A Fault is one reason why a test failed.
type Fault struct {
	Pos     source.Pos
	Summary string
	Details []compare.Section
}

// String returns the fault as it is reported, without a last line break.
func (f Fault) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s", f.Pos, f.Summary)
	for _, section := range f.Details {
		if len(section.Lines) > 0 {
			text.WriteString("\n  " + section.Title + ":\n    " + strings.Join(section.Lines, "\n    "))
		}
	}
	return text.String()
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

// broken returns the fault for something that kept a case from a verdict. It
// stands at pos, unless err has a step of its own.
func broken(pos source.Pos, err error) Fault {
	if failed, ok := errors.AsType[*stepError](err); ok {
		return brokenStep(failed.step, failed)
	}
	summary, rest, _ := strings.Cut(err.Error(), "\n")
	return Fault{pos, "error: " + summary, []compare.Section{{Title: "details", Lines: compare.Excerpt(rest)}}}
}

func brokenStep(step *model.Step, err error) Fault {
	return Fault{step.Pos, "error: " + compare.OneLine(err.Error()), describe(step, step.Args)}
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
