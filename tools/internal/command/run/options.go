package run

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/report"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

var snapshotModes = []string{"auto", "new", "always", "no"}

// synonyms are the names that Turso's runner, scaf and go test have for our flags.
var synonyms = map[string]string{
	"parallel": "jobs", "dialect": "backend", "database": "backend", "engine": "backend", "failfast": "fail-fast",
}

type options struct {
	flags          *pflag.FlagSet
	paths, goFlags []string

	globs, snapshotGlobs, patterns []string
	backend, binary, tags          string
	timeout, snapshotMode          string
	format, output                 string
	junitFile, journalFile         string
	jobs, retries                  int
	failFast, failed, watch        bool
	mvcc, integrity, update        bool
	asJSON, verbose                bool

	// implied is the engine that --binary or --mvcc calls for, where nothing names one.
	implied string
	// env holds the settings that flags translate to, but for those that rewrite files.
	env []string
}

func (o *options) define(cmd *cobra.Command) {
	f := cmd.Flags()
	o.flags, f.SortFlags = f, false
	f.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(cmp.Or(synonyms[name], name))
	})
	f.StringArrayVarP(&o.globs, "filter", "f", nil, "run the cases whose name matches `GLOB`")
	f.StringArrayVar(&o.snapshotGlobs, "snapshot-filter", nil, "of the snapshots, run those whose name\nmatches `GLOB`, whatever --filter says")
	f.StringArrayVar(&o.patterns, "run", nil, "run the cases whose path holds `TEXT`, or\nmatches it as a regular expression")
	f.BoolVar(&o.failed, "failed", false, "run what failed in the last run")
	f.StringVar(&o.tags, "tags", "", "build `TAGS`, separated by commas")
	f.StringVarP(&o.backend, "backend", "d", "", "run :memory: and :temp: files on `ENGINE`\n(also --dialect, --database)")
	f.StringVar(&o.binary, "binary", "", "the shell `PROGRAM` of the engine cli")
	f.BoolVar(&o.mvcc, "mvcc", false, "run Turso in MVCC mode")
	f.BoolVar(&o.integrity, "cross-check-integrity", false, "honour @cross-check-integrity")
	f.IntVarP(&o.jobs, "jobs", "j", 0, "run `N` cases of a package at once (also\n--parallel; default: one for each core)")
	f.StringVar(&o.timeout, "timeout", "", "time `LIMIT` of a case: seconds, or as in 500ms")
	f.BoolVar(&o.failFast, "fail-fast", false, "stop at the first failure")
	f.IntVar(&o.retries, "retries", 0, "try a failure `N` more times; a pass is flaky")
	f.BoolVar(&o.update, "update", false, "rewrite failing expectations and snapshots")
	f.StringVar(&o.snapshotMode, "snapshot-mode", "", "snapshot `MODE`: auto, new, always or no")
	f.BoolVarP(&o.watch, "watch", "w", false, "rerun what each change affects, until Ctrl-C")
	f.StringVar(&o.format, "format", "", "`NAME`: dots, verbose, json, tui, or one of\ngotestsum's (default pkgname)")
	f.StringVarP(&o.output, "output", "o", "", "`KIND` of output: pretty or json")
	f.BoolVar(&o.asJSON, "json", false, "the same as --format json")
	f.BoolVarP(&o.verbose, "verbose", "v", false, "show each case with its SQL and its rows")
	f.StringVar(&o.junitFile, "junitfile", "", "also write JUnit XML to `FILE`")
	f.StringVar(&o.journalFile, "journal", "", "record in `FILE` (default .sqltest/journal.db)")

	for name, values := range map[string][]string{
		"backend": discover.Engines, "snapshot-mode": snapshotModes, "format": report.Formats(), "output": {"pretty", "json"},
		"filter": nil, "snapshot-filter": nil, "run": nil, "tags": nil, "jobs": nil, "timeout": nil, "retries": nil,
	} {
		// This fails only for a name that is not defined above.
		_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
	}
}

// readGoFlags makes our own flags of those for go test that mean the same.
func (o *options) readGoFlags() error {
	read, err := suite.ReadGoFlags(o.goFlags)
	if err != nil {
		return err
	}
	o.goFlags = read.Rest
	if read.FailFast != "" {
		err = o.flags.Set("fail-fast", read.FailFast)
	}
	if read.Tags != nil && err == nil {
		err = o.flags.Set("tags", strings.Trim(o.tags+","+strings.Join(read.Tags, ","), ","))
	}
	return err
}

func (o *options) hasGoFlag(name string) bool { return suite.HasFlag(o.goFlags, name) }

// goTest returns how the flags have tests built and run.
func (o *options) goTest() *suite.GoTest {
	return &suite.GoTest{Tags: o.tags, Flags: o.goFlags, Engine: o.engine, Jobs: o.jobs, FailFast: o.failFast}
}

// settle checks the flags, and translates them.
func (o *options) settle() error {
	switch {
	case o.flags.Changed("jobs") && o.jobs < 1:
		return errors.New("--jobs must be at least 1")
	case o.retries < 0:
		return errors.New("--retries cannot be negative")
	case o.retries > 0 && o.failFast:
		return errors.New("--retries and --fail-fast do not go together: a pass on a retry would hide the cases that never ran")
	case o.snapshotMode != "" && !slices.Contains(snapshotModes, o.snapshotMode):
		return fmt.Errorf("--snapshot-mode is auto, new, always or no, not %q", o.snapshotMode)
	case o.hasGoFlag("run") && (len(o.globs)+len(o.snapshotGlobs)+len(o.patterns)+o.retries > 0 || o.failed || o.watch):
		return errors.New("go test's -run does not go with --run, --filter, --failed, --retries or --watch, which set it")
	}
	if err := o.settleFormat(); err != nil {
		return err
	}
	backend, err := discover.Engine(o.backend)
	if err != nil {
		return err
	}
	o.backend = backend
	if o.timeout != "" {
		text := o.timeout
		if _, err := strconv.ParseFloat(text, 64); err == nil {
			text += "s"
		}
		limit, err := time.ParseDuration(text)
		if err != nil || limit <= 0 {
			return fmt.Errorf("--timeout takes seconds or a time such as 500ms, above zero, not %q", o.timeout)
		}
		o.env = append(o.env, "SQLTEST_TIMEOUT="+limit.String())
	}
	if o.mvcc {
		o.implied, o.env = "turso", append(o.env, "SQLTEST_TURSO_MVCC=1")
	}
	if o.binary != "" {
		o.binary, err = absoluteProgram(o.binary)
		if err != nil {
			return fmt.Errorf("--binary: %w", err)
		}
		o.implied, o.env = "cli", append(o.env, "SQLTEST_CLI_BINARY="+o.binary)
	}
	if o.verbose || o.format == "verbose" {
		o.env = append(o.env, "SQLTEST_VERBOSE=1")
	}
	if o.integrity {
		o.env = append(o.env, "SQLTEST_INTEGRITY=1")
	}
	return nil
}

// absoluteProgram finds a program for tests, which run in their package's folder, where a relative path means something else.
func absoluteProgram(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

func (o *options) settleFormat() error {
	switch {
	case o.output != "" && o.output != "pretty" && o.output != "json":
		return fmt.Errorf("--output is pretty or json, not %q", o.output)
	case o.asJSON || o.output == "json":
		if o.format != "" && o.format != "json" || o.output == "pretty" {
			return fmt.Errorf("JSON output does not go with the format %s", cmp.Or(o.format, o.output))
		}
		o.format = "json"
	case o.verbose && o.format == "":
		o.format = "verbose"
	}
	return report.CheckFormat(o.format)
}

// rewrites reports whether a run may change sources or snapshots.
func (o *options) rewrites() bool {
	update, _ := strconv.ParseBool(os.Getenv("SQLTEST_UPDATE")) // the tests report a bad value
	return o.update || update || o.snapshots() == "always"
}

func (o *options) snapshots() string { return cmp.Or(o.snapshotMode, os.Getenv("SQLTEST_SNAPSHOTS")) }

// settings returns the variables for go test. Unless mayRewrite, they leave files as they are.
func (o *options) settings(mayRewrite bool) []string {
	if !mayRewrite {
		return slices.Concat(o.env, suite.RewriteNothing(o.snapshotMode))
	}
	env := slices.Clone(o.env)
	if o.update {
		env = append(env, "SQLTEST_UPDATE=1")
	}
	if o.snapshotMode != "" {
		env = append(env, "SQLTEST_SNAPSHOTS="+o.snapshotMode)
	}
	return env
}

func (o *options) journalPath() string { return cmp.Or(o.journalFile, journal.DefaultPath(".")) }

// engine returns the -engine that a source runs with.
func (o *options) engine(s *discover.Source) string { return cmp.Or(o.backend, s.Engine, o.implied) }
