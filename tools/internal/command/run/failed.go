package run

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
	"github.com/go-sqltest/sqltest/tools/internal/testrun"
)

// inherited are the flags that decide what a test is run against. Without them
// a rerun could pass and prove nothing, so --failed takes them from the last run.
var inherited = []string{"backend", "binary", "mvcc", "cross-check-integrity", "tags", "timeout"}

// failures are those of the last run.
type failures struct {
	// tests holds names by package. An empty name is the whole package.
	tests map[string][]string
	// module is where to look for packages that have no sources, or empty if paths were given.
	module string
}

// readFailures reads the journal. It leaves r.failures nil if everything must run.
func (r *runner) readFailures() error {
	j, err := journal.Open(r.journalPath())
	if err != nil {
		return fmt.Errorf("--failed: %w", err)
	}
	defer j.Close()
	last, err := j.Last()
	if err != nil {
		return fmt.Errorf("--failed: %w", err)
	}
	summary, err := j.Summary(last)
	if err != nil {
		return fmt.Errorf("--failed: %w", err)
	}
	lastPaths, lastFlags, lastGoFlags := recorded(last.Command)
	taken, err := r.inherit(lastFlags, lastGoFlags)
	if err != nil {
		return fmt.Errorf("--failed: run %d: %w", last.ID, err)
	}
	switch {
	case last.Status == journal.Passed:
		r.notef("nothing failed in run %d", last.ID)
		r.failures = &failures{}
		return nil
	case last.Status != journal.Failed || summary.Red() == 0:
		r.notef("run %d did not finish, so every test runs%s", last.ID, taken)
		return nil
	}
	r.notef("running what failed in run %d%s", last.ID, taken)
	r.failures = &failures{tests: summary.Failures()}
	if len(r.paths) > 0 {
		return nil
	}

	// The journal is the module's, and the last run may have been in any part of it.
	cwd, err := os.Getwd()
	if err != nil {
		return err
	}
	r.failures.module = discover.ModuleRoot(cwd)
	if r.failures.module != "" {
		r.paths = append(r.paths, discover.Show(r.failures.module))
	}
	for _, arg := range lastPaths {
		path, _ := splitLine(arg)
		// It may name sources that run only when they are named.
		if _, err := discover.Find([]string{path}); err == nil {
			r.paths = append(r.paths, path)
		}
	}
	r.paths = slices.Compact(slices.Sorted(slices.Values(r.paths)))
	return nil
}

// recorded takes apart what commandLine wrote. Another command's line gives nothing.
func recorded(command string) (paths, flags, goFlags []string) {
	words := testrun.SplitWords(command)
	if len(words) == 0 || words[0] != "run" {
		return nil, nil, nil
	}
	words = words[1:]
	for i, word := range words {
		switch {
		case word == "--":
			return paths, flags, words[i+1:]
		case strings.HasPrefix(word, "--"):
			flags = append(flags, word)
		default:
			paths = append(paths, word)
		}
	}
	return paths, flags, nil
}

// inherit sets the inherited flags as a recorded command had them, unless they
// are given now. It returns a phrase that names those it set.
func (o *options) inherit(flags, goFlags []string) (string, error) {
	var taken []string
	for _, word := range flags {
		name, value, hasValue := strings.Cut(strings.TrimPrefix(word, "--"), "=")
		if !slices.Contains(inherited, name) || o.flags.Changed(name) {
			continue
		}
		if !hasValue {
			value = "true"
		}
		if err := o.flags.Set(name, value); err != nil {
			return "", err
		}
		taken = append(taken, word)
	}
	taken = append(taken, o.inheritGoFlags(goFlags)...)
	if len(taken) == 0 {
		return "", nil
	}
	return ", with its " + strings.Join(taken, " "), nil
}

// inheritGoFlags adds a recorded command's flags for go test, but for those that are
// given now and those that choose tests. It returns the words that it added.
func (o *options) inheritGoFlags(last []string) []string {
	var flags, args []string
	keep := false
	for i, word := range last {
		name := suite.FlagName(word)
		if name != "" {
			// The words up to the next flag are this one's value.
			keep = name != "run" && name != "skip" && !o.hasGoFlag(name)
		}
		if name == "args" {
			// All that follows is the test binary's, so it must stay last.
			if keep {
				args = last[i:]
			}
			break
		}
		if keep {
			flags = append(flags, word)
		}
	}
	o.goFlags = slices.Concat(flags, o.goFlags, args)
	return append(flags, args...)
}

// narrowToFailures keeps what failed. With others, it adds the module's packages that failed and have no sources.
func (r *runner) narrowToFailures(suites []*suite.Suite, others bool) ([]*suite.Suite, error) {
	f := r.failures
	left := maps.Clone(f.tests)
	var kept []*suite.Suite
	for _, s := range suites {
		names := left[s.ImportPath]
		delete(left, s.ImportPath)
		if !slices.Contains(names, "") {
			s.Again(names)
		}
		if len(s.Names) > 0 {
			kept = append(kept, s)
		}
	}
	var missed []string
	for _, path := range slices.Sorted(maps.Keys(left)) {
		if !others || f.module == "" || !strings.HasPrefix(path+"/", discover.ImportPath(f.module, f.module)+"/") {
			missed = append(missed, path)
		} else {
			p := &discover.Package{Module: f.module, ImportPath: path}
			kept = append(kept, &suite.Suite{Package: p, All: slices.Contains(left[path], ""), Names: left[path]})
		}
	}
	if len(kept) == 0 {
		return nil, fmt.Errorf("%w: none of the last run's failures is among these tests", testrun.ErrNothing)
	}
	if len(missed) > 0 {
		r.notef("left out the failures in %s", cli.List(missed))
	}
	return kept, nil
}

// commandLine returns the command in one spelling, for the journal.
func (o *options) commandLine() string {
	words := append([]string{"run"}, o.paths...)
	o.flags.Visit(func(f *pflag.Flag) {
		values := []string{f.Value.String()}
		if many, ok := f.Value.(pflag.SliceValue); ok {
			values = many.GetSlice()
		}
		for _, value := range values {
			if f.NoOptDefVal != "" && value == f.NoOptDefVal {
				words = append(words, "--"+f.Name)
			} else {
				words = append(words, "--"+f.Name+"="+value)
			}
		}
	})
	if len(o.goFlags) > 0 {
		words = append(append(words, "--"), o.goFlags...)
	}
	return testrun.JoinWords(words)
}
