package server

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// A snapshot is a state whose template is dropped with it.
type snapshot struct {
	*state
	once sync.Once
}

const (
	// copiesPerSnapshot is about what a snapshot costs: its first clones, and dropping them.
	copiesPerSnapshot = 3
	// lightSetup is the most that we spend on each case so that a stored time is its own.
	lightSetup = 250 * time.Millisecond
)

// WorthSnapshot implements [engine.Reusable].
func (d *database) WorthSnapshot(cases int) bool {
	c, light := d.clone, d.busy < lightSetup
	switch {
	case d.clock.Shifted && light:
		return false
	case c.watcher == nil, d.ranGoSetup, d.needsDiscard.Load():
		return true
	case d.hintsOfRest().Has(ReadsLastResult):
		// To ask the server anything might change that result. Snapshot will leave it to another case.
		return true
	}
	defer time.AfterFunc(pingLimit, c.conn.Abort).Stop()
	restorable, err := c.watcher.Restorable(c.conn)
	switch {
	case err != nil, !restorable:
		return true
	case d.clock.Named && light:
		return false
	}
	return d.busy*time.Duration(cases-1) > copiesPerSnapshot*time.Duration(d.state.copyTime.Load())
}

// Snapshot implements [engine.Snapshotter]. The database itself becomes the
// template, and the case goes on in a copy, which must not be noticed either.
func (d *database) Snapshot(ctx context.Context) (engine.Snapshot, error) {
	s, c := d.session, d.clone
	if d.closed || c == nil || c.conn == nil {
		return nil, errClosed
	}
	secondHand := c.used || d.state != nil && d.state.secondHand
	residue, err := d.residue(secondHand)
	if err != nil {
		return nil, err
	}

	d.endGoCode()
	c.disconnect()
	if err := s.administer(ctx, func(admin Conn) error { return s.driver.Seal(admin, c.name) }); err != nil {
		return nil, fmt.Errorf("making a template: %w", err)
	}
	if c.watcher != nil {
		d.state.vacate()
	}
	st := s.newState(c.name, d.readOnly)
	st.residue, st.secondHand = residue, secondHand
	s.users.Add(1)
	taken := &snapshot{state: st}
	if err := d.moveTo(ctx, st); err != nil {
		return nil, errors.Join(err, taken.Close())
	}
	return taken, nil
}

// residue returns what the setups have left in the connection, unless a snapshot would lose something.
func (d *database) residue(secondHand bool) (Residue, error) {
	conn, hints := d.clone.conn, d.hintsOfRest()
	// This comes before any question to the server, which would itself be the last result.
	if err := d.checkStart(hints, Residue{}, secondHand); err != nil {
		return Residue{}, err
	}
	defer time.AfterFunc(adminLimit, conn.Abort).Stop()
	residue, err := conn.Residue()
	if err != nil {
		return Residue{}, fmt.Errorf("reading the state of the connection: %w", rejection.Hide(err))
	}
	if residue.Lost != "" {
		return Residue{}, &reuse.Declined{Reason: residue.Lost}
	}
	if d.state != nil {
		residue.Readable |= d.state.residue.Readable
	}
	if err := d.checkStart(hints, residue, secondHand); err != nil {
		return Residue{}, err
	}
	why, err := uncopyable(conn)
	if why != "" {
		return Residue{}, &reuse.Declined{Reason: "its setups cannot be copied: " + why}
	}
	return residue, err
}

func uncopyable(c Conn) (string, error) {
	defer time.AfterFunc(adminLimit, c.Abort).Stop()
	why, err := c.Uncopyable()
	if err != nil {
		return "", fmt.Errorf("reading the schema: %w", rejection.Hide(err))
	}
	return why, nil
}

// moveTo gives the case the first clone of st.
func (d *database) moveTo(ctx context.Context, st *state) (err error) {
	d.state, d.dropReason, d.migrated, d.ranGoSetup = st, "", false, false
	d.busy, d.clock = 0, reuse.Clock{}
	d.visited.Store(false)
	d.needsDiscard.Store(false)
	if d.hintsOfRest().Has(ReadsHistory) {
		d.dropReason = reasonHistory
		d.clone, err = st.copy(ctx)
	} else {
		d.clone, err = st.add(ctx)
	}
	if err != nil {
		return err
	}
	return d.resume()
}

// Close implements [engine.Snapshot].
func (s *snapshot) Close() (err error) {
	s.once.Do(func() {
		defer s.session.users.Add(-1)
		err = errors.Join(s.close(), s.session.drop(s.template))
	})
	return err
}
