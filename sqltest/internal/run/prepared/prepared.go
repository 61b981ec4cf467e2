package prepared

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

const preparedName = "sqltest_prepared"

// A Checker checks queries on one database.
type Checker struct {
	DB engine.Database
	// Engine is the name of its engine.
	Engine  string
	Dialect engine.Dialect
	// InTransaction says that a transaction is open, which a refusal must not end.
	InTransaction bool
}

// Check returns an [*engine.Error] if the database refuses a statement of script.
func (c Checker) Check(ctx context.Context, script string) error {
	var nulls []engine.Arg
	for _, p := range sqltext.Parameters(c.Dialect, script) {
		if !p.Optional {
			nulls = append(nulls, engine.Arg{Name: p.Name})
		}
	}
	bound, err := sqltext.Bind(c.Dialect, script, nulls)
	if err != nil {
		return err
	}
	for _, q := range bound {
		// A script with no parameter comes back whole.
		for _, statement := range c.split(q.SQL) {
			if err := c.statement(ctx, engine.Query{SQL: statement, Args: q.Args}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c Checker) statement(ctx context.Context, q engine.Query) error {
	switch c.Dialect {
	case engine.PostgreSQL:
		return c.onPostgres(ctx, q)
	case engine.MySQL:
		return c.onMySQL(ctx, q)
	case engine.SQLite:
		return c.onSQLite(ctx, q)
	case engine.Cypher:
		return c.ask(ctx, "EXPLAIN "+q.SQL, q.Args...)
	default:
		return fmt.Errorf("@prepare does not know the SQL of %s", c.Engine)
	}
}

func (c Checker) split(script string) []string {
	if c.Dialect == engine.Cypher {
		return sqltext.SplitCypher(script)
	}
	return slices.Collect(sqltext.Split(c.Dialect, script))
}

// ask runs SQL whose rejection is the answer.
func (c Checker) ask(ctx context.Context, sql string, args ...engine.Arg) error {
	return c.DB.Run(ctx, engine.Query{SQL: sql, Args: args}, engine.Discard)
}

// control runs SQL that should not fail.
func (c Checker) control(ctx context.Context, sql string) error {
	if err := c.ask(ctx, sql); err != nil {
		return fmt.Errorf("%s failed: %w", sql, err)
	}
	return nil
}

func isRejection(err error) bool {
	_, ok := errors.AsType[*engine.Error](err)
	return ok
}

// codeOf returns the code of the database's rejection, or "".
func codeOf(err error) string {
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		return rejection.Code
	}
	return ""
}

func words(dialect engine.Dialect, sql string) []sqltext.Token {
	return slices.Collect(sqltext.Tokens(dialect, sql))
}
