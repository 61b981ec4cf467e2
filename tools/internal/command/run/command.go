// Package run is the command that generates tests, hands them to go test, and
// shows and records what happens. It schedules nothing itself.
package run

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
)

// Command returns "sqltest run".
func Command() *cobra.Command {
	o := &options{}
	cmd := &cobra.Command{
		Use:     "run [PATH...] [-- GO TEST FLAGS]",
		Aliases: []string{"test"},
		Short:   "Generate tests and run them",
		Long: `Run generates tests as each package's //go:generate line says, runs them with
"go test -json", shows the results and records them in the journal.

PATH is a source, or a folder with all that is below it ("./..." works too). The
default is the current folder. FILE:LINE is the case or the group at that line.
A source that no //go:generate line takes runs as well, and leaves no generated
file. Flags after "--" go to go test.

Exit status: 0 if all passed, even if on a retry; 1 if a test failed, or a
source or a package is broken; 2 if the tests could not run, as when a filter
matches no case; 130 if the run was interrupted.`,
		Example: `  sqltest run
  sqltest run store/books.scaf --run 'BooksBy/known author'
  sqltest run store/books.scaf:42
  sqltest run ./... -f 'select-*' --backend postgres
  sqltest run --watch --format tui
  sqltest run --update store/new.sqltest
  sqltest run --failed
  sqltest run ./... --retries 2 --junitfile junit.xml -- -race -shuffle=on`,
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     cli.CompleteSources(),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.paths, o.goFlags = cli.SplitAtDash(cmd, args)
			r := &runner{options: o, stdout: cmd.OutOrStdout(), stderr: cmd.ErrOrStderr()}
			return r.main(cmd.Context())
		},
	}
	o.define(cmd)
	return cmd
}

// A runner is one use of the command.
type runner struct {
	*options
	stdout, stderr io.Writer
	// failures are what --failed asks for.
	failures *failures
	// lines are those of FILE:LINE, by absolute path.
	lines map[string][]int
	// stop ends the command as an interrupt does.
	stop context.CancelFunc
}

func (r *runner) notef(format string, args ...any) {
	fmt.Fprintf(r.stderr, "sqltest: "+format+"\n", args...)
}

func (r *runner) main(ctx context.Context) error {
	ctx, r.stop = context.WithCancel(ctx)
	defer r.stop()
	ctx, release := cli.UntilHangUp(ctx)
	defer release()

	if err := r.readGoFlags(); err != nil {
		return err
	}
	if r.failed {
		if err := r.readFailures(); err != nil {
			return err
		}
	}
	if err := r.settle(); err != nil {
		return err
	}
	if r.failures != nil && len(r.failures.tests) == 0 && !r.watch {
		return nil
	}
	found, err := r.find()
	if err != nil {
		return err
	}
	if r.failures == nil {
		r.testRun(false).MentionLeftOut(found)
	}
	if r.watch {
		err = r.watchLoop(ctx, found)
	} else {
		_, err = r.round(ctx, found.Packages, true)
	}
	if ctx.Err() != nil {
		return cli.Interrupted
	}
	return err
}

// writable finds out before a long run that its report could not be written.
// It also empties the last run's report, which must not pass for this one's.
func writable(path string) error {
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		err = os.WriteFile(path, nil, 0o666)
	}
	if err != nil {
		return fmt.Errorf("--junitfile: %w", err)
	}
	return nil
}
