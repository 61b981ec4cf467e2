package executor

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// The statements around a step in a PostgreSQL transaction of ours.
const (
	guardStart = "SAVEPOINT sqltest_step"
	guardUndo  = "ROLLBACK TO SAVEPOINT sqltest_step"
	guardEnd   = "RELEASE SAVEPOINT sqltest_step"
)

func isRejection(err error) bool {
	_, ok := errors.AsType[*engine.Error](err)
	return ok
}

// transactionScript is the SQL that begin and send add to a case's own.
func (r *run) transactionScript() []string {
	switch r.target.traits.Dialect {
	case engine.Cypher:
		return nil
	case engine.PostgreSQL:
		return []string{"BEGIN", guardStart, checkConstraints, guardUndo, guardEnd}
	default:
		return []string{"BEGIN"}
	}
}

// begin starts the transaction of an isolation mode. Closing the database rolls it back.
func (r *run) begin(ctx context.Context) error {
	// Cypher has no statement for it, so its engines do it in Open.
	if r.target.traits.Dialect == engine.Cypher {
		return nil
	}
	r.guarded = r.target.traits.Dialect == engine.PostgreSQL
	return r.control(ctx, "BEGIN")
}

// control runs a statement of our own.
func (r *run) control(ctx context.Context, sql string) error {
	if err := r.db.Run(ctx, engine.Query{SQL: sql}, discard{}); err != nil {
		return fmt.Errorf("%s failed: %w", sql, cause(ctx, err))
	}
	return nil
}

// send runs a step on c.
func (r *run) send(ctx context.Context, c engine.Conn, step *model.Step, args []model.Arg, out engine.Rows) error {
	queries, err := r.target.queries(step, args)
	if err != nil {
		return err
	}
	r.ran(step)
	// The guard's own statements are rejected only if the step has ended the transaction.
	guarded := r.guarded && r.control(ctx, guardStart) == nil
	checkDeferred := r.watchDeferred(step, guarded)
	err = sendAll(ctx, c, queries, out)
	if err == nil {
		err = checkDeferred(ctx)
	}
	if guarded && isRejection(err) {
		_ = r.control(ctx, guardUndo)
	}
	if guarded {
		_ = r.control(ctx, guardEnd)
	}
	r.lost = r.lost || err != nil && !isRejection(err)
	return err
}

func sendAll(ctx context.Context, c engine.Conn, queries []engine.Query, out engine.Rows) error {
	if o, ok := out.(*observer); ok {
		return o.observe(ctx, c, queries)
	}
	for _, q := range queries {
		if err := c.Run(ctx, q, out); err != nil {
			return cause(ctx, err)
		}
	}
	return nil
}

// settle moves the database's rejection of the SQL into got, and returns any other error.
func settle(got *compare.Result, err error) error {
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		got.Err = rejection
		return nil
	}
	return err
}
