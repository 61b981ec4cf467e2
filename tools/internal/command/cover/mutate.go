package cover

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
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
		Short: "Show the mistakes in named queries that no test would notice",
		Long: `Mutate changes each named query in one place at a time, and runs the cases that
use it. A mutant is killed if a case fails, and survives if none does. One that
the database rejects is invalid, and counts for nothing. No source is changed,
and nothing is recorded in the journal.

A survivor calls for a case. If no case can tell it from the query, accept it
with a comment on its line, or on the line above:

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

// A subject is a query with its mutants.
type subject struct {
	*query
	// text is the SQL that the mutants were made from.
	text    string
	mutants []*mutant
}

type mutant struct {
	plan.Mutant
	// id is its index among all mutants.
	id     int
	status trial.Status
	// waiting counts the sources whose cases have yet to try it.
	waiting int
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
	subjects, err := o.subjects(c)
	if err != nil {
		return err
	}
	tmp, err := os.MkdirTemp("", "sqltest-mutate-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(tmp)

	t := &trials{mutateOptions: o, coverage: c, subjects: subjects, tmp: tmp}
	err = t.run(ctx)
	if ctx.Err() != nil {
		return cli.Interrupted
	}
	if err != nil {
		return err
	}
	saved := readSurvivors()
	saved.update(subjects)
	if err := saved.save(); err != nil {
		o.notef("warning: cover will not show these survivors: %v", err)
	}
	if o.html != "" {
		if err := writePage(o.html, c, saved); err != nil {
			return err
		}
	}
	return o.conclude(subjects)
}

// subjects makes the mutants of the queries that can have any.
func (o *mutateOptions) subjects(c *coverage) ([]*subject, error) {
	var (
		all     []*subject
		leftOut []string
		faults  plan.Diagnostics
		total   int
	)
	for _, q := range c.queries {
		read, used := c.uses[place{c.resolve(q.file), q.Pos.Line(), q.Name}]
		if !used {
			read = use{q.Query, q.engine}
		}
		if read.engine != "" && !plan.CanMutate(read.engine) {
			leftOut = append(leftOut, q.Name+" ("+read.engine+")")
			continue
		}
		mutants, err := plan.Mutants(read.Query, read.engine)
		own, _ := errors.AsType[plan.Diagnostics](err)
		for _, fault := range own {
			fault.Path = discover.Show(q.file)
			faults = append(faults, fault)
		}
		s := &subject{query: q, text: read.SQL}
		for _, m := range mutants {
			s.mutants = append(s.mutants, &mutant{Mutant: m, id: total})
			total++
		}
		all = append(all, s)
	}
	if leftOut != nil {
		o.notef("left out, as mutants need SQL and a database that sqltest made: %s", strings.Join(leftOut, ", "))
	}
	if faults != nil {
		return nil, printFaults(faults.Err(), o.stderr)
	}
	if total == 0 {
		return nil, errors.New("found nothing to change in any named query")
	}
	return all, nil
}
