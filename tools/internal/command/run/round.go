package run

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

// round generates, runs, shows and records the packages' tests once. It returns,
// for each source that ran, whether it failed.
func (r *runner) round(ctx context.Context, packages []*discover.Package, mayRewrite bool) (map[sourceKey]bool, error) {
	if r.junitFile != "" {
		if err := writable(r.junitFile); err != nil {
			return nil, err
		}
	}
	suites, err := r.choose(ctx, packages)
	if err != nil {
		return nil, err
	}
	opts := report.Options{Format: r.format, Out: r.stdout, Err: r.stderr, Interrupt: r.stop}
	if r.format == "tui" {
		for _, s := range suites {
			opts.Total += s.Count()
		}
	}
	record, unrecorded := journal.Start(r.journalPath(), journal.Options{Command: r.commandLine()})
	shown, err := report.New(opts)
	if err != nil {
		return nil, errors.Join(err, record.Close())
	}

	rewritten := func() []string { return nil }
	if mayRewrite && r.rewrites() {
		rewritten = trackRewrites(suites)
	}
	err = r.attempts(ctx, suites, mayRewrite, shown, record)
	if err == nil && shown.Summary().OK() {
		err = r.allRan(suites, shown.Summary())
	}
	if err != nil {
		shown.Abort()
	}
	summary, printErr := shown.Close()
	for _, name := range rewritten() {
		r.notef("updated %s", name)
	}

	status := journal.Failed
	switch {
	case err != nil || summary.Incomplete:
		status = journal.Incomplete
	case summary.OK():
		status = journal.Passed
	}
	unrecorded = errors.Join(unrecorded, record.Finish(status))
	if unrecorded != nil {
		r.notef("warning: this run is not in the journal: %v", unrecorded)
	}
	if r.junitFile != "" {
		err = errors.Join(err, report.WriteJUnitFile(r.junitFile, summary))
	}
	err = errors.Join(err, printErr)
	if err == nil && !summary.OK() {
		err = cli.Failed
	}
	r.last = summary
	return verdicts(suites, summary), err
}

// trackRewrites returns a function that names the sources and snapshots that have been written since.
func trackRewrites(suites []*suite.Suite) func() []string {
	stamps := func() map[string]string {
		all := map[string]string{}
		for _, s := range suites {
			for _, f := range s.Files {
				for _, path := range append(f.Snapshots(".snap"), f.Abs()) {
					all[path] = stamp([]string{path})
				}
			}
		}
		return all
	}
	before := stamps()
	return func() (names []string) {
		for path, now := range stamps() {
			if now != before[path] {
				names = append(names, discover.Show(path))
			}
		}
		slices.Sort(names)
		return names
	}
}

// choose generates the packages' tests, and picks those that the flags ask for.
func (r *runner) choose(ctx context.Context, packages []*discover.Package) ([]*suite.Suite, error) {
	var suites []*suite.Suite
	for _, p := range packages {
		s, err := r.goTest().Prepare(p)
		if err != nil {
			return nil, err
		}
		suites = append(suites, s)
	}
	whole := map[*suite.Suite]bool{}
	for _, p := range r.whole {
		at := slices.IndexFunc(suites, func(s *suite.Suite) bool { return s.ImportPath == p.ImportPath })
		if at < 0 {
			at, suites = len(suites), append(suites, &suite.Suite{Package: p})
		}
		suites[at].All, whole[suites[at]] = true, true
	}
	empty := func(s *suite.Suite) bool { return len(s.Names) == 0 && !whole[s] }
	unbuilt := r.goTest().DropUnbuilt(ctx, suites)
	suites = slices.DeleteFunc(suites, empty)
	switch {
	case r.failures != nil:
	case len(suites) == 0 && unbuilt != nil:
		return nil, fmt.Errorf("%w: %w", errNothing, unbuilt)
	case len(suites) == 0:
		return nil, fmt.Errorf("%w: found no .sqltest or .scaf file with tests", errNothing)
	}
	if unbuilt != nil {
		r.notef("%v", unbuilt)
	}

	f := newFilter(r.globs, r.snapshotGlobs, r.patterns)
	for _, s := range suites {
		if err := r.narrowToLines(s); err != nil {
			return nil, err
		}
		f.apply(s)
	}
	suites = slices.DeleteFunc(suites, empty)
	if len(suites) == 0 && f.flags != "" {
		return nil, fmt.Errorf("%w: no case matches %s", errNothing, f.flags)
	}
	if r.failures != nil {
		return r.narrowToFailures(suites, f.flags == "")
	}
	if r.hasGoFlag("run") && slices.ContainsFunc(suites, func(s *suite.Suite) bool { return !s.All }) {
		return nil, errors.New("go test's -run would override the choice of sources: use --run")
	}
	return suites, nil
}

// attempts runs the suites, then their failures again, as often as allowed.
func (r *runner) attempts(ctx context.Context, suites []*suite.Suite, mayRewrite bool, shown *report.Reporter, record *journal.Writer) error {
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
			if err := r.goTest().Run(ctx, g, r.settings(mayRewrite), emit); err != nil {
				return err
			}
			if r.failFast && !shown.Summary().OK() {
				return nil
			}
		}
		if attempt == r.retries {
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
func (r *runner) allRan(suites []*suite.Suite, summary *results.Summary) error {
	if len(summary.Results) == 0 && (r.goPicks || r.failures != nil) {
		return fmt.Errorf("%w: go test found no test that matches", errNothing)
	}
	if r.goPicks {
		return nil
	}
	ran := verdicts(suites, summary)
	var missing []string
	for _, s := range suites {
		asked := map[string]bool{}
		for _, name := range s.Names {
			test, _, _ := strings.Cut(name, "/")
			asked[test] = true
		}
		for _, f := range s.Files {
			if _, ok := ran[keyOf(f.Source)]; !ok && asked[f.Test] {
				missing = append(missing, discover.Show(f.Abs()))
			}
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("go test passed, but ran no test of %s", cli.List(missing))
	}
	return nil
}

// A sourceKey identifies a source from one search to the next. Without a path it is the package's.
type sourceKey struct{ dir, path string }

func keyOf(s *discover.Source) sourceKey { return sourceKey{s.Package.Dir, s.Path} }

// verdicts says of each package, and of each source with a result, whether it failed.
func verdicts(suites []*suite.Suite, summary *results.Summary) map[sourceKey]bool {
	type function struct{ pkg, name string }
	red := map[function]bool{}
	for _, result := range summary.Results {
		// What a crash elsewhere cut short says nothing of its own source.
		if result.Outcome != results.Unfinished {
			name, _, _ := strings.Cut(result.Test, "/")
			key := function{result.Package, name}
			red[key] = red[key] || result.Outcome.Red()
		}
	}
	all := map[sourceKey]bool{}
	for _, s := range suites {
		all[sourceKey{dir: s.Dir}] = red[function{pkg: s.ImportPath}]
		for _, f := range s.Files {
			if failed, ran := red[function{s.ImportPath, f.Test}]; ran {
				all[keyOf(f.Source)] = failed
			}
		}
	}
	return all
}
