package executor

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// goSetupConnections allows for migration tools, which hold a lock on one connection while they work on others.
const goSetupConnections = 3

// A goSetup has one of its two functions.
type goSetup struct {
	withDB  func(context.Context, *sql.DB) error
	withURL func(context.Context, string) error
	// reads are the paths in dir that withURL depends on.
	dir   files.Disk
	reads []string
}

var goSetups sync.Map // name → goSetup

// RegisterSetup makes setup known as "go:name". It reports false if the name is taken.
func RegisterSetup(name string, setup func(context.Context, *sql.DB) error) bool {
	_, taken := goSetups.LoadOrStore(name, goSetup{withDB: setup})
	return !taken
}

// RegisterSetupURL is [RegisterSetup] for a setup that connects by itself, and reads some paths in dir.
func RegisterSetupURL(name string, setup func(context.Context, string) error, dir string, reads []string) bool {
	_, taken := goSetups.LoadOrStore(name, goSetup{withURL: setup, dir: files.Disk(dir), reads: reads})
	return !taken
}

func findGoSetup(name string) (goSetup, error) {
	if setup, ok := goSetups.Load(name); ok {
		return setup.(goSetup), nil
	}
	var names []string
	for key := range goSetups.Range {
		names = append(names, key.(string))
	}
	return goSetup{}, fmt.Errorf("no Go setup is called %q; call sqltest.Setup in an init function of a test file%s", name, source.Suggest(name, names))
}

func hasGoSetup(steps []*model.Step) bool {
	return slices.ContainsFunc(steps, func(s *model.Step) bool { return s.Go != "" })
}

func (t *target) handleOptions(connections int) handles.Options {
	return handles.Options{Engine: t.name, Driver: t.driver, Connections: connections}
}

func (r *run) runGoSetup(ctx context.Context, step *model.Step) error {
	setup, err := findGoSetup(step.Go)
	if err != nil {
		return err
	}
	set := handles.ForSetup(r.db, r.target.handleOptions(goSetupConnections))
	// The setup may go on after its time is up, or leave goroutines that do.
	defer set.Close()
	if setup.withURL != nil {
		return setup.runWithURL(ctx, set)
	}
	pool, err := set.OpenDB(ctx)
	if err != nil {
		return err
	}
	if err := r.connectPool(ctx, pool, step); err != nil {
		return errors.Join(err, pool.Close())
	}
	err = callUserCode(ctx, func() error { return setup.withDB(ctx, pool) })
	if ctx.Err() != nil {
		// Close waits for a statement that is running.
		go pool.Close()
		return err
	}
	return errors.Join(err, callUserCode(ctx, pool.Close))
}

func (s goSetup) runWithURL(ctx context.Context, set *handles.Set) error {
	for _, name := range s.reads {
		if err := showToTestCache(s.dir, path.Clean(name)); err != nil {
			return fmt.Errorf("cannot read %s, which sqltest.SetupURL names: %w", name, files.Cause(err))
		}
	}
	url, err := set.LocalURL(ctx)
	if err != nil {
		return err
	}
	return callUserCode(ctx, func() error { return s.withURL(ctx, url) })
}

// showToTestCache looks at a file, or at all that is below a folder or matches a glob, which go test notes.
func showToTestCache(dir fs.FS, name string) error {
	listings, err := files.Find(dir, name)
	if err != nil {
		return err
	}
	for _, l := range listings {
		for _, file := range l.Files {
			// The time and the size are all that go test compares.
			if _, err := fs.Stat(dir, path.Join(l.Dir, file)); err != nil {
				return err
			}
		}
		for _, folder := range l.Folders {
			if err := showToTestCache(dir, path.Join(l.Dir, folder)); err != nil {
				return err
			}
		}
	}
	return nil
}

// callUserCode gives f a goroutine of its own, since it may ignore ctx, panic or exit.
func callUserCode(ctx context.Context, f func() error) error {
	done := make(chan error, 1)
	go func() {
		err := errors.New("it called runtime.Goexit")
		defer func() {
			if p := recover(); p != nil {
				err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
			}
			done <- err
		}()
		err = f()
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
