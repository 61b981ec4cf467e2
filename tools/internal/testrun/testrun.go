// Package testrun runs suites for the commands that show the results and record them in the journal.
package testrun

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/report"
	"github.com/go-sqltest/sqltest/tools/internal/results"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

// ErrNothing is wrapped by the errors that say why there is nothing to run.
var ErrNothing = errors.New("nothing to run")

// A Run says how tests are run, shown and recorded.
type Run struct {
	GoTest *suite.GoTest
	// Env is added to the tests' environment.
	Env []string
	// Retries is how many more times a failure is tried.
	Retries int
	// Report's Err also takes remarks.
	Report report.Options
	// Journal is the path of that file, and CommandLine what it says of the run.
	Journal, CommandLine string
}

func (r *Run) notef(format string, args ...any) {
	fmt.Fprintf(r.Report.Err, "sqltest: "+format+"\n", args...)
}

// MentionLeftOut keeps a source whose package lacks a directive from going unnoticed.
func (r *Run) MentionLeftOut(found *discover.Found) {
	var names []string
	for _, s := range found.LeftOut {
		if file, err := r.GoTest.Load(s); err != nil || !file.Library {
			names = append(names, discover.Show(s.Abs()))
		}
	}
	if len(names) > 0 {
		r.notef("left out, as no //go:generate line takes them: %s", cli.List(names))
	}
}

// Do runs the suites. Tests that fail are no error. The summary is nil if the run could not begin.
func (r *Run) Do(ctx context.Context, suites []*suite.Suite) (*results.Summary, error) {
	if suite.HasFlag(r.GoTest.Flags, "run") && slices.ContainsFunc(suites, func(s *suite.Suite) bool { return !s.All }) {
		return nil, errors.New("go test's -run would override the choice of sources: use --run")
	}
	record, unrecorded := journal.Start(r.Journal, journal.Options{Command: r.CommandLine})
	shown, err := report.New(r.Report)
	if err != nil {
		return nil, errors.Join(err, record.Close())
	}
	err = r.attempts(ctx, suites, shown, record)
	if err == nil && shown.Summary().OK() {
		err = r.allRan(suites, shown.Summary())
	}
	if err != nil {
		shown.Abort()
	}
	summary, printErr := shown.Close()

	status := journal.Failed
	switch {
	case err != nil || summary.Incomplete:
		status = journal.Incomplete
	case summary.OK():
		status = journal.Passed
	}
	if unrecorded = errors.Join(unrecorded, record.Finish(status)); unrecorded != nil {
		r.notef("warning: this run is not in the journal: %v", unrecorded)
	}
	return summary, errors.Join(err, printErr)
}

// attempts runs the suites, then their failures again, as often as allowed.
func (r *Run) attempts(ctx context.Context, suites []*suite.Suite, shown *report.Reporter, record *journal.Writer) error {
	emit := func(line []byte) {
		// What follows an interrupt would blame the tests for it.
		if ctx.Err() == nil {
			record.Line(line)
			shown.Line(line)
		}
	}
	for attempt := 0; len(suites) > 0; attempt++ {
		all, err := suite.Batches(suites)
		if err != nil {
			return err
		}
		for _, g := range all {
			if err := r.GoTest.Run(ctx, g, r.Env, emit); err != nil {
				return err
			}
			if r.GoTest.FailFast && !shown.Summary().OK() {
				return nil
			}
		}
		if attempt == r.Retries {
			break
		}
		suites = retryable(suites, shown.Summary())
	}
	return nil
}

// retryable returns the suites narrowed to their failures. A package that is
// broken as a whole stays red whatever its tests do, and is not tried again.
func retryable(suites []*suite.Suite, summary *results.Summary) []*suite.Suite {
	failed := summary.Failures()
	var again []*suite.Suite
	for _, s := range suites {
		if names := failed[s.ImportPath]; len(names) > 0 && !slices.Contains(names, "") {
			narrowed := *s
			narrowed.Again(names)
			again = append(again, &narrowed)
		}
	}
	return again
}

// allRan guards a green verdict: something besides us, such as GOFLAGS or a
// TestMain, may have kept a source's tests from running.
func (r *Run) allRan(suites []*suite.Suite, summary *results.Summary) error {
	verdicts := Verdicts(summary)
	var missing []string
	for _, s := range suites {
		asked := map[string]bool{}
		for _, name := range s.Names {
			test, _, _ := strings.Cut(name, "/")
			asked[test] = true
		}
		for _, f := range s.Files {
			if _, ran := verdicts[s.ImportPath][f.Test]; !ran && asked[f.Test] {
				missing = append(missing, discover.Show(f.Abs()))
			}
		}
	}
	flagsChoose := suite.HasFlag(r.GoTest.Flags, "run") || suite.HasFlag(r.GoTest.Flags, "skip")
	switch {
	case len(missing) > 0 && !flagsChoose:
		return fmt.Errorf("go test passed, but ran no test of %s", cli.List(missing))
	case len(summary.Results) == 0:
		return fmt.Errorf("%w: go test found no test that matches", ErrNothing)
	}
	return nil
}

// Verdicts says, by package, of each test function with a result whether it failed. The function "" is the package itself.
func Verdicts(summary *results.Summary) map[string]map[string]bool {
	red := map[string]map[string]bool{}
	for _, result := range summary.Results {
		// What a crash elsewhere cut short says nothing of its own source.
		if result.Outcome == results.Unfinished {
			continue
		}
		if red[result.Package] == nil {
			red[result.Package] = map[string]bool{}
		}
		function, _, _ := strings.Cut(result.Test, "/")
		red[result.Package][function] = red[result.Package][function] || result.Outcome.Red()
	}
	return red
}
