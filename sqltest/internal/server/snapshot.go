package server

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
)

// A snapshot is a state whose template is dropped with it.
type snapshot struct {
	*state
	once sync.Once
}

// Snapshot implements [engine.Snapshotter]. A database with a connection cannot
// be copied, so the case goes on with a new one, and that too must not be noticed.
func (d *database) Snapshot(ctx context.Context) (engine.Snapshot, error) {
	s, c := d.session, d.clone
	if d.closed || c.conn == nil {
		return nil, errClosed
	}
	if d.warm != nil || d.done.Has(hazard.LeavesSession) {
		return nil, engine.ErrNoShortcut
	}
	timer := time.AfterFunc(pingLimit, c.conn.Abort)
	residue, err := c.conn.Residue()
	timer.Stop()
	if err != nil {
		return nil, fmt.Errorf("reading the state of the connection: %w", notRejection(err))
	}
	if d.state != nil {
		residue.Readable = residue.Readable || d.state.residue.Readable
	}
	if residue.Lost || d.script == nil && residue.Readable {
		return nil, engine.ErrNoShortcut
	}
	if found, _ := d.rehearse(d.hazards(), false); found.Has(hazard.ReadsSession) {
		return nil, engine.ErrNoShortcut
	}
	seen, err := s.inspect(c.conn)
	if err != nil {
		return nil, err
	}
	// The case may call what the setups defined.
	if found, _ := d.rehearse(seen.hazards, false); !seen.Copyable || found.Has(hazard.ReadsSession) {
		return nil, engine.ErrNoShortcut
	}

	c.disconnect()
	template := s.newName()
	copyErr := s.create(ctx, template, c.name)
	if copyErr == nil {
		copyErr = s.administer(ctx, func(admin Conn) error { return s.driver.Seal(admin, template) })
	}
	if c.conn, err = s.dial(ctx, d.target()); err == nil {
		err = residue.resume(c.conn)
	}
	if err != nil || copyErr != nil {
		_ = s.drop(template)
		if err != nil {
			return nil, fmt.Errorf("connecting again after a snapshot: %w", err)
		}
		// The case can go on, and the others can replay.
		return nil, fmt.Errorf("%w: %w", engine.ErrNoShortcut, copyErr)
	}
	st := s.newState(template, d.readOnly)
	st.residue = residue
	st.shape.Store(seen)
	s.users.Add(1)
	return &snapshot{state: st}, nil
}

// Close implements [engine.Snapshot].
func (s *snapshot) Close() (err error) {
	s.once.Do(func() {
		defer s.session.users.Add(-1)
		err = errors.Join(s.close(), s.session.drop(s.template))
	})
	return err
}
