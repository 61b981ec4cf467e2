package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
)

// maxWear is the number of dead rows at which a clone is dropped, before its size can sway the planner.
const maxWear = 2000

// A warmCase is a case on a warm clone.
type warmCase struct {
	trial hazard.Trial
	// log is what has run, and writes the part of it that may have written.
	log    []Statement
	writes []string
	// pinned says that the case may pass back, as a parameter, a value which a replay would not give again.
	pinned bool
	// spoilt says that the clone must not be used again.
	spoilt bool
}

// runWarm runs a statement so that it can be rolled back, or else leaves the shortcut.
func (d *database) runWarm(ctx context.Context, s Statement, examined hazard.Statement, out engine.Rows) error {
	w, before := d.warm, d.warm.trial
	if !w.trial.Admit(examined) {
		// The script did not show this, or a parameter did it.
		w.trial = before
		if err := d.renew(ctx); err != nil {
			return err
		}
		if err := d.leaveWarm(); err != nil {
			return err
		}
		return d.session.exec(ctx, d.clone.conn, s, out)
	}
	if w.trial.Wrapped && !before.Wrapped {
		d.clone.conn.Wrap()
	}

	// Where PostgreSQL stores a new row depends on the dead rows of earlier cases.
	// So once the case has written, what depends on that order gets a new clone.
	doubtful := d.session.engine.Is.Dialect == engine.PostgreSQL && d.clone.wear > 0 && !w.trial.Bare && !w.pinned
	rows := counted{Rows: out}
	var err error
	switch {
	case doubtful && len(w.writes) > 0 && examined.Has(hazard.Order):
		err = errSeveralRows
	case doubtful && d.done.Has(hazard.Writes) && examined.Unsorted:
		var single singleRow
		if err = d.session.exec(ctx, d.clone.conn, s, &single); !errors.Is(err, errSeveralRows) {
			if refused := single.passTo(&rows); refused != nil {
				err = refused
			}
		}
	default:
		err = d.session.exec(ctx, d.clone.conn, s, &rows)
	}
	if errors.Is(err, errSeveralRows) {
		if err = d.renew(ctx); err == nil {
			err = d.session.exec(ctx, d.clone.conn, s, &rows)
		}
	}

	w.log = append(w.log, s)
	if examined.Has(hazard.Writes) {
		w.writes = append(w.writes, s.SQL)
	}
	w.pinned = w.pinned || rows.n > 0 && d.done.Has(hazard.Random) && slices.ContainsFunc(d.script, hasParameters)
	w.spoilt = w.spoilt || err != nil && !isRejection(err)
	return err
}

func hasParameters(sql string) bool { return strings.Contains(sql, "$1") || strings.Contains(sql, "?") }

// renew moves the case from a clone that others have used to a new one, by running its statements again.
func (d *database) renew(ctx context.Context) error {
	s, w := d.session, d.warm
	if d.clone.uses == 0 || w.pinned {
		return nil
	}
	w.spoilt = true
	if err := s.discard(d.clone); err != nil {
		return err
	}
	next, err := d.state.copy(ctx)
	if err != nil {
		return err
	}
	d.clone = next
	trial := hazard.Trial{Bare: w.trial.Bare}
	for _, statement := range w.log {
		wrapped := trial.Wrapped
		if trial.Admit(d.hazards().Examine(statement.SQL, statement.Args)); trial.Wrapped && !wrapped {
			next.conn.Wrap()
		}
		if err := s.exec(ctx, next.conn, statement, ignored{}); err != nil && !isRejection(err) {
			return err
		}
	}
	if w.trial.Wrapped && !trial.Wrapped {
		next.conn.Wrap()
	}
	w.spoilt = false
	return nil
}

// leaveWarm commits what the case has done, and makes the clone its own.
func (d *database) leaveWarm() error {
	wrapped := d.warm.trial.Wrapped
	d.warm = nil
	d.state.connected.Add(-1)
	if !wrapped || d.clone.conn == nil {
		return nil
	}
	defer time.AfterFunc(pingLimit, d.clone.conn.Abort).Stop()
	if err := d.clone.conn.Unwrap(); err != nil {
		return fmt.Errorf("committing the case's statements: %w", notRejection(err))
	}
	return nil
}

// rollBack undoes the case, and reports whether the clone is fit for another.
func (d *database) rollBack() bool {
	w, c := d.warm, d.clone
	if w.spoilt || d.session.life.Err() != nil {
		return false
	}
	c.uses++
	if c.wear += max(c.conn.Written(), len(w.writes)); c.wear > maxWear {
		return false
	}
	defer time.AfterFunc(pingLimit, c.conn.Abort).Stop()
	return d.state.shape.Load().Undo(c.conn, w.writes) == nil && d.state.residue.resume(c.conn) == nil
}

var errSeveralRows = errors.New("the result has several rows")

// A singleRow holds back a result until it is known to have no order.
type singleRow struct {
	names []string
	row   []engine.Value
}

func (r *singleRow) Columns(names []string) { r.names = names }

func (r *singleRow) Row(values []engine.Value) error {
	if r.row != nil {
		return errSeveralRows
	}
	r.row = values
	return nil
}

func (r *singleRow) passTo(out engine.Rows) error {
	if r.names != nil {
		out.Columns(r.names)
	}
	if r.row != nil {
		return out.Row(r.row)
	}
	return nil
}

type counted struct {
	engine.Rows
	n int
}

func (c *counted) Row(values []engine.Value) error {
	c.n++
	return c.Rows.Row(values)
}

type ignored struct{}

func (ignored) Columns([]string)         {}
func (ignored) Row([]engine.Value) error { return nil }
