package rowmaker

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	languages "github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A session is the connection of a job, and the transaction of its present try.
type session struct {
	ctx   context.Context
	conn  engine.Conn
	facts *languages.Facts
	// nested says that the connection was in a transaction before, so that a try is a savepoint.
	nested bool
	trying bool
}

func newSession(ctx context.Context, conn engine.Conn, syntax engine.Dialect) *session {
	return &session{ctx: ctx, conn: conn, facts: languages.Of(syntax).Facts()}
}

func (s *session) exec(statements ...string) error {
	for _, sql := range statements {
		if err := s.conn.Run(s.ctx, engine.Query{SQL: sql}, engine.Discard); err != nil {
			return err
		}
	}
	return nil
}

// first returns the first row of a statement, or nil.
func (s *session) first(sql string) ([]engine.Value, error) {
	var row firstRow
	err := s.conn.Run(s.ctx, engine.Query{SQL: sql}, &row)
	return row, err
}

type firstRow []engine.Value

func (*firstRow) Columns([]string) {}

func (f *firstRow) Row(values []engine.Value) error {
	if *f == nil {
		*f = values
	}
	return nil
}

// ask runs a query whose rejection leaves any transaction usable.
func (s *session) ask(sql string) ([][]string, error) {
	query := catalog.On(s.ctx, s.conn)
	if !s.facts.ErrorsAbort || !s.nested && !s.trying {
		return query(sql)
	}
	if err := s.exec("SAVEPOINT sqltest_question"); err != nil {
		return nil, err
	}
	rows, err := query(sql)
	end := []string{"ROLLBACK TO sqltest_question", "RELEASE sqltest_question"}
	switch {
	case err == nil:
		return rows, s.exec(end[1])
	case rejection.Is(err):
		if failed := s.exec(end...); failed != nil {
			return nil, failed
		}
	}
	return nil, err
}

const (
	startTry   = "SAVEPOINT sqltest_given"
	releaseTry = "RELEASE SAVEPOINT sqltest_given"
)

// findTransaction sets nested. Outside a transaction, a server keeps no savepoint. SQLite does, and then a savepoint serves in both places.
func (s *session) findTransaction() error {
	err := s.exec(startTry, releaseTry)
	if rejection.Is(err) {
		return nil
	}
	s.nested = true
	return err
}

func (s *session) begin() error {
	s.trying = true
	if s.nested {
		return s.exec(startTry)
	}
	return s.exec("BEGIN")
}

func (s *session) commit() error {
	end := "COMMIT"
	if s.nested {
		end = releaseTry
	}
	err := s.exec(end)
	s.trying = err != nil
	return err
}

func (s *session) undo() error {
	s.trying = false
	if s.nested {
		return s.exec("ROLLBACK TO "+startTry, releaseTry)
	}
	// A trigger of SQLite's may have rolled back already.
	if err := s.exec("ROLLBACK"); !rejection.Is(err) {
		return err
	}
	return nil
}
