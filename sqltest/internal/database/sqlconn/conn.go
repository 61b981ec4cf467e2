// Package sqlconn makes a connection of database/sql an [engine.Conn].
package sqlconn

import (
	"cmp"
	"context"
	"database/sql"
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Conn is one session of a pool.
type Conn struct {
	db      *sql.DB
	session *sql.Conn
	dialect engine.Dialect
	shell   sqlitefamily.Shell
}

// Open takes a connection of db. Closing the Conn closes db too, and so does a failure here.
func Open(ctx context.Context, db *sql.DB, dialect engine.Dialect) (*Conn, error) {
	session, err := db.Conn(ctx)
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &Conn{db: db, session: session, dialect: dialect}, nil
}

// Session returns the connection, for what is no SQL of a test's.
func (c *Conn) Session() *sql.Conn { return c.session }

// Run implements [engine.Conn].
func (c *Conn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	c.shell.Query = func(q engine.Query, out engine.Rows) error { return c.query(ctx, q, out) }
	c.shell.Configure = func(string, bool) error { return errors.New("database/sql has no .dbconfig") }
	for statement := range sqltext.Split(c.dialect, q.SQL) {
		var err error
		if c.dialect == engine.SQLite && sqlitefamily.IsCommand(statement) {
			err = c.shell.Command(statement, out)
		} else {
			err = c.query(ctx, engine.Query{SQL: statement, Args: q.Args}, c.shell.Rows(out))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Conn) query(ctx context.Context, q engine.Query, out engine.Rows) error {
	args := make([]any, len(q.Args))
	for i, arg := range q.Args {
		args[i] = govalue.Arg(arg.Value)
	}
	queryCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, err := c.session.QueryContext(queryCtx, q.SQL, args...)
	if err != nil {
		return c.judge(ctx, q.SQL, err)
	}
	defer rows.Close()
	got := &result{out: out}
	for more := true; more; more = rows.NextResultSet() {
		if err := c.read(rows, got); err != nil {
			cancel() // or closing would read all the rows that are left
			return err
		}
		if rows.Err() != nil {
			break
		}
	}
	// Some drivers report a failed statement only as its rows are closed.
	closing := rows.Close()
	if err := c.judge(ctx, q.SQL, cmp.Or(rows.Err(), closing)); err != nil {
		return cmp.Or(got.release(), err)
	}
	return got.finish(ctx, c)
}

// read passes on one result. The database's errors stay in rows.
func (c *Conn) read(rows *sql.Rows, got *result) error {
	if err := got.release(); err != nil {
		return err
	}
	columns, err := rows.ColumnTypes()
	if err != nil {
		return err
	}
	names, cells, targets := make([]string, len(columns)), make([]any, len(columns)), make([]any, len(columns))
	got.columns = make([]column, len(columns))
	for i, t := range columns {
		names[i], targets[i], got.columns[i] = t.Name(), &cells[i], c.column(t)
		got.holds = got.holds || got.columns[i].userType != 0
	}
	if len(names) > 0 {
		got.out.Columns(names)
	}
	for rows.Next() {
		if len(names) == 0 {
			continue
		}
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		row := make([]engine.Value, len(cells))
		for i, cell := range cells {
			row[i] = c.value(&got.columns[i], cell)
		}
		if err := got.add(row); err != nil {
			return err
		}
	}
	return nil
}

// Close implements [engine.Conn].
func (c *Conn) Close() error {
	err := c.session.Close()
	if errors.Is(err, sql.ErrConnDone) {
		err = nil // Run has reported the loss
	}
	return errors.Join(err, c.db.Close())
}
