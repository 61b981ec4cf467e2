package suite

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/results"
)

// A Job is some tests of a source that may not be saved. Its generated code is
// built from an overlay, and the run leaves no entry in the journal.
type Job struct {
	Source    *discover.Source
	Plan      *plan.File
	Generated gen.File
	// Nodes are the parts of the plan that run.
	Nodes  []*plan.Node
	Update bool
	// Env is added to the tests' environment.
	Env []string
}

// Run returns at least one result. Tests that fail are no error.
func (j *Job) Run(ctx context.Context) (*results.Summary, error) {
	s := &Suite{
		Package: j.Source.Package,
		Files:   []*File{{Source: j.Source, Test: j.Generated.Test, Load: func() *plan.File { return j.Plan }}},
		overlay: map[string][]byte{j.Generated.File: j.Generated.Content},
	}
	for _, n := range j.Nodes {
		s.Names = append(s.Names, n.TestName(j.Generated.Test))
	}
	all, err := Batches([]*Suite{s})
	if err != nil {
		return nil, err
	}
	t, settings := &GoTest{}, RewriteNothing("")
	if j.Update {
		settings = []string{"SQLTEST_UPDATE=1"}
	}
	if j.Source.Directive >= 0 {
		t.chooseTags(ctx, s.Directives[j.Source.Directive].Tags)
	}

	var (
		run  results.Run
		said strings.Builder // by the go command itself
	)
	emit := func(line []byte) {
		if event, _ := run.Line(line); event.Action == "" {
			said.Write(line)
		}
	}
	for _, b := range all {
		err := t.Run(ctx, b, slices.Concat(j.Env, settings), emit)
		if err != nil {
			return nil, fmt.Errorf("%w\n%s", err, said.String())
		}
	}
	run.End()
	summary := run.Summary()
	if len(summary.Results) == 0 || summary.Incomplete && summary.Red() == 0 {
		return nil, errors.New("go test did not run the tests of " + j.Source.Path)
	}
	return summary, nil
}

var wantedTag = regexp.MustCompile(`(?:^|[^!\w.])([\w.]+)`)

// chooseTags sets tags that meet a directive's constraint, since a job has no flag for them: one if that will do.
func (t *GoTest) chooseTags(ctx context.Context, expr string) {
	if expr == "" || t.satisfies(ctx, expr) {
		return
	}
	var wanted []string
	for _, match := range wantedTag.FindAllStringSubmatch(expr, -1) {
		t.Tags = match[1]
		if t.satisfies(ctx, expr) {
			return
		}
		wanted = append(wanted, match[1])
	}
	t.Tags = strings.Join(wanted, ",")
}
