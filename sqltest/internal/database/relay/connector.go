package relay

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
)

// Connector is the entrance for an engine that runs in this process, which is SQLite. The
// connections of inner are closed with the entrance, and their statements go to the listeners.
//
// A [Conflict] is the error of inner's method Conflict, if it has one, and leaves the transaction open.
func (e *Entrance) Connector(inner driver.Connector) driver.Connector {
	return connector{inner, e}
}

type connector struct {
	driver.Connector
	entrance *Entrance
}

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	client, err := c.entrance.admit(nil)
	if err != nil {
		return nil, err
	}
	inner, err := c.Connector.Connect(ctx)
	if err != nil {
		c.entrance.dismiss(client, nil)
		return nil, err
	}
	conn := &sqlConn{client: client, inner: inner, from: c, open: map[*sqlRows]bool{}}
	conn.mu.Lock()
	defer conn.mu.Unlock()
	conn.unwatch = context.AfterFunc(client.Context(), func() { _ = conn.Close() })
	return conn, nil
}

func (c connector) conflict() error {
	if own, ok := c.Connector.(interface{ Conflict() error }); ok {
		if err := own.Conflict(); err != nil {
			return err
		}
	}
	return errors.New("database is locked")
}

// errClosed makes database/sql try another connection.
var errClosed = fmt.Errorf("%w: it was lost, or its test has ended", driver.ErrBadConn)

// A sqlConn stands in front of a driver's connection.
type sqlConn struct {
	client *Client
	from   connector

	// mu is held while inner is used, since the entrance closes it from another goroutine.
	mu sync.Mutex
	// inner is nil once it is closed.
	inner         driver.Conn
	open          map[*sqlRows]bool
	inTransaction bool
	unwatch       func() bool
}

func (c *sqlConn) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.close()
}

func (c *sqlConn) close() error {
	if c.inner == nil {
		return nil
	}
	for rows := range c.open {
		_ = rows.close()
	}
	err := c.inner.Close()
	c.inner = nil
	c.unwatch()
	c.client.entrance.dismiss(c.client, nil)
	return err
}

func (c *sqlConn) IsValid() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.inner != nil
}

func (c *sqlConn) Ping(context.Context) error {
	if !c.IsValid() {
		return errClosed
	}
	return nil
}

func (c *sqlConn) CheckNamedValue(v *driver.NamedValue) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if checker, ok := c.inner.(driver.NamedValueChecker); ok {
		return checker.CheckNamedValue(v)
	}
	return driver.ErrSkip
}

// untilEnd returns a context that also ends with the entrance.
func (c *sqlConn) untilEnd(ctx context.Context) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(c.client.Context(), func() { cancel(ErrEnded) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// A call is SQL with its arguments.
type call struct {
	sql  string
	args []driver.NamedValue
}

// run shows a call to the listeners, and has work do what they make of it.
func (c *sqlConn) run(ctx context.Context, sent call, work func(call) error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inner == nil || c.client.Context().Err() != nil {
		return errClosed
	}
	kind := KindOf(engine.SQLite, sent.sql)
	x := c.client.Execution()
	if x == nil {
		return c.follow(kind, work(sent))
	}

	params := valuesOf(sent.args)
	x.Begin(ctx, Statement{SQL: sent.sql, Kind: kind, InTransaction: c.inTransaction, Params: func() []engine.Value { return params }})
	var err error
	switch {
	case c.client.Context().Err() != nil:
		err = ErrEnded
	case ctx.Err() != nil:
		err = ctx.Err()
	case x.Fault == Conflict:
		err = c.from.conflict()
	case x.Fault != LoseBefore:
		stop := func() {}
		if x.Steered() {
			stop = c.watch(sent.sql)
		}
		err = c.follow(kind, work(sent.with(x.Change)))
		stop()
	}
	switch {
	case x.Fault == LoseBefore || x.Fault == LoseAfter || errors.Is(err, ErrEnded):
		// The listeners hear of it first, since closing lets the entrance's Close return.
		x.End(ErrLost)
		_ = c.close()
		return ErrLost
	case err != nil:
		x.End(&engine.Error{Message: err.Error()})
	default:
		x.End(nil)
	}
	return err
}

// follow notes what a statement has done to the transaction, and returns its error.
func (c *sqlConn) follow(kind Kind, err error) error {
	if err == nil && (kind == Control || kind == Commit || kind == Rollback) {
		c.inTransaction = kind == Control
	}
	return err
}

func (c call) with(change Change) call {
	if change.SQL == "" {
		return c
	}
	if change.Keep == nil {
		return call{change.SQL, c.args}
	}
	args := make([]driver.NamedValue, len(change.Keep))
	for i, index := range change.Keep {
		args[i] = c.args[index]
		args[i].Ordinal = i + 1
	}
	return call{change.SQL, args}
}

func valuesOf(args []driver.NamedValue) []engine.Value {
	values := make([]engine.Value, len(args))
	for i, arg := range args {
		switch v := arg.Value.(type) {
		case nil:
		case int64:
			values[i] = govalue.Int(v)
		case bool:
			values[i] = govalue.Bool(v, "1", "0")
		case float64:
			values[i] = engine.Value{Kind: engine.Real, Real: v, Text: strconv.FormatFloat(v, 'g', -1, 64)}
		case []byte:
			values[i] = engine.Value{Kind: engine.Blob, Text: string(v)}
		case time.Time:
			values[i] = govalue.Text(v.Format(time.RFC3339Nano))
		default:
			values[i] = govalue.Text(fmt.Sprint(v))
		}
	}
	return values
}
