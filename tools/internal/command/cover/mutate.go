package cover

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
)

type mutateOptions struct {
	paths, goFlags     []string
	minimum            float64
	format, html, tags string
	jobs               int

	stdout, stderr io.Writer
}

// MutateCommand returns "sqltest mutate".
func MutateCommand() *cobra.Command {
	o := &mutateOptions{}
	cmd := &cobra.Command{
		Use:   "mutate [PATH...] [-- GO BUILD FLAGS]",
		Short: "Show the mistakes in SQL that no test would notice",
		Long: `Mutate changes each named query in one place at a time, and runs the cases and
the Go tests that use it. It does the same to every other statement that the
application sends in a Go test, inline or from an ORM. A mutant is killed if a
test fails, and survives if none does. One that the database rejects is invalid,
and counts for nothing. No source is changed, and nothing is recorded in the journal.

The Go tests of the packages that import sqltest run once. Those that used one of
its databases then run many times, with whatever else they do.

A survivor calls for a test. If none can tell it from the query, accept it with
a comment on its line, or on the line above, in SQL or in Go:

  -- sqltest:accept CLASS: REASON

PATH is a source, or a folder with all that is below it ("./..." works too). The
default is the current folder. SQLTEST_TIMEOUT and @timeout limit each case.

Exit status: 0 if all is well; 1 if the unchanged tests fail, a source has a
fault, or the score is below --min; 2 if it cannot be measured.`,
		Example: `  sqltest mutate
  sqltest mutate --min 90 --html queries.html ./...
  sqltest mutate --format json store/books.scaf`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.paths, o.goFlags = cli.SplitAtDash(cmd, args)
			o.stdout, o.stderr = cmd.OutOrStdout(), cmd.ErrOrStderr()
			return o.main(cmd.Context())
		},
	}
	f := cmd.Flags()
	f.Float64Var(&o.minimum, "min", 0, "fail if the tests notice less than `PERCENT` of the mutants")
	f.StringVar(&o.format, "format", "text", "the output's `FORMAT`: text, or json for a line for each mutant")
	f.StringVar(&o.html, "html", "", "write the coverage page, with the survivors, to `FILE`")
	f.StringVar(&o.tags, "tags", "", "build `TAGS`, separated by commas")
	f.IntVarP(&o.jobs, "jobs", "j", 0, "try `N` mutants at once (default: one for each core)")
	return cmd
}

func (o *mutateOptions) validate() error {
	switch {
	case o.format != "text" && o.format != "json":
		return fmt.Errorf("unknown format %q: the formats are text, json", o.format)
	case o.jobs < 0:
		return errors.New("--jobs cannot be negative")
	}
	return checkMinimum(o.minimum)
}

func (o *mutateOptions) buildFlags() []string {
	if o.tags == "" {
		return o.goFlags
	}
	return append([]string{"-tags=" + o.tags}, o.goFlags...)
}

func (o *mutateOptions) notef(format string, args ...any) {
	fmt.Fprintf(o.stderr, "sqltest: "+format+"\n", args...)
}

func (o *mutateOptions) main(ctx context.Context) error {
	if err := o.validate(); err != nil {
		return err
	}
	ctx, release := cli.UntilHangUp(ctx)
	defer release()
	c, err := load(o.paths, o.stderr)
	if err != nil {
		return err
	}
	if err := c.findGoPackages(ctx, o.buildFlags()); err != nil {
		return err
	}
	if len(c.queries) == 0 && c.withHandles() == nil {
		return errNoQuery
	}
	tmp, err := os.MkdirTemp("", "sqltest-mutate-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(tmp)

	t := &trials{mutateOptions: o, coverage: c, tmp: tmp, progress: newProgress(o.stderr)}
	err = t.run(ctx)
	if ctx.Err() != nil {
		return cli.Interrupted
	}
	if err != nil {
		return err
	}
	saved := readSurvivors()
	saved.update(t.subjects)
	if err := saved.save(); err != nil {
		o.notef("warning: cover will not show these survivors: %v", err)
	}
	if o.html != "" {
		if err := writePage(o.html, c, saved); err != nil {
			return err
		}
	}
	return o.conclude(t.subjects)
}
