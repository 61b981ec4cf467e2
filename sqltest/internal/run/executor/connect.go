package executor

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// On a case's first connection, @connect runs as the first of the setups. So a
// snapshot carries what it has set, or is not taken, by the rules for any setup.
// Only where the file has a transaction does it run apart, since it must come before BEGIN.

func (f *File) hasTransaction() bool {
	mode := f.plan.Isolation
	return mode == engine.IsolateTransaction || mode == engine.IsolateSavepoint || mode == engine.IsolateShared
}

// runConnect runs the file's @connect on c.
func (r *run) runConnect(ctx context.Context, c engine.Conn) error {
	for _, step := range r.file.plan.Connect {
		if err := sendAll(ctx, c, []engine.Query{{SQL: step.SQL}}, engine.Discard); err != nil {
			return &stepError{step, err}
		}
	}
	return nil
}

// connect opens another connection for the case's steps, with its @connect and @role.
func (r *run) connect(ctx context.Context) (engine.Conn, error) {
	c, err := r.db.Connect(ctx)
	if err != nil {
		return nil, err
	}
	err = r.runConnect(ctx, c)
	if err == nil {
		err = r.assumeRole(ctx, c)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// connectPool runs the file's @connect on the connections of a Go setup. Migrations come before it.
func (r *run) connectPool(ctx context.Context, pool *sql.DB, setup *model.Step) error {
	if len(r.file.plan.Connect) == 0 || slices.Contains(r.file.prelude, setup) {
		return nil
	}
	return fill(ctx, pool, r.file.plan.Connect)
}

// fill opens all of a pool's connections and keeps them, since database/sql has no hook for a new one.
func fill(ctx context.Context, pool *sql.DB, steps []*model.Step) error {
	pool.SetMaxOpenConns(goSetupConnections)
	pool.SetMaxIdleConns(goSetupConnections)
	for range goSetupConnections {
		conn, err := pool.Conn(ctx)
		if err != nil {
			return err
		}
		// Each is held until the last is open, or the pool would give it out again.
		defer conn.Close()
		for _, step := range steps {
			if _, err := conn.ExecContext(ctx, step.SQL); err != nil {
				return &stepError{step, err}
			}
		}
	}
	return nil
}
