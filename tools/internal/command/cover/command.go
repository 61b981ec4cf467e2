// Package cover is the commands that tell how well SQL is tested: cover, whether a test runs
// each named query, and mutate, whether the tests would notice a mistake in a query or in any
// other statement that the application sends.
package cover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

type options struct {
	paths, goFlags       []string
	from                 []string
	minimum              float64
	profile, merge, html string
	verbose, skeletons   bool

	stdin          io.Reader
	stdout, stderr io.Writer
}

// Command returns "sqltest cover".
func Command() *cobra.Command {
	o := &options{}
	cmd := &cobra.Command{
		Use:   "cover [PATH...] [-- GO TEST FLAGS]",
		Short: "Show which named queries no test runs",
		Long: `Cover lists the named queries that no test ran: those of .scaf files, and those
marked "-- name:" in .sql files or in sqlc's code. Cases count, and so do Go tests
that get their database from sqltest. It runs the tests as "sqltest run" does, or
reads the output of "go test -json" that --from names. Statements without a name
are not counted; it says how many it saw, and -v lists them.

PATH is a source, or a folder with all that is below it ("./..." works too). The
default is the current folder. Flags after "--" go to go test. The page of --html
also shows the mutants that survived the last "sqltest mutate".

Exit status: 0 if all is well; 1 if a test failed, the run did not end, a source
has a fault, or the coverage is below --min; 2 if it cannot be measured.`,
		Example: `  sqltest cover
  sqltest cover --skeletons
  sqltest cover --min 100 --html queries.html ./...
  sqltest cover --merge go.out --profile all.out -- -coverprofile=go.out

  gotestsum --jsonfile tests.json -- -coverprofile=go.out ./...
  sqltest cover --from tests.json --merge go.out --profile all.out`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.paths, o.goFlags = cli.SplitAtDash(cmd, args)
			o.stdin, o.stdout, o.stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
			return o.main(cmd.Context())
		},
	}
	f := cmd.Flags()
	f.StringArrayVar(&o.from, "from", nil, "read the output of go test -json from `FILE` (- is standard input); repeatable")
	f.Float64Var(&o.minimum, "min", 0, "fail if less than `PERCENT` of the queries ran")
	f.StringVar(&o.profile, "profile", "", "write a Go cover profile to `FILE`")
	f.StringVar(&o.merge, "merge", "", "start that profile with the one that go test wrote to `FILE`")
	f.StringVar(&o.html, "html", "", "write a page with the queries and their tests to `FILE`")
	f.BoolVar(&o.skeletons, "skeletons", false, "append a skipped case, to be filled in, for each query that has none")
	f.BoolVarP(&o.verbose, "verbose", "v", false, "list the tested queries too, and the statements without a name")
	return cmd
}

func (o *options) validate() error {
	switch {
	case o.merge != "" && o.profile == "":
		return errors.New("--merge needs --profile, for the result; both may name one file")
	case o.from != nil && len(o.goFlags) > 0:
		return errors.New("--from runs no tests, so it takes no flags for go test")
	}
	return checkMinimum(o.minimum)
}

func (o *options) main(ctx context.Context) error {
	if err := o.validate(); err != nil {
		return err
	}
	c, err := load(o.paths, o.stderr)
	if err != nil {
		return err
	}
	if err := c.findGoPackages(ctx, o.goFlags); err != nil {
		return err
	}

	switch {
	case o.from != nil:
		err = o.readSaved(c)
	case c.hasCases && len(c.queries) > 0, c.withHandles() != nil:
		err = o.runTests(ctx, c)
	}
	if err != nil {
		return err
	}
	if len(c.queries) == 0 && len(c.unnamed) == 0 {
		return errNoQuery
	}
	if c.stale != "" {
		return fmt.Errorf("a test ran the query %s, which is not there now: the sources have changed, so run the tests again", c.stale)
	}
	if err := o.write(c); err != nil {
		return err
	}
	if o.skeletons {
		if err := o.appendSkeletons(c); err != nil {
			return err
		}
	}
	return o.conclude(c)
}

var errNoQuery = errors.New(`found no named query: no "query" in a .scaf file, and no "-- name:" in a .sql file or in Go`)

// load finds the queries in and below paths, or prints the faults that keep it from that.
func load(paths []string, stderr io.Writer) (*coverage, error) {
	found, err := discover.Find(paths)
	if err != nil {
		return nil, err
	}
	c, err := survey(found)
	if err != nil {
		return nil, printFaults(err, stderr)
	}
	return c, nil
}

// printFaults turns faults in sources into a verdict. It returns any other error as it is.
func printFaults(err error, stderr io.Writer) error {
	if faults, ok := errors.AsType[plan.Diagnostics](err); ok {
		fmt.Fprintln(stderr, faults)
		return cli.Failed
	}
	return err
}

func checkMinimum(minimum float64) error {
	if math.IsNaN(minimum) || minimum < 0 || minimum > 100 {
		return errors.New("--min takes a percentage from 0 to 100")
	}
	return nil
}

func (o *options) write(c *coverage) error {
	if o.profile != "" {
		data, err := profile(c, o.merge)
		if err != nil {
			return err
		}
		if err := writeFile(o.profile, data); err != nil {
			return err
		}
	}
	if o.html != "" {
		return writePage(o.html, c, readSurvivors())
	}
	return nil
}

func writeFile(name string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return os.WriteFile(name, data, 0o666)
}

func (o *options) conclude(c *coverage) error {
	for _, q := range c.queries {
		if len(q.tests) == 0 {
			fmt.Fprintf(o.stdout, "%s: no test runs %s\n", q.position(q.line), q.Name)
		} else if o.verbose {
			fmt.Fprintf(o.stdout, "%s: %s is run by %s\n", q.position(q.line), q.Name, cli.Plural(len(q.tests), "test"))
		}
	}
	if o.verbose {
		for _, q := range c.unnamed {
			fmt.Fprintf(o.stdout, "%s: without a name, and run by %s: %s\n", cmp.Or(q.position(q.line), unknownLine), cli.Plural(len(q.tests), "test"), q.title())
		}
	}
	if _, err := fmt.Fprintln(o.stdout, "coverage:", c.verdict()); err != nil {
		return err
	}
	short := float64(100*c.covered())/float64(max(len(c.queries), 1)) < o.minimum
	if short {
		fmt.Fprintf(o.stdout, "FAIL below the minimum of %v%%\n", o.minimum)
	}
	if c.red {
		fmt.Fprintln(o.stdout, "FAIL the tests did not pass")
	}
	if short || c.red {
		return cli.Failed
	}
	return nil
}
