package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

var _ reuse.Stager = (*Engine)(nil)

const reasonMigration = "it ran a migration"

// A stage is a template that further migrations start from. It counts as a user of its session.
type stage struct {
	session  *session
	template string
	// kept says that the template is a Base's, and outlives the run.
	kept bool
	once sync.Once
}

// Close implements [engine.Snapshot].
func (st *stage) Close() (err error) {
	st.once.Do(func() {
		defer st.session.users.Add(-1)
		if !st.kept {
			err = st.session.drop(st.template)
		}
	})
	return err
}

// enterAt is [Engine.enter] for spec's server. It also returns the template of a stage, which may be nil.
func (e *Engine) enterAt(ctx context.Context, spec engine.Spec, from engine.Snapshot) (s *session, template string, err error) {
	set, err := e.settings(spec)
	if err != nil {
		return nil, "", err
	}
	s, err = e.enter(ctx, set)
	if err != nil || from == nil {
		return s, "", err
	}
	st := from.(*stage)
	if st.session != s {
		s.users.Add(-1)
		return nil, "", fmt.Errorf("the %s server was lost after the earlier migrations", e.Name)
	}
	return s, st.template, nil
}

// Identity implements [reuse.Stager].
func (e *Engine) Identity(ctx context.Context, spec engine.Spec) (string, error) {
	s, _, err := e.enterAt(ctx, spec, nil)
	if err != nil {
		return "", err
	}
	defer s.users.Add(-1)
	return e.Server(spec) + " " + digest(s.set.url+"\x00"+s.driver.Identity(), 12), nil
}

// Draft implements [reuse.Stager].
func (e *Engine) Draft(ctx context.Context, spec engine.Spec, from engine.Snapshot) (engine.Database, error) {
	s, template, err := e.enterAt(ctx, spec, from)
	if err != nil {
		return nil, err
	}
	d := &database{session: s, dropReason: reasonMigration}
	if err := d.openDraft(ctx, template); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *database) openDraft(ctx context.Context, template string) (err error) {
	if err := d.acquire(ctx, 1); err != nil {
		return err
	}
	s := d.session
	d.clone = &clone{name: s.newName()}
	if err := s.create(ctx, d.clone.name, template); err != nil {
		return err
	}
	d.clone.conn, err = s.dial(ctx, Target{Database: d.clone.name, Confined: true})
	return err
}

// Build implements [reuse.Stager].
func (e *Engine) Build(ctx context.Context, spec engine.Spec, from engine.Snapshot, b *engine.Base, use reuse.Use) (engine.Snapshot, error) {
	s, template, err := e.enterAt(ctx, spec, from)
	if err != nil {
		return nil, err
	}
	built, err := s.buildStage(ctx, recipe{template, use}, b)
	if err != nil {
		s.users.Add(-1)
		return nil, err
	}
	return built, nil
}

func (s *session) buildStage(ctx context.Context, from recipe, b *engine.Base) (*stage, error) {
	if b.Key == "" {
		name := s.newName()
		return &stage{session: s, template: name}, s.buildTemplate(ctx, name, from, b)
	}
	st, err := s.baseState(ctx, from, b, false)
	if err != nil {
		return nil, err
	}
	return &stage{session: s, template: st.template, kept: true}, nil
}

// LastKept implements [reuse.Stager].
func (e *Engine) LastKept(ctx context.Context, spec engine.Spec, bases []*engine.Base) (int, error) {
	s, _, err := e.enterAt(ctx, spec, nil)
	if err != nil {
		return -1, err
	}
	defer s.users.Add(-1)
	var all []Listing
	err = s.onControl(adminLimit, func(c Conn) (err error) {
		all, err = s.driver.List(c)
		return err
	})
	byLabel := map[string][]Listing{}
	for _, l := range all {
		_, label, _ := parseName(l.Name)
		byLabel[label] = append(byLabel[label], l)
	}
	for i, b := range slices.Backward(bases) {
		if slices.ContainsFunc(byLabel[s.labelOf(b)], func(l Listing) bool { return isUsable(l, b.MaxAge) }) {
			return i, nil
		}
	}
	return -1, err
}

// ConnectToMigrate implements [reuse.Migratable].
func (d *database) ConnectToMigrate(ctx context.Context) (engine.Conn, error) {
	d.dropReason = reasonMigration
	// A connection that is kept for the next Connect would be of the wrong kind.
	d.parking.end()
	return d.connect(ctx, Target{Database: d.clone.name, Confined: true})
}
