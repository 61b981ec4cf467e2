package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// control runs a statement of our own.
func control(ctx context.Context, c engine.Conn, sql string) error {
	if err := c.Run(ctx, engine.Query{SQL: sql}, engine.Discard); err != nil {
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
	if r.tx == nil {
		err = sendAll(ctx, c, queries, out)
	} else {
		isCaseStep := r.node.Case != nil && slices.Contains(r.node.Case.Steps, step)
		err = r.tx.step(ctx, isCaseStep, func() error { return sendAll(ctx, c, queries, out) })
	}
	r.lost = r.lost || err != nil && !rejection.Is(err)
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
	if refusal, ok := errors.AsType[*engine.Error](err); ok {
		got.Err = refusal
		return nil
	}
	return err
}
