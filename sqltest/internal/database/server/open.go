package server

import (
	"context"
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

const (
	reasonFresh   = "a fresh database was asked for"
	reasonHistory = "it reads plans, sizes or statistics"
	reasonSession = "it reads what its setups left in the connection"
)

func (s *session) open(ctx context.Context, spec engine.Spec) (*database, error) {
	d := &database{session: s, readOnly: spec.ReadOnly, connections: spec.Connections, script: spec.Script, mayBeSetup: spec.WillSnapshot}
	if err := d.start(ctx, spec); err != nil {
		return nil, errors.Join(err, d.release())
	}
	return d, nil
}

func (d *database) start(ctx context.Context, spec engine.Spec) error {
	if err := d.findState(ctx, spec); err != nil {
		return err
	}
	var err error
	switch {
	case d.state == nil:
		err = d.openMigrated(ctx, spec.Base)
	case spec.Fresh:
		err = d.openCopy(ctx)
	default:
		err = d.openShared(ctx, spec.From != nil)
	}
	if err != nil {
		return err
	}
	// Here the wait does not count against the case's time limit.
	if d.hintsOfRest().Has(NamedLock) {
		return d.reserveNamedLocks(ctx)
	}
	return nil
}

// findState leaves the state nil if the case must apply its Base itself.
func (d *database) findState(ctx context.Context, spec engine.Spec) (err error) {
	if spec.From != nil {
		// A snapshot does not outlive the session that lost its server.
		from, ok := spec.From.(*snapshot)
		if !ok || from.session != d.session || spec.Fresh {
			return engine.ErrNoShortcut
		}
		d.state = from.state
		return nil
	}
	if spec.Fresh {
		d.dropReason = reasonFresh
		if spec.Base != nil {
			return nil
		}
	}
	d.state, err = d.session.baseState(ctx, recipe{}, spec.Base, spec.ReadOnly)
	if declined, ok := errors.AsType[*reuse.Declined](err); ok {
		d.dropReason, d.migrated = "its migrations cannot be copied: "+declined.Reason, true
		return nil
	}
	return err
}

func (d *database) acquire(ctx context.Context, slots int) error {
	if err := d.session.slots.acquire(ctx, slots); err != nil {
		return err
	}
	d.slots = slots
	return nil
}

// openMigrated applies the Base to a new database.
func (d *database) openMigrated(ctx context.Context, b *engine.Base) (err error) {
	s, needed := d.session, 1+d.connections
	if err := d.acquire(ctx, max(needed, min(1+baseConnections, s.slots.capacity))); err != nil {
		return err
	}
	d.clone = &clone{name: s.newName()}
	if err := s.apply(ctx, d.clone, recipe{}, b, d.slots-1); err != nil {
		return err
	}
	s.slots.release(d.slots - needed)
	d.slots = needed
	d.clone.conn, err = s.dial(ctx, d.target())
	return err
}

// openCopy makes a copy for this case alone.
func (d *database) openCopy(ctx context.Context) (err error) {
	if err := d.acquire(ctx, 1+d.connections); err != nil {
		return err
	}
	d.clone, err = d.state.copy(ctx)
	if err != nil {
		return err
	}
	return d.resume()
}

// openShared takes one of the clones that go from case to case, unless the case could tell.
func (d *database) openShared(ctx context.Context, fromSnapshot bool) (err error) {
	st := d.state
	// A state's first case reads the schema, so the hints of those that raced with it are known only afterwards.
	knewSchema := st.baseline.Load() != nil
	hints := d.hintsOfRest()
	if fromSnapshot {
		if err := d.checkStart(hints, st.residue, st.secondHand); err != nil {
			return err
		}
	}
	if hints.Has(ReadsHistory | ReadsStatistics) {
		d.dropReason = reasonHistory
		return d.openCopy(ctx)
	}
	if err := d.acquire(ctx, 1+d.connections); err != nil {
		return err
	}
	d.clone, err = st.take(ctx, d.slots)
	if err != nil {
		return err
	}
	if !knewSchema && d.hintsOfRest() != hints {
		if err := d.release(); err != nil {
			return err
		}
		return d.openShared(ctx, fromSnapshot)
	}
	return d.resume()
}

// checkStart declines a snapshot that the rest of the script could tell from a replay.
func (d *database) checkStart(hints Hints, residue Residue, secondHand bool) error {
	switch {
	case hints.Has(ReadsStatistics), hints.Has(ReadsHistory) && secondHand:
		return &reuse.Declined{Reason: reasonHistory, ThisCaseOnly: true}
	case hints.Has(residue.Readable | ReadsLastResult), d.script == nil && residue.Readable != 0:
		return &reuse.Declined{Reason: reasonSession, ThisCaseOnly: true}
	}
	return nil
}

// resume gives the connection what a snapshot's setups had left in theirs.
func (d *database) resume() error {
	if d.state == nil || d.state.residue.Resume == "" {
		return nil
	}
	return rejection.Hide(d.clone.conn.Exec(Statement{SQL: d.state.residue.Resume, Resumes: true}, Discard))
}

func (d *database) hints(sql string) Hints {
	if d.state != nil {
		if baseline := d.state.baseline.Load(); baseline != nil {
			return (*baseline).Hints(sql)
		}
	}
	return d.session.driver.Hints(sql)
}

// hintsOfRest returns the hints of the part of the script that has yet to run.
func (d *database) hintsOfRest() Hints {
	var found Hints
	position := 0
	for _, sql := range d.script {
		for statement := range statements(d.session.engine.Is.Dialect, engine.Query{SQL: sql}) {
			position++
			if position > d.ran {
				found |= d.hints(statement.SQL)
			}
		}
	}
	return found
}
