package executor

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// goSetupConnections allows for migration tools, which hold a lock on one connection while they work on others.
const goSetupConnections = 3

var goSetups sync.Map // name → func(context.Context, *sql.DB) error

// RegisterSetup makes setup known as "go:name". It reports false if the name is taken.
func RegisterSetup(name string, setup func(context.Context, *sql.DB) error) bool {
	_, taken := goSetups.LoadOrStore(name, setup)
	return !taken
}

func hasGoSetup(steps []*model.Step) bool {
	return slices.ContainsFunc(steps, func(s *model.Step) bool { return s.Go != "" })
}

func pool(ctx context.Context, db engine.Database) (*sql.DB, error) {
	pooler, ok := db.(engine.Pooler)
	if !ok {
		return nil, errors.New("this engine cannot give Go code a *sql.DB")
	}
	return pooler.Pool(ctx)
}

func runGoSetup(ctx context.Context, name string, db engine.Database) error {
	setup, ok := goSetups.Load(name)
	if !ok {
		var names []string
		for key := range goSetups.Range {
			names = append(names, key.(string))
		}
		return fmt.Errorf("no Go setup is called %q; call sqltest.Setup in an init function of a test file%s", name, source.Suggest(name, names))
	}
	handle, err := pool(ctx, db)
	if err != nil {
		return err
	}
	// The setup has its own goroutine, since it may ignore ctx, panic or exit.
	done := make(chan error, 1)
	go func() {
		err := errors.New("it called runtime.Goexit")
		defer func() {
			if p := recover(); p != nil {
				err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
			}
			done <- errors.Join(err, handle.Close())
		}()
		err = setup.(func(context.Context, *sql.DB) error)(ctx, handle)
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
