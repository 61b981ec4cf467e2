package sqlite

import (
	"context"
	"errors"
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
	if err := errors.Join(c.raw.BusyHandler(c.locks.busy), c.extend()); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (d *database) Waiting(ctx context.Context, waiter engine.Conn) (bool, []engine.Conn, error) {
	l := waiter.(*conn).locks
	// Only an attempt that began after this call shows that the lock is still held.
	for before := l.refusals.Load(); l.refusals.Load() < before+2; time.Sleep(100 * time.Microsecond) {
		if !l.refused.Load() || ctx.Err() != nil {
			return false, nil, ctx.Err()
		}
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
