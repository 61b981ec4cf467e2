package server

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// baseConnections is what migration code may open besides the first: some tools hold a lock on one of their own.
const baseConnections = 3

type baseID struct {
	key      string
	readOnly bool
}

// A recipe says what a Base is applied to, and what for. The zero recipe is an empty database, for cases.
type recipe struct {
	template string
	use      reuse.Use
}

// baseState returns the state that b makes. A nil b makes the empty state.
// The error is a [*reuse.Declined] if b cannot be copied, and so is applied for each case.
func (s *session) baseState(ctx context.Context, from recipe, b *engine.Base, readOnly bool) (*state, error) {
	id := baseID{readOnly: readOnly}
	if b != nil {
		id.key = s.labelOf(b)
	}
	st, err := s.bases.Get(ctx, id, func() (*state, error) { return s.newBaseState(ctx, id, from, b) })
	if err == nil || errors.Is(err, engine.ErrNoShortcut) {
		return st, err
	}
	if ctx.Err() != nil {
		return nil, fmt.Errorf("waiting for the migrations: %w", context.Cause(ctx))
	}
	// The fault may be the server's, and pass.
	s.bases.ForgetError(id)
	return nil, err
}

// labelOf returns what the name of b's template holds.
func (s *session) labelOf(b *engine.Base) string {
	// The letter changes when a template of an earlier release might differ from one of ours.
	return "d" + digest(s.driver.Identity()+"\x00"+b.Key, 12)
}

func (s *session) newBaseState(ctx context.Context, id baseID, from recipe, b *engine.Base) (*state, error) {
	if b == nil {
		return s.newState("", id.readOnly), nil
	}
	if !id.readOnly {
		return s.findOrBuild(ctx, id.key, from, b)
	}
	writable, err := s.baseState(ctx, from, b, false)
	if err != nil {
		return nil, err
	}
	return s.newState(writable.template, true), nil
}

func (s *session) findOrBuild(ctx context.Context, label string, from recipe, b *engine.Base) (*state, error) {
	lock := "sqltest.base." + label
	if err := s.lock(ctx, lock); err != nil {
		return nil, fmt.Errorf("waiting for another package to run the migrations: %w", err)
	}
	defer s.unlock(lock)
	name, err := s.findTemplate(label, b.MaxAge)
	if err != nil {
		return nil, err
	}
	if name == "" {
		name = databaseName(s.owner, label)
		if err := s.buildTemplate(ctx, name, from, b); err != nil {
			return nil, err
		}
	}
	return s.newState(name, false), nil
}

// buildTemplate makes the template of b. Only one with a key is noted, and so outlives the run.
func (s *session) buildTemplate(ctx context.Context, name string, from recipe, b *engine.Base) error {
	slots := min(1+baseConnections, s.slots.capacity)
	if err := s.slots.acquire(ctx, slots); err != nil {
		return err
	}
	defer s.slots.release(slots)
	c, finished := &clone{name: name}, false
	defer func() {
		if !finished {
			_ = s.discard(c)
		}
	}()
	err := s.apply(ctx, c, from, b, slots-1)
	if err != nil {
		return err
	}
	c.conn, err = s.dial(ctx, Target{Database: c.name})
	if err != nil {
		return err
	}
	why, err := uncopyable(c.conn)
	if err != nil {
		return err
	}
	if why != "" {
		return &reuse.Declined{Reason: why}
	}
	c.disconnect()
	// The note comes last, so a template whose run was killed is swept and never used.
	err = s.administer(ctx, func(admin Conn) error {
		if err := s.driver.Seal(admin, c.name); err != nil || b.Key == "" {
			return err
		}
		if b.MaxAge > 0 {
			return s.driver.Note(admin, c.name, keepNote(keepAgeingFor))
		}
		return s.driver.Note(admin, c.name, keepNote(keepFor))
	})
	if err != nil {
		return fmt.Errorf("finishing the template of the migrations: %w", err)
	}
	finished = true
	return nil
}

// findTemplate returns the finished template with the label, or "", and renews its note.
// The note of one that ages is never renewed, and so tells when it was made.
func (s *session) findTemplate(label string, maxAge time.Duration) (name string, err error) {
	err = s.onControl(adminLimit, func(c Conn) error {
		all, err := s.driver.List(c)
		for _, l := range all {
			if _, has, _ := parseName(l.Name); has != label || !isUsable(l, maxAge) {
				continue
			}
			name = l.Name
			if maxAge == 0 && time.Until(keptUntil(l)) < keepFor-time.Hour {
				return s.driver.Note(c, name, keepNote(keepFor))
			}
			break
		}
		return err
	})
	return name, err
}

// isUsable reports whether a template is finished, and young enough.
func isUsable(l Listing, maxAge time.Duration) bool {
	// One that is about to expire is left to the sweep, which may already have listed it.
	left := time.Until(keptUntil(l))
	return left >= time.Hour && (maxAge == 0 || keepAgeingFor-left <= maxAge)
}

// apply creates c from a template, or empty, and applies b to it. It leaves c with no connection.
func (s *session) apply(ctx context.Context, c *clone, from recipe, b *engine.Base, connections int) (err error) {
	if err := s.create(ctx, c.name, from.template); err != nil {
		return err
	}
	c.conn, err = s.dial(ctx, Target{Database: c.name, Confined: true})
	if err != nil {
		return err
	}
	d := &database{session: s, clone: c, connections: connections}
	_, compacts := c.conn.(Compacter)
	if err := d.applyBase(ctx, b); err != nil || !compacts || from.use != reuse.ForCases {
		return err
	}
	return s.compact(ctx, c)
}

func (d *database) applyBase(ctx context.Context, b *engine.Base) error {
	defer d.releaseNamedLocks()
	defer d.clone.disconnect()
	defer d.endGoCode()
	return b.Apply(ctx, unclosable{d})
}

// compact is for a server whose connections are a [Compacter]. It leaves c with no connection.
func (s *session) compact(ctx context.Context, c *clone) (err error) {
	c.conn, err = s.dial(ctx, Target{Database: c.name})
	if err != nil {
		return err
	}
	defer c.disconnect()
	defer time.AfterFunc(adminLimit, c.conn.Abort).Stop()
	if err := c.conn.(Compacter).Compact(); err != nil {
		return fmt.Errorf("compacting the database of the migrations: %w", rejection.Hide(err))
	}
	return nil
}

// unclosable is a database that its user cannot close.
type unclosable struct{ *database }

func (unclosable) Close() error { return nil }
