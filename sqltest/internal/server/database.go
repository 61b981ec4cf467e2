package server

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
)

// A database is one case's. It implements [engine.Database] and all its optional interfaces.
type database struct {
	session *session
	// state is what it was copied from, or nil.
	state    *state
	clone    *clone
	readOnly bool
	script   []string
	// slots is how many it holds, and connections how many of them are for Connect and Pool.
	slots, connections int

	// warm is set while the case can still be rolled back.
	warm *warmCase
	// ran counts the statements that the first connection has run, and done holds their hazards.
	ran  int
	done hazard.Set

	others       sync.Map // ID → *connection
	otherCount   atomic.Int64
	kept, closed bool

	namedLocks struct {
		sync.Mutex
		reserved bool
	}
}

var errClosed = errors.New("the connection is closed")

func (d *database) target() Target { return Target{d.clone.name, d.readOnly} }

// hazards returns what is known of the schema, which may be nothing.
func (d *database) hazards() *hazard.Schema {
	if d.state != nil {
		if known := d.state.shape.Load(); known != nil {
			return known.hazards
		}
	}
	return unknownSchemas[d.session.engine.Is.Dialect]
}

var unknownSchemas = map[engine.Dialect]*hazard.Schema{
	engine.PostgreSQL: hazard.NewSchema(engine.PostgreSQL, nil),
	engine.MySQL:      hazard.NewSchema(engine.MySQL, nil),
}

// Run implements [engine.Conn].
func (d *database) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	for s := range statements(d.session.engine.Is.Dialect, q) {
		if d.closed || d.clone.conn == nil {
			return errClosed
		}
		examined, err := d.prepare(ctx, s)
		if err != nil {
			return err
		}
		d.ran, d.done = d.ran+1, d.done|examined.Set
		if d.warm != nil {
			err = d.runWarm(ctx, s, examined, out)
		} else {
			err = d.session.exec(ctx, d.clone.conn, s, out)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// prepare examines a statement that one of the database's connections is about to run.
func (d *database) prepare(ctx context.Context, s Statement) (hazard.Statement, error) {
	examined := d.hazards().Examine(s.SQL, s.Args)
	if examined.Has(hazard.NamedLock) {
		return examined, d.reserveNamedLocks(ctx)
	}
	return examined, nil
}

const namedLocks = "sqltest.named-locks"

// reserveNamedLocks waits until no other case, in any process, uses the locks
// that all of a MySQL server's databases share.
func (d *database) reserveNamedLocks(ctx context.Context) error {
	d.namedLocks.Lock()
	defer d.namedLocks.Unlock()
	if d.namedLocks.reserved {
		return nil
	}
	s := d.session
	var err error
	select {
	case s.namedLockTurn <- struct{}{}:
		if err = s.lock(ctx, namedLocks); err != nil {
			<-s.namedLockTurn
		}
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		return fmt.Errorf("waiting for another case that uses named locks: %w", err)
	}
	d.namedLocks.reserved = true
	return nil
}

func (d *database) releaseNamedLocks() {
	if d.namedLocks.reserved {
		d.namedLocks.reserved = false
		d.session.unlock(namedLocks)
		<-d.session.namedLockTurn
	}
}

// Keep implements [engine.Database].
func (d *database) Keep(ctx context.Context) (string, error) {
	s := d.session
	var err error
	if d.warm != nil {
		err = d.leaveWarm()
	}
	if err == nil {
		// Noting may wait for a lock that the case's open transaction holds, so Close does it.
		d.kept = true
		if s.source.Hold != nil {
			err = s.source.Hold(ctx, keepFor)
		}
	}
	if err != nil {
		return "", fmt.Errorf("keeping the database: %w", err)
	}
	return s.driver.Command(d.clone.name), nil
}

// Close implements [engine.Conn].
func (d *database) Close() error {
	if d.closed {
		return nil
	}
	d.closed = true
	defer d.session.users.Add(-1)
	for _, c := range d.others.Range {
		_ = c.(*connection).Close()
	}
	return d.release()
}

// release gives up the clone, the slots and the locks.
func (d *database) release() (err error) {
	s := d.session
	defer d.releaseNamedLocks()
	if d.warm != nil {
		if d.rollBack() {
			d.state.giveBack(d.clone)
			return nil
		}
		d.state.connected.Add(-1)
	}
	defer s.slots.release(d.slots)
	switch {
	case d.clone == nil:
		return nil
	case d.kept:
		d.clone.disconnect()
		return s.administer(s.life, func(c Conn) error { return s.driver.Note(c, d.clone.name, keepNote()) })
	default:
		return s.discard(d.clone)
	}
}
