package run

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/report"
	"github.com/go-sqltest/sqltest/tools/internal/results"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
	"github.com/go-sqltest/sqltest/tools/internal/testrun"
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
	run := r.testRun(mayRewrite)
	if r.format == "tui" {
		for _, s := range suites {
			run.Report.Total += s.Count()
		}
	}
	rewritten := func() []string { return nil }
	if mayRewrite && r.rewrites() {
		rewritten = trackRewrites(suites)
	}
	summary, err := run.Do(ctx, suites)
	if summary == nil {
		return nil, err
	}
	for _, name := range rewritten() {
		r.notef("updated %s", name)
	}
	if r.junitFile != "" {
		err = errors.Join(err, report.WriteJUnitFile(r.junitFile, summary))
	}
	if err == nil && !summary.OK() {
		err = cli.Failed
	}
	return verdicts(suites, summary), err
}

func (r *runner) testRun(mayRewrite bool) *testrun.Run {
	return &testrun.Run{
		GoTest: r.goTest(), Env: r.settings(mayRewrite), Retries: r.retries,
		Report:  report.Options{Format: r.format, Out: r.stdout, Err: r.stderr, Interrupt: r.stop},
		Journal: r.journalPath(), CommandLine: r.commandLine(),
	}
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
	empty := func(s *suite.Suite) bool { return len(s.Names) == 0 }
	unbuilt := r.goTest().DropUnbuilt(ctx, suites)
	suites = slices.DeleteFunc(suites, empty)
	switch {
	case r.failures != nil:
	case len(suites) == 0 && unbuilt != nil:
		return nil, fmt.Errorf("%w: %w", testrun.ErrNothing, unbuilt)
	case len(suites) == 0:
		return nil, fmt.Errorf("%w: found no .sqltest or .scaf file with tests", testrun.ErrNothing)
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
		return nil, fmt.Errorf("%w: no case matches %s", testrun.ErrNothing, f.flags)
	}
	if r.failures != nil {
		return r.narrowToFailures(suites, f.flags == "")
	}
	return suites, nil
}

// A sourceKey identifies a source from one search to the next. Without a path it is the package's.
type sourceKey struct{ dir, path string }

func keyOf(s *discover.Source) sourceKey { return sourceKey{s.Package.Dir, s.Path} }

// verdicts says of each package, and of each source with a result, whether it failed.
func verdicts(suites []*suite.Suite, summary *results.Summary) map[sourceKey]bool {
	red := testrun.Verdicts(summary)
	all := map[sourceKey]bool{}
	for _, s := range suites {
		all[sourceKey{dir: s.Dir}] = red[s.ImportPath][""]
		for _, f := range s.Files {
			if failed, ran := red[s.ImportPath][f.Test]; ran {
				all[keyOf(f.Source)] = failed
			}
		}
	}
	return all
}
