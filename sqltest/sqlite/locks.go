package sqlite

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// lockState is what other goroutines may know of a connection's locks. SQLite
// has no queue for a lock: it calls a handler each time that it fails to get one.
type lockState struct {
	// refused is set from a statement's first refusal until its end.
	refused  atomic.Bool
	refusals atomic.Int64
	holding  atomic.Bool
}

func (l *lockState) busy(ctx context.Context, count int) bool {
	l.refused.Store(true)
	l.refusals.Add(1)
	time.Sleep(min(time.Duration(count+1)*100*time.Microsecond, 5*time.Millisecond))
	return ctx.Err() == nil
}

// waiting reports whether the connection waits now.
func (l *lockState) waiting(ctx context.Context) (bool, error) {
	// Only an attempt that began after this call shows that the lock is still held.
	for before := l.refusals.Load(); l.refusals.Load() < before+2; time.Sleep(100 * time.Microsecond) {
		if !l.refused.Load() || ctx.Err() != nil {
			return false, ctx.Err()
		}
	}
	return true, nil
}

// settle is called after each statement.
func (l *lockState) settle(raw *sqlite3.Conn) {
	if l != nil {
		l.refused.Store(false)
		l.holding.Store(raw.TxnState("") != sqlite3.TXN_NONE)
	}
}

func (l *lockState) release() {
	if l != nil {
		l.holding.Store(false)
	}
}

func (d *database) Connect(context.Context) (engine.Conn, error) {
	c, err := d.connect()
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.others = append(d.others, c)
	return c, nil
}

func (d *database) connect() (*conn, error) {
	if d.uri == "" {
		return nil, errors.New("the database was opened for one connection")
	}
	c, err := dial(d.uri)
	if err != nil {
		return nil, err
	}
	c.locks = &lockState{}
	err = errors.Join(c.raw.BusyHandler(c.locks.busy), c.extend())
	if err == nil && d.followed != nil {
		err = c.FollowClock(d.followed)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (d *database) Waiting(ctx context.Context, waiter engine.Conn) (bool, []engine.Conn, error) {
	if waiting, err := waiter.(*conn).locks.waiting(ctx); !waiting {
		return false, nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	var holders []engine.Conn
	for _, c := range d.others {
		if c != waiter && c.locks.holding.Load() {
			holders = append(holders, c)
		}
	}
	return true, holders, nil
}

// WatchLocks tells the relay when Go code's statement waits. Our handler takes
// the place of the connection's busy timeout for that one statement, and keeps to it.
func (c sqlConn) WatchLocks(sql string) (waiting func(context.Context) (bool, error), stop func()) {
	if strings.Contains(strings.ToLower(sql), "busy_timeout") {
		return nil, nil
	}
	limit, err := c.busyTimeout()
	if err != nil {
		return nil, nil
	}
	locks, began := &lockState{}, time.Now()
	handler := func(ctx context.Context, count int) bool { return time.Since(began) < limit && locks.busy(ctx, count) }
	if c.raw.BusyHandler(handler) != nil {
		return nil, nil
	}
	return locks.waiting, func() {
		locks.refused.Store(false)
		_ = c.raw.BusyTimeout(limit) // It cannot fail on a connection that is open.
	}
}

func (c sqlConn) busyTimeout() (time.Duration, error) {
	stmt, _, err := c.raw.Prepare("PRAGMA busy_timeout")
	if err != nil {
		return 0, err
	}
	defer stmt.Close()
	stmt.Step()
	return time.Duration(stmt.ColumnInt64(0)) * time.Millisecond, stmt.Err()
}
