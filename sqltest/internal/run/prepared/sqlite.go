package prepared

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func (c Checker) onSQLite(ctx context.Context, q engine.Query) error {
	if c.Engine == model.Reference {
		// SQLite would take a quoted name that is no column any more for a string.
		if err := c.control(ctx, ".dbconfig dqs_dml off"); err != nil {
			return err
		}
		defer c.control(ctx, ".dbconfig dqs_dml on") //nolint:errcheck // It fails only with the case's time limit.
	}
	if first := words(engine.SQLite, q.SQL); len(first) > 0 && first[0].Is("explain") {
		return c.ask(ctx, q.SQL, q.Args...)
	}
	return c.ask(ctx, "EXPLAIN "+q.SQL, q.Args...)
}
