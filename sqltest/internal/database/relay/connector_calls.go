package relay

import (
	"context"
	"database/sql/driver"
	"errors"
)

func (c *sqlConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Result, err error) {
	ctx, release := c.untilEnd(ctx)
	defer release()
	err = c.run(ctx, call{query, args}, func(runs call) (err error) {
		result, err = c.exec(ctx, runs)
		return err
	})
	return result, err
}

func (c *sqlConn) exec(ctx context.Context, runs call) (driver.Result, error) {
	if direct, ok := c.inner.(driver.ExecerContext); ok {
		if result, err := direct.ExecContext(ctx, runs.sql, runs.args); !errors.Is(err, driver.ErrSkip) {
			return result, err
		}
	}
	stmt, err := c.prepare(runs.sql)
	if err != nil {
		return nil, err
	}
	defer stmt.Close()
	return stmt.ExecContext(ctx, runs.args)
}

// QueryContext reads the first row at once, since that is when SQLite runs the statement.
func (c *sqlConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	ctx, release := c.untilEnd(ctx)
	rows := &sqlRows{conn: c, release: release}
	err := c.run(ctx, call{query, args}, func(runs call) error {
		if err := c.query(ctx, runs, rows); err != nil {
			return err
		}
		c.open[rows] = true
		return rows.readAhead()
	})
	// Such a driver gives the statement's error with the first row, so its caller looks for it there.
	if err != nil && (rows.firstErr == nil || errors.Is(err, ErrLost)) {
		_ = rows.Close()
		return nil, err
	}
	return rows, nil
}

func (c *sqlConn) query(ctx context.Context, runs call, into *sqlRows) error {
	var rows driver.Rows
	err := driver.ErrSkip
	if direct, ok := c.inner.(driver.QueryerContext); ok {
		rows, err = direct.QueryContext(ctx, runs.sql, runs.args)
	}
	if errors.Is(err, driver.ErrSkip) {
		if into.stmt, err = c.prepare(runs.sql); err == nil {
			rows, err = into.stmt.QueryContext(ctx, runs.args)
		}
	}
	if err == nil {
		into.inner = rows
	}
	return err
}

// An innerStmt is what every driver written since Go 1.8 has.
type innerStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

var errOldDriver = errors.New("the driver takes no context")

func (c *sqlConn) prepare(query string) (innerStmt, error) {
	stmt, err := c.inner.Prepare(query)
	if err != nil {
		return nil, err
	}
	if modern, ok := stmt.(innerStmt); ok {
		return modern, nil
	}
	return nil, errors.Join(errOldDriver, stmt.Close())
}

// Prepare keeps only the text, since a listener may change each execution.
func (c *sqlConn) Prepare(query string) (driver.Stmt, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inner == nil {
		return nil, errClosed
	}
	checked, err := c.prepare(query)
	if err != nil {
		return nil, err
	}
	return sqlStmt{c, query, checked.NumInput()}, checked.Close()
}

type sqlStmt struct {
	conn   *sqlConn
	query  string
	inputs int
}

func (sqlStmt) Close() error    { return nil }
func (s sqlStmt) NumInput() int { return s.inputs }

func (s sqlStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.ExecContext(ctx, s.query, args)
}

func (s sqlStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.conn.QueryContext(ctx, s.query, args)
}

// Exec, Query and Begin are required by the interfaces; database/sql calls those with a context instead.
func (sqlStmt) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (sqlStmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }
func (*sqlConn) Begin() (driver.Tx, error)                 { return nil, errors.ErrUnsupported }

// BeginTx shows as BEGIN, whatever the driver sends for it. Neither that nor its end can be changed.
func (c *sqlConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	ctx, release := c.untilEnd(ctx)
	tx := &sqlTx{conn: c, ctx: ctx, release: release}
	err := c.run(ctx, call{sql: "BEGIN"}, func(call) (err error) {
		modern, ok := c.inner.(driver.ConnBeginTx)
		if !ok {
			return errOldDriver
		}
		tx.inner, err = modern.BeginTx(ctx, options)
		return err
	})
	if err != nil {
		release()
		return nil, err
	}
	return tx, nil
}

type sqlTx struct {
	conn    *sqlConn
	inner   driver.Tx
	ctx     context.Context
	release func()
}

func (t *sqlTx) Commit() error { return t.end(t.ctx, "COMMIT", t.inner.Commit) }

// Rollback is also called because the transaction's context has ended.
func (t *sqlTx) Rollback() error { return t.end(t.conn.client.Context(), "ROLLBACK", t.inner.Rollback) }

func (t *sqlTx) end(ctx context.Context, sql string, work func() error) error {
	defer t.release()
	c, reached := t.conn, false
	err := c.run(ctx, call{sql: sql}, func(call) error {
		reached = true
		return work()
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	if !reached && c.inner != nil {
		// database/sql takes the transaction to be over, so drivers roll back after a commit that fails.
		_ = t.inner.Rollback()
	}
	c.inTransaction = false
	return err
}
