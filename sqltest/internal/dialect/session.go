package dialect

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
)

// A Session is a connection on which a dialect asks its questions.
type Session struct {
	Conn engine.Conn
	// Engine is the name of its engine.
	Engine string
	// InTransaction says that a transaction is open, which a refusal must not end.
	InTransaction bool
}

// try runs SQL whose rejection is the answer.
func (s Session) try(ctx context.Context, sql string, args ...engine.Arg) error {
	return s.Conn.Run(ctx, engine.Query{SQL: sql, Args: args}, engine.Discard)
}

// ask runs SQL of our own, and returns its rows. No test may expect its failure, so that is no [*engine.Error].
func ask(ctx context.Context, c engine.Conn, sql string) ([][]engine.Value, error) {
	var answer rows
	err := c.Run(ctx, engine.Query{SQL: sql}, &answer)
	if rejection.Is(err) {
		err = fmt.Errorf("%s failed: %s", sql, err.Error())
	}
	return answer, err
}

// askNumber is ask for one number. With the shell's ".headers on", a row of names comes before it.
func askNumber(ctx context.Context, c engine.Conn, sql string) (int64, error) {
	answer, err := ask(ctx, c, sql)
	if err != nil {
		return 0, err
	}
	if len(answer) == 0 {
		return 0, errors.New(sql + " gave no row")
	}
	return answer[len(answer)-1][0].Int, nil
}

// run is ask for SQL with no result.
func run(ctx context.Context, c engine.Conn, sql string) error {
	_, err := ask(ctx, c, sql)
	return err
}

type rows [][]engine.Value

func (*rows) Columns([]string) {}

func (r *rows) Row(values []engine.Value) error {
	*r = append(*r, values)
	return nil
}

// codeOf returns the code of the database's rejection, or "".
func codeOf(err error) string {
	if refusal, ok := errors.AsType[*engine.Error](err); ok {
		return refusal.Code
	}
	return ""
}

// preparedName is that of the statement, and of whatever else [Dialect.Prepare] needs in the session.
const preparedName = "sqltest_prepared"
