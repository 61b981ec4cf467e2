package server

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// All of a MySQL server's databases share its named locks. So those who use them take turns, in all processes.

const namedLocks = "sqltest.named-locks"

// namedLockPatience is how long Go code waits for its turn, and how long a test keeps its own after it took a lock.
// A Go test may last for any time, and the one that it waits for may be waiting for it.
const namedLockPatience = 4 * time.Second

// A namedLockTurn is one database's.
type namedLockTurn struct {
	mu   sync.Mutex
	held bool
	// waived says that Go code has given up waiting.
	waived atomic.Bool
}

// reserveNamedLocks waits until no other case uses named locks.
func (d *database) reserveNamedLocks(ctx context.Context) error {
	d.namedLocks.mu.Lock()
	defer d.namedLocks.mu.Unlock()
	if d.namedLocks.held {
		return nil
	}
	s := d.session
	var err error
	select {
	case s.namedLockTurn <- struct{}{}:
		err = s.lock(ctx, namedLocks)
		if err != nil {
			<-s.namedLockTurn
		}
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		return fmt.Errorf("waiting for another case that uses named locks: %w", err)
	}
	d.namedLocks.held = true
	return nil
}

// reserveNamedLocksForGo goes on without the turn if that takes long. Most names never meet,
// such as those that migration tools make of the database's.
func (d *database) reserveNamedLocksForGo(ctx context.Context) error {
	if d.namedLocks.waived.Load() {
		return nil
	}
	patient, cancel := context.WithTimeout(ctx, namedLockPatience)
	defer cancel()
	err := d.reserveNamedLocks(patient)
	if err != nil && patient.Err() != nil && ctx.Err() == nil {
		d.namedLocks.waived.Store(true)
		return nil
	}
	return err
}

func (d *database) releaseNamedLocks() {
	d.namedLocks.mu.Lock()
	defer d.namedLocks.mu.Unlock()
	d.endNamedLockTurn()
}

// endNamedLockTurn is for a caller that holds the turn's mutex.
func (d *database) endNamedLockTurn() {
	if d.namedLocks.held {
		d.namedLocks.held = false
		d.session.unlock(namedLocks)
		<-d.session.namedLockTurn
	}
}

// passNamedLockTurn ends the turn of a test that has released its locks, or has held them for long.
func (p *testPool) passNamedLockTurn() {
	d := p.database
	// If the mutex is held, the test is still waiting for its turn.
	if !d.namedLocks.mu.TryLock() {
		return
	}
	defer d.namedLocks.mu.Unlock()
	if age := p.locks.used.age(); age >= namedLockPatience || age >= unusedAfter && p.locks.held.Load() <= 0 {
		d.endNamedLockTurn()
	}
}

// A lockCount is how many named locks a test holds, going by its SQL.
type lockCount struct {
	held atomic.Int64
	// used is when it last sent such SQL.
	used moment
}

func (c *lockCount) read(dialect engine.Dialect, sql string) {
	c.used.set()
	for t := range sqltext.Tokens(dialect, sql) {
		switch {
		case t.Is("get_lock"):
			c.held.Add(1)
		case t.Is("release_lock") && c.held.Load() > 0:
			c.held.Add(-1)
		case t.Is("release_all_locks"):
			c.held.Store(0)
		}
	}
}
