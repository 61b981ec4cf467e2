package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
)

// A connection is a database's, besides its first.
type connection struct {
	database *database
	conn     Conn
	closed   atomic.Bool
	// cutShort says that an interrupt may still be on its way, which would hit the next user.
	cutShort bool
}

// Connect implements [engine.Database].
func (d *database) Connect(ctx context.Context) (engine.Conn, error) {
	return d.connect(ctx, d.target())
}

func (d *database) connect(ctx context.Context, to Target) (engine.Conn, error) {
	if d.otherCount.Add(1) > int64(d.connections) {
		d.otherCount.Add(-1)
		return nil, fmt.Errorf("the case reserved %d further connections, and all are open", d.connections)
	}
	d.closeWarm()
	var err error
	conn := d.parking.take()
	if conn == nil {
		conn, err = d.session.dial(ctx, to)
	}
	if err != nil {
		d.otherCount.Add(-1)
		return nil, fmt.Errorf("connecting to the %s server: %w", d.session.engine.Name, err)
	}
	d.visited.Store(true)
	c := &connection{database: d, conn: conn}
	d.others.Store(conn.ID(), c)
	return c, nil
}

// Run implements [engine.Conn].
func (c *connection) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if c.closed.Load() {
		return errClosed
	}
	d := c.database
	for s := range statements(d.session.engine.Is.Dialect, q) {
		if err := d.prepare(ctx, s); err != nil {
			return err
		}
		if err := d.session.exec(ctx, c.conn, d.onClock(s), out); err != nil {
			c.cutShort = c.cutShort || !rejection.Is(err)
			return err
		}
	}
	return nil
}

// Close implements [engine.Conn].
func (c *connection) Close() error {
	if !c.closed.CompareAndSwap(false, true) {
		return nil
	}
	c.database.others.Delete(c.conn.ID())
	if c.cutShort {
		c.conn.Close()
	} else {
		c.database.parking.put(c.conn)
	}
	c.database.otherCount.Add(-1)
	return nil
}

// Waiting implements [engine.LockWatcher].
func (d *database) Waiting(_ context.Context, c engine.Conn) (waiting bool, holders []engine.Conn, err error) {
	waiter, ok := c.(*connection)
	if !ok {
		return false, nil, errors.New("the connection did not come from Connect")
	}
	waiting, ids, err := d.session.lockHolders(waiter.conn.ID())
	if err != nil {
		return false, nil, err
	}
	for _, id := range ids {
		if holder, ok := d.others.Load(id); ok {
			holders = append(holders, holder.(*connection))
		}
	}
	// To wait a moment for another case, as on a shared catalog, is not to be blocked.
	return waiting && (len(ids) == 0 || len(holders) > 0 || d.firstIsAmong(ids)), holders, nil
}

func (d *database) firstIsAmong(ids []string) bool {
	return d.clone.conn != nil && slices.Contains(ids, d.clone.conn.ID())
}
