package cover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/report"
	"github.com/go-sqltest/sqltest/tools/internal/results"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
	"github.com/go-sqltest/sqltest/tools/internal/testrun"
)

// runTests prints the failures and the counts. Tests that fail are no error.
func (o *options) runTests(ctx context.Context, c *coverage) error {
	ctx, release := cli.UntilHangUp(ctx)
	defer release()
	flags, err := suite.ReadGoFlags(o.goFlags)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "sqltest-cover-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	run := &testrun.Run{
		GoTest: flags.GoTest(), Env: []string{trial.SentVariable + "=" + folder},
		Report: report.Options{Format: "none", Out: o.stderr, Err: o.stderr}, Journal: journal.DefaultPath("."),
	}
	run.CommandLine = asRun(o.paths, run.GoTest)
	run.MentionLeftOut(c.found)

	suites, err := o.prepare(ctx, c, run.GoTest)
	if err != nil {
		return err
	}
	summary, err := run.Do(ctx, suites)
	if ctx.Err() != nil {
		return cli.Interrupted
	}
	if err != nil {
		return err
	}
	c.add(summary)
	return c.readSent(folder, o.stderr)
}

// asRun spells the run as one of "sqltest run", whose --failed takes the paths and flags from the journal.
func asRun(paths []string, t *suite.GoTest) string {
	words := append([]string{"run"}, paths...)
	if t.Tags != "" {
		words = append(words, "--tags="+t.Tags)
	}
	if len(t.Flags) > 0 {
		words = append(append(words, "--"), t.Flags...)
	}
	return testrun.JoinWords(words)
}

// prepare generates the tests, and returns the suites that have any.
func (o *options) prepare(ctx context.Context, c *coverage, t *suite.GoTest) ([]*suite.Suite, error) {
	var suites []*suite.Suite
	for _, p := range c.packagesToTest() {
		s, err := t.Prepare(p)
		if err != nil {
			return nil, err
		}
		s.All = s.All || c.hasGoTests(p)
		suites = append(suites, s)
	}
	unbuilt := t.DropUnbuilt(ctx, suites)
	suites = slices.DeleteFunc(suites, func(s *suite.Suite) bool { return len(s.Names) == 0 && !c.hasGoTests(s.Package) })
	if len(suites) == 0 {
		return nil, fmt.Errorf("%w: %w", testrun.ErrNothing, cmp.Or(unbuilt, errors.New("found no .sqltest or .scaf file with tests")))
	}
	if unbuilt != nil {
		fmt.Fprintln(o.stderr, "sqltest:", unbuilt)
	}
	return suites, nil
}

func (o *options) readSaved(c *coverage) error {
	var all []*sent
	for _, name := range o.from {
		summary, err := o.read(name, func(e results.Event) { all = append(all, c.sentIn(e)...) })
		if err != nil {
			return err
		}
		c.add(summary)
		if summary.OK() {
			continue
		}
		if err := report.Print(o.stderr, summary); err != nil {
			return err
		}
	}
	c.addSent(all)
	return nil
}

// read folds the saved output of one go test -json, and tells each of every event.
func (o *options) read(name string, each func(results.Event)) (*results.Summary, error) {
	stream := o.stdin
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		stream = file
	}
	var saved results.Run
	lines := &gotest.LineWriter{Line: func(line []byte) {
		e, _ := saved.Line(line)
		each(e)
	}}
	if _, err := io.Copy(lines, stream); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	lines.Flush()
	saved.End()
	return saved.Summary(), nil
}
