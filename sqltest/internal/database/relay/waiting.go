package relay

import (
	"context"
	"errors"
	"time"
)

// A LockWatcher is a [Pool] that can tell when one of its connections waits for a lock.
type LockWatcher interface {
	// Waiting leaves out a moment's wait for another database's connection, as on a shared catalog.
	Waiting(connID string) (bool, error)
}

// Waiting reports whether s, which a listener's Before has let go, now waits for a lock.
func (s *Statement) Waiting(ctx context.Context) (bool, error) {
	switch pool := s.from.entrance.relay.pool.(type) {
	case nil:
		if waiting := s.from.waiting.Load(); waiting != nil {
			return (*waiting)(ctx)
		}
		return false, nil
	case LockWatcher:
		return pool.Waiting(s.ConnID)
	default:
		return false, errors.ErrUnsupported
	}
}

// Queued reports whether a client waits for the pool, as it does while other tests have all
// the connections. Such a wait ends by itself, if need be with an error.
func (r *Relay) Queued() bool { return r.queued.Load() > 0 }

// A watchable is a driver's connection in this process that can tell when it waits for a lock.
type watchable interface {
	// WatchLocks is called before sql runs, and stop after it. If it cannot tell this time, both results are nil.
	WatchLocks(sql string) (waiting func(context.Context) (bool, error), stop func())
}

// longestRetry is well over the 100 ms that SQLite sleeps at most between two tries for a lock.
const longestRetry = 250 * time.Millisecond

// watch lets [Statement.Waiting] ask about sql, until stop is called.
func (c *sqlConn) watch(sql string) (stop func()) {
	var waiting func(context.Context) (bool, error)
	var unwatch func()
	if own, ok := c.inner.(watchable); ok {
		waiting, unwatch = own.WatchLocks(sql)
	}
	if waiting == nil {
		waiting, unwatch = watchByTime()
	}
	c.client.waiting.Store(&waiting)
	return func() {
		c.client.waiting.Store(nil)
		unwatch()
	}
}

// watchByTime is for a driver that waits in silence. It takes a statement that does not end to be blocked.
func watchByTime() (waiting func(context.Context) (bool, error), stop func()) {
	ended := make(chan struct{})
	waiting = func(ctx context.Context) (bool, error) {
		select {
		case <-ended:
			return false, nil
		case <-ctx.Done():
			return false, context.Cause(ctx)
		case <-time.After(longestRetry):
			return true, nil
		}
	}
	return waiting, func() { close(ended) }
}
