package suite

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// A GoTest says how tests are built and run. The zero GoTest does as plain go test would.
type GoTest struct {
	// Tags are build tags, separated by commas, and Flags any others for go test.
	Tags  string
	Flags []string
	// Engine, if set, returns the -engine that a source runs with, in place of its directive's.
	Engine func(*discover.Source) string
	// Jobs is how many cases of a package run at once, or zero for the default.
	Jobs     int
	FailFast bool
}

// A Batch is what one go test command runs.
type Batch struct {
	// dir is where it runs, and pattern its -run.
	dir, pattern string
	suites       []*Suite
}

// Batches groups suites into as few commands as possible, since go test builds
// and runs the packages of one command side by side.
func Batches(suites []*Suite) ([]*Batch, error) {
	var all []*Batch
	shared := map[[2]string]*Batch{}
	for _, s := range suites {
		patterns := []string{""}
		if !s.All {
			patterns = gotest.Patterns(s.Names, s.cases())
		}
		for _, pattern := range patterns {
			if s.Module == "" {
				dir, err := hostModule()
				if err != nil {
					return nil, err
				}
				all = append(all, &Batch{dir, pattern, []*Suite{s}})
				continue
			}
			key := [2]string{s.Module, pattern}
			if shared[key] == nil {
				shared[key] = &Batch{dir: s.Module, pattern: pattern}
				// Paths in the user's flags are relative to the current folder.
				if cwd, err := os.Getwd(); err == nil && discover.ModuleRoot(cwd) == s.Module {
					shared[key].dir = cwd
				}
				all = append(all, shared[key])
			}
			shared[key].suites = append(shared[key].suites, s)
		}
	}
	return all, nil
}

// hostModule returns a module from which to build sources that are in no
// package: the one that this program was built from, which has every engine, or
// else the current one.
func hostModule() (string, error) {
	var candidates []string
	if _, self, _, ok := runtime.Caller(0); ok && filepath.IsAbs(self) {
		if _, err := os.Stat(self); err == nil {
			candidates = append(candidates, filepath.Dir(self))
		}
	}
	if cwd, err := os.Getwd(); err == nil {
		candidates = append(candidates, cwd)
	}
	for _, dir := range candidates {
		if root := discover.ModuleRoot(dir); discover.UsesSQLTest(root) {
			return root, nil
		}
	}
	return "", errors.New("the tests are built with Go: run this in a Go module that requires github.com/go-sqltest/sqltest")
}

// standIn returns the suite, if the batch is for a folder that is no package.
func (b *Batch) standIn() *Suite {
	if s := b.suites[0]; s.Module == "" {
		return s
	}
	return nil
}

// build returns the command with what decides how its packages are built. It keeps files in tmp.
func (t *GoTest) build(ctx context.Context, b *Batch, tmp string) (gotest.Command, error) {
	cmd := gotest.Command{Dir: b.dir, TempDir: tmp}
	if t.Tags != "" {
		cmd.Args = append(cmd.Args, "-tags="+t.Tags)
	}
	if s := b.standIn(); s != nil {
		cmd.Env = append(cmd.Env, "GOWORK=off")
		for _, name := range slices.Sorted(maps.Keys(s.overlay)) {
			cmd.Args = append(cmd.Args, filepath.Join(s.Dir, name))
		}
	} else {
		for _, s := range b.suites {
			cmd.Args = append(cmd.Args, s.ImportPath)
		}
	}
	if !slices.ContainsFunc(b.suites, func(s *Suite) bool { return len(s.overlay) > 0 }) {
		return cmd, nil
	}

	overlay, err := writeOverlay(tmp, b.suites)
	if err != nil {
		return cmd, err
	}
	cmd.Args = slices.Insert(cmd.Args, 0, "-overlay="+overlay)
	drivers, err := driverFlags(ctx, cmd)
	if err != nil {
		return cmd, cmp.Or(ctx.Err(), err)
	}
	// vet reads files from the disk, where an overlay's are not.
	cmd.Args = slices.Concat(drivers, []string{"-vet=off"}, cmd.Args)
	cmd.Env = append(cmd.Env, "SQLTEST_OVERLAY=1")
	return cmd, nil
}

// Command returns the command that runs a batch. It keeps files in tmp.
func (t *GoTest) Command(ctx context.Context, b *Batch, tmp string) (gotest.Command, error) {
	cmd, err := t.build(ctx, b, tmp)
	if err != nil {
		return cmd, err
	}
	// Like the runners that it stands in for, it runs even what go test has cached.
	flags := []string{"-count=1"}
	if b.pattern != "" {
		flags = append(flags, "-run="+b.pattern)
	}
	if t.Jobs > 0 {
		flags = append(flags, "-parallel="+strconv.Itoa(t.Jobs))
	}
	if t.FailFast {
		flags = append(flags, "-failfast")
	}
	cmd.Args = slices.Concat(flags, cmd.Args, t.Flags)
	return cmd, nil
}

// Run runs a batch with the variables settings, and hands each line of its output to emit. Failing tests are no error.
func (t *GoTest) Run(ctx context.Context, b *Batch, settings []string, emit func([]byte)) error {
	tmp, err := os.MkdirTemp("", "sqltest-run-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(tmp)
	cmd, err := t.Command(ctx, b, tmp)
	if err != nil {
		return err
	}
	cmd.Env = slices.Concat(settings, cmd.Env)

	s := b.standIn()
	if s == nil {
		return cmd.Run(ctx, emit)
	}
	// go test has one name for every package that is given as files.
	quoted, err := json.Marshal(s.ImportPath)
	if err != nil {
		return err
	}
	return cmd.Run(ctx, func(line []byte) {
		emit(bytes.ReplaceAll(line, []byte("command-line-arguments"), quoted[1:len(quoted)-1]))
	})
}
