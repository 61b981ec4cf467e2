// Package scaffold is "sqltest init", which gives an existing module its first tests.
package scaffold

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

type options struct {
	engine              string
	migrations, queries []string
	// own are those of migrations that were given as own:PATH.
	own       []string
	workbench bool
	// module is the folder of the module that gets the tests: root, unless --module names another.
	module string

	// dir is the folder that was named, and root that of its module. Both are absolute.
	dir, root string
	// answers is nil if there is nobody to ask.
	answers *bufio.Scanner
	out     io.Writer
	// written are the files that this run has made or changed.
	written []string
	// failsStrict says that there are warnings in a package whose go:generate line has -strict.
	failsStrict bool
}

// Command returns "sqltest init".
func Command() *cobra.Command {
	o := &options{}
	cmd := &cobra.Command{
		Use:   "init [DIR]",
		Short: "Set a package up, from the module's sqlc settings, migrations and driver",
		Long: `Init looks at the module for sqlc's settings, migrations, query files and a
driver. It writes a first source and the go:generate line, adds the generator
to go.mod, generates the tests, tidies, and lists each requirement that was
raised. The source has a case for each query, which passes if the migrated
database accepts it, and it checks each migration that is added from now on.
With a driver and no SQL files, init writes a test in Go, and with nothing to
find a small example. It overwrites nothing, and a second run adds nothing.

DIR is the package, by default the current folder. In the module's own folder,
the tests of sqlc's queries go beside the code that sqlc generates.

Where there are several choices init asks, or, with no terminal, says which
flag to give. Paths are relative to the current folder.`,
		Example: `  sqltest init
  sqltest init --engine postgres --migrations db/migrations internal/store
  sqltest init --module dbtest`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.out = cmd.OutOrStdout()
			if term.IsTerminal(int(os.Stdin.Fd())) {
				o.answers = bufio.NewScanner(os.Stdin)
			}
			return o.main(cmd.Context(), filepath.Join(args...))
		},
	}
	f := cmd.Flags()
	f.StringVar(&o.engine, "engine", "", "test on the engine `NAME`: postgres, mysql, sqlite or turso")
	f.StringArrayVar(&o.migrations, "migrations", nil, "take the schema from the folder or file `PATH`, or own:PATH with a runner of your own; repeatable")
	f.StringArrayVar(&o.queries, "queries", nil, "take the queries from the folder or file `PATH`; repeatable")
	f.BoolVar(&o.workbench, "workbench", false, "also add sqltest itself as a tool of the module")
	f.StringVar(&o.module, "module", "", "put the tests in a module of their own in `DIR`, and leave go.mod as it is")
	return cmd
}

// Only the user knows whether a runner of their own or a broken file is behind a warning, and own: would hide the second.
const strictNote = `note: the tests will fail until the warnings above are gone, since go:generate has -strict.
Where one says to write own:PATH, and the application applies those files with its own code,
change "@migrations PATH" in the source to "@migrations own:PATH", and run go generate.`

func (o *options) main(ctx context.Context, dir string) error {
	if err := o.settle(dir); err != nil {
		return err
	}
	packages, err := o.writeSources()
	if err != nil {
		return err
	}
	if err := o.install(ctx, packages); err != nil {
		return err
	}
	if o.written == nil {
		o.sayf("nothing to do: it is set up already")
	}
	tests := "./..."
	if cwd, _ := os.Getwd(); cwd != o.module {
		tests = "-C " + discover.Show(o.module) + " ./..."
	}
	if o.failsStrict {
		o.sayf("%s", strictNote)
	}
	o.sayf("next: go test %s", tests)
	return nil
}

// settle checks the arguments, and makes their paths absolute.
func (o *options) settle(dir string) (err error) {
	if o.engine == "postgresql" {
		o.engine = "postgres"
	}
	if engines := plan.Engines(); o.engine != "" && !slices.Contains(engines, o.engine) {
		return fmt.Errorf("--engine is %q: give one of %s", o.engine, strings.Join(engines, ", "))
	}
	o.dir, err = filepath.Abs(dir)
	if err != nil {
		return err
	}
	if info, err := os.Stat(o.dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file: give a package's folder", dir)
	}
	o.root = discover.ModuleRoot(o.dir)
	if o.root == "" {
		return fmt.Errorf("%s is in no Go module: run go mod init", o.dir)
	}
	o.migrations = slices.Clone(o.migrations)
	for i, given := range o.migrations {
		if path, isOwn := strings.CutPrefix(given, ownPrefix); isOwn {
			o.migrations[i], o.own = path, append(o.own, path)
		}
	}
	return errors.Join(o.settleModule(), makeAbsolute(o.migrations), makeAbsolute(o.own), makeAbsolute(o.queries))
}

const ownPrefix = "own:"

func makeAbsolute(paths []string) (err error) {
	for i, path := range paths {
		paths[i], err = filepath.Abs(path)
		if err != nil {
			return err
		}
	}
	return nil
}

func (o *options) sayf(format string, args ...any) { fmt.Fprintf(o.out, format+"\n", args...) }

// show returns paths as the user would type them.
func show(paths ...string) string {
	shown := make([]string, len(paths))
	for i, path := range paths {
		shown[i] = discover.Show(path)
	}
	return strings.Join(shown, ", ")
}
