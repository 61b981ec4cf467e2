package server

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// A database is one case's. It implements [engine.Database] and its optional interfaces.
type database struct {
	session *session
	// state is what it was copied from, or nil.
	state    *state
	clone    *clone
	readOnly bool
	script   []string
	// slots is how many it holds, and connections how many of them are for Connect and Pool.
	slots, connections int

	// ran counts the statements that the first connection has run.
	ran int
	// busy is the time that they took, since the start or the last snapshot.
	busy  time.Duration
	clock reuse.Clock
	// followed is the clock that it keeps to, if any, and clockMoved says that the clone may hold another time than its start.
	followed   *clock.Clock
	clockMoved bool
	// mayBeSetup says that the statements so far may end in a snapshot.
	mayBeSetup bool

	// dropReason, if set, is why no other case may get the clone.
	dropReason string
	// needsDiscard says that a statement had the hint of that name.
	needsDiscard atomic.Bool
	// migrated says that the Base was applied for this case alone.
	migrated bool
	path     engine.Path

	others     sync.Map // ID → *connection
	otherCount atomic.Int64
	parking    parking
	warmClosed sync.Once
	// visited says that other connections were made, and ranGoSetup that a Go setup had them.
	visited      atomic.Bool
	ranGoSetup   bool
	kept, closed bool

	goCode     goCode
	warning    string
	namedLocks namedLockTurn
}

var errClosed = errors.New("the connection is closed")

func (d *database) target() Target { return Target{Database: d.clone.name, ReadOnly: d.readOnly} }

// Run implements [engine.Conn].
func (d *database) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	dialect := d.session.engine.Is.Dialect
	d.closeWarm()
	for s := range statements(dialect, q) {
		if d.closed || d.clone == nil || d.clone.conn == nil {
			return errClosed
		}
		if err := d.prepare(ctx, s); err != nil {
			return err
		}
		if d.mayBeSetup && !d.standsStill() {
			d.clock.Read(dialect, s.SQL)
		}
		began := time.Now()
		err := d.session.exec(ctx, d.clone.conn, d.onClock(s), out)
		d.ran++
		d.busy += time.Since(began)
		if err != nil && !rejection.Is(err) {
			// An interrupt may still be on its way, and would hit the next case.
			d.dropReason = "a statement was cut short"
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// closeWarm closes the connections that Go tests have left: a case could count them, and needs their slots.
func (d *database) closeWarm() {
	d.warmClosed.Do(func() {
		if d.clone != nil {
			d.clone.keepWarm(0)
		}
	})
}

// reconnect gives the clone a first connection, if it has none.
func (d *database) reconnect(ctx context.Context) (err error) {
	if d.clone.conn == nil {
		d.clone.conn, err = d.session.dial(ctx, d.target())
	}
	return err
}

// prepare is called before one of the database's connections runs a statement.
func (d *database) prepare(ctx context.Context, s Statement) error {
	hints := d.hints(s.SQL)
	if hints.Has(NeedsDiscard) {
		d.needsDiscard.Store(true)
	}
	if hints.Has(NamedLock) {
		return d.reserveNamedLocks(ctx)
	}
	return nil
}

// Keep implements [engine.Database].
func (d *database) Keep(ctx context.Context) (string, error) {
	s := d.session
	if d.clone == nil {
		return "", errClosed
	}
	// Noting may wait for a lock that the case's open transaction holds, so Close does it.
	d.kept, d.dropReason = true, "it was kept"
	if s.source.Hold != nil {
		if err := s.source.Hold(ctx, keepFor); err != nil {
			return "", fmt.Errorf("keeping the database: %w", err)
		}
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
	d.parking.end()
	for _, c := range d.others.Range {
		_ = c.(*connection).Close()
	}
	return d.release()
}

// Path implements [engine.Reusable].
func (d *database) Path() engine.Path { return d.path }

// release gives up the clone, the slots and the locks.
func (d *database) release() error {
	s, c := d.session, d.clone
	defer d.releaseNamedLocks()
	defer func() {
		s.slots.release(d.slots)
		d.slots = 0
	}()
	if c == nil {
		return nil
	}
	// Only a restore that has ended puts a clone back, and no other process ever uses
	// ours. So a kill at any point leaves at most a database for the sweep.
	d.path = d.restore()
	if slots := c.slots(); d.path.Reason == "" && d.state.giveBack(c) {
		d.clone = nil
		d.slots -= slots
		return nil
	}
	d.clone = nil
	if c.watcher != nil {
		d.state.vacate()
	}
	c.disconnect()
	switch {
	case d.kept:
		return s.onControl(adminLimit, func(admin Conn) error { return s.driver.Note(admin, c.name, keepNote(keepFor)) })
	case d.slots == 0:
		return s.drop(c.name)
	}
	return s.discard(c)
}

// restore undoes the case. A path with a reason means that the clone is not fit for another.
func (d *database) restore() engine.Path {
	c := d.clone
	d.endGoCode()
	switch {
	case d.migrated:
		return engine.Path{Way: reuse.Replayed, Reason: d.dropReason}
	case d.dropReason != "":
		return cloned(d.dropReason)
	case d.needsDiscard.Load():
		return cloned(reasonUnknownKind)
	case c.conn == nil || c.watcher == nil || d.session.life.Err() != nil:
		return cloned("the connection was lost")
	}
	c.used = true
	timer := time.AfterFunc(pingLimit, c.conn.Abort)
	restored, err := d.undo()
	switch {
	case !timer.Stop():
		return cloned("the restore took too long")
	case err != nil:
		return cloned("the restore failed: " + err.Error())
	case restored.Discard != "":
		return cloned(restored.Discard)
	case restored.Reconnect:
		c.closeFirst()
	}
	if restored.Wrote {
		return engine.Path{Way: reuse.Restored}
	}
	return engine.Path{Way: reuse.Reused}
}

func cloned(reason string) engine.Path { return engine.Path{Way: reuse.Cloned, Reason: reason} }
