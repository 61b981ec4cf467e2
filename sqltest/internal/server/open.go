package server

import (
	"context"
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
)

func (s *session) open(ctx context.Context, spec engine.Spec) (*database, error) {
	st, err := s.stateFor(ctx, spec)
	if err != nil {
		return nil, err
	}
	d := &database{session: s, state: st, readOnly: spec.ReadOnly, connections: spec.Connections, script: spec.Script}
	mayRollBack := st != nil && spec.Script != nil && spec.Connections == 0 && !spec.WillSnapshot && !spec.Fresh
	if mayRollBack && st.shape.Load() == nil {
		if err := st.learnShape(ctx); err != nil {
			return nil, err
		}
	}
	found, admitted := d.rehearse(d.hazards(), mayRollBack && st.shape.Load().Bare)
	if spec.From != nil && (found.Has(hazard.ReadsSession) || spec.Script == nil && st.residue.Readable) {
		return nil, engine.ErrNoShortcut
	}

	if mayRollBack && admitted {
		err = d.openWarm(ctx)
	} else {
		err = d.openNew(ctx, spec.Base)
	}
	if err != nil {
		return nil, err
	}
	// Here the wait does not count against the case's time limit.
	if found.Has(hazard.NamedLock) {
		if err := d.reserveNamedLocks(ctx); err != nil {
			return nil, errors.Join(err, d.release())
		}
	}
	return d, nil
}

// stateFor returns nil if the case must apply its Base itself.
func (s *session) stateFor(ctx context.Context, spec engine.Spec) (*state, error) {
	if spec.From != nil {
		// A snapshot does not outlive the session that lost its server.
		if from, ok := spec.From.(*snapshot); ok && from.session == s && !spec.Fresh {
			return from.state, nil
		}
		return nil, engine.ErrNoShortcut
	}
	if spec.Fresh && spec.Base != nil {
		return nil, nil
	}
	return s.baseState(ctx, spec.Base, spec.ReadOnly)
}

// learnShape inspects a warm clone, since no connection may stay on a template.
func (st *state) learnShape(ctx context.Context) error {
	c, err := st.takeWarm(ctx)
	if err != nil {
		return err
	}
	if st.shape.Load() == nil {
		seen, err := st.session.inspect(c.conn)
		if err != nil {
			_ = st.session.discard(c)
			st.connected.Add(-1)
			st.session.slots.release(1)
			return err
		}
		st.shape.Store(seen)
	}
	st.giveBack(c)
	return nil
}

// rehearse returns the hazards of the rest of the script, and whether it can be rolled back unnoticed.
func (d *database) rehearse(schema *hazard.Schema, bare bool) (found hazard.Set, admitted bool) {
	trial, position := hazard.Trial{Bare: bare}, 0
	admitted = true
	for _, sql := range d.script {
		for statement := range statements(d.session.engine.Is.Dialect, engine.Query{SQL: sql}) {
			if position++; position <= d.ran {
				continue
			}
			examined := schema.Examine(statement.SQL, nil)
			found |= examined.Set
			admitted = admitted && trial.Admit(examined)
		}
	}
	return found, admitted
}

func (d *database) openWarm(ctx context.Context) (err error) {
	if d.clone, err = d.state.takeWarm(ctx); err == nil {
		d.slots, d.warm = 1, &warmCase{trial: hazard.Trial{Bare: d.state.shape.Load().Bare}}
	}
	return err
}

func (d *database) openNew(ctx context.Context, b *engine.Base) (err error) {
	s := d.session
	needed := 1 + d.connections
	if d.slots = needed; d.state == nil {
		d.slots = max(needed, min(1+baseConnections, s.slots.capacity))
	}
	if err := s.slots.acquire(ctx, d.slots); err != nil {
		return err
	}
	opened := false
	defer func() {
		if !opened {
			_ = d.release()
		}
	}()
	if d.state != nil {
		d.clone, err = d.state.copy(ctx)
	} else {
		d.clone = &clone{name: s.newName()}
		if err = s.apply(ctx, d.clone, b, d.slots-1); err == nil {
			d.clone.conn, err = s.dial(ctx, d.target())
		}
		s.slots.release(d.slots - needed)
		d.slots = needed
	}
	opened = err == nil
	return err
}
