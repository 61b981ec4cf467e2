package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

type rawConn interface {
	sqldriver.Conn
	sqldriver.QueryerContext
}

type rawRows interface {
	sqldriver.RowsNextResultSet
	ColumnTypeDatabaseTypeName(i int) string
	ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool)
}

// A conn implements [server.Conn].
type conn struct {
	driver *driver
	// life ends with Abort, which closes the socket of the session that c has then or gets later.
	life  context.Context
	abort context.CancelFunc
	// isRestoring says that what it runs from now on is not the case's.
	isRestoring bool
	session
}

// A session is one connection to the server.
type session struct {
	raw    rawConn
	target server.Target
	id     string
	// forget keeps Abort from the socket.
	forget func() bool
	// setsAtDial is how many SET statements it began with, and has run for a [server.Statement.Setting] since.
	setsAtDial int
	// setting is the last of those.
	setting string
	// isUsed says that it has run a statement since, and sent is what their text has shown.
	isUsed    bool
	sent      textSeen
	isMariaDB bool
}

func (c *conn) ID() string { return c.id }

func (c *conn) Query(sql string) ([][]string, error) { return server.Query(c, sql) }

func (c *conn) Exec(s server.Statement, out server.Sink) (err error) {
	c.isUsed = true
	if s.Setting != "" && s.Setting != c.setting {
		if err := c.exec(server.Statement{SQL: s.Setting}, server.Discard); err != nil {
			// Unwrapped, since no test may expect it.
			return errors.New(s.Setting + " failed: " + err.Error())
		}
		c.setting = s.Setting
		c.setsAtDial++
	}
	if c.target.Confined {
		return classify(c.execConfined(s, out))
	}
	if c.isRestoring || c.target.Database == "" {
		return classify(c.exec(s, out))
	}
	c.sent.add(s.SQL)
	beside := func(f func(server.Conn) error) error {
		return c.besideIn("", c.driver, func(other *conn) error { return f(other) })
	}
	c.driver.trackXA(c.target, s.SQL, beside, func() bool {
		if slices.ContainsFunc(s.Args, isRFC3339) {
			err = c.execWithTimes(s, out)
		} else {
			err = c.exec(s, out)
		}
		return err == nil
	})
	return classify(err)
}

func (c *conn) exec(s server.Statement, out server.Sink) error {
	if len(s.Args) == 0 {
		rows, err := c.raw.QueryContext(context.Background(), s.SQL, nil)
		if err != nil {
			return err
		}
		return c.read(rows.(rawRows), out)
	}
	prepared, err := c.raw.Prepare(s.SQL)
	if err != nil {
		return err
	}
	defer prepared.Close()
	rows, err := prepared.(sqldriver.StmtQueryContext).QueryContext(context.Background(), encode(s.Args))
	if err != nil {
		return err
	}
	return c.read(rows.(rawRows), out)
}

// read passes on each result: a procedure may give several.
func (c *conn) read(rows rawRows, out server.Sink) (err error) {
	for err == nil {
		err = c.readResult(rows, out)
		if err == nil {
			err = rows.NextResultSet()
		}
	}
	if closeErr := rows.Close(); errors.Is(err, io.EOF) {
		return closeErr
	}
	return err
}

func (c *conn) readResult(rows rawRows, out server.Sink) error {
	names := rows.Columns()
	if len(names) == 0 {
		return nil
	}
	out.Columns(names)
	columns := make([]govalue.Column, len(names))
	for i := range columns {
		columns[i] = govalue.ColumnOf(engine.MySQL, rows.ColumnTypeDatabaseTypeName(i))
		columns[i].DropsZerosSign = c.isMariaDB
		_, columns[i].Scale, _ = rows.ColumnTypePrecisionScale(i)
	}
	for cells := make([]sqldriver.Value, len(names)); ; {
		if err := rows.Next(cells); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		values := make([]engine.Value, len(cells))
		for i, cell := range cells {
			values[i] = columns[i].FromDriver(cell)
		}
		out.Row(values)
	}
}

func (c *conn) Abort() { c.abort() }

// Close frees the locks first: the server does so only some time after the connection has gone.
func (c *conn) Close() {
	defer time.AfterFunc(5*time.Second, c.Abort).Stop()
	c.driver.report(c.target.Database, c, c.isUsed && !c.isRestoring)
	_ = server.Exec(c, "ROLLBACK; DO RELEASE_ALL_LOCKS()")
	_ = c.raw.Close()
	c.forget()
}
