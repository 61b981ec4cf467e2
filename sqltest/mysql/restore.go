package mysql

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A watcher implements [server.Watcher]. It asks the server three things, each dearer than the last:
// which kinds of statement the connections ran, when each table was last written, and for the rows of
// the tables that this does not clear.
type watcher struct {
	*baseline
	visits visits
	// cleanAt is the server's time at the start of the last restore. What was written before that is undone.
	cleanAt float64
}

func (w *watcher) Restorable(c server.Conn) (bool, error) {
	ran, err := readCounters(c.(*conn))
	return err == nil && ran.irreversible() == "", err
}

// Restore never lets a connection serve two cases: triggers and routines can leave variables, locks and
// temporary tables that the server does not list, and to connect takes less time than to ask would.
func (w *watcher) Restore(first server.Conn, visited bool) (restored server.Restored, err error) {
	c := first.(*conn)
	c.isRestoring = true
	own := noActivity()
	if c.isUsed {
		if own, err = w.readActivity(c); err != nil {
			return server.Restored{}, err
		}
	}
	all := w.visits.take()
	all.add(own)
	if why := all.ran.irreversible(); why != "" {
		return server.Restored{Discard: why}, nil
	}
	if visited {
		strangers, err := kill(c, func(p process) bool { return p.database == c.target.Database && !w.visits.hasEnded(p.id) })
		if strangers > 0 || err != nil {
			return server.Restored{Discard: "a connection that sqltest did not make was open"}, err
		}
	}
	mayHaveWritten := all.ran.first(rowWrites...) != ""
	if !mayHaveWritten && len(w.sequences) == 0 {
		return server.Restored{Reconnect: true}, nil
	}

	if err := c.prepareForRestore(own.ran); err != nil {
		return server.Restored{}, err
	}
	r := repair{baseline: w.baseline}
	suspects := w.sequences
	if mayHaveWritten {
		if suspects, err = w.findSuspects(c, &r, all); err != nil {
			return server.Restored{}, err
		}
	}
	return r.putBack(c, suspects, all)
}

// prepareForRestore ends the case's transaction, and leaves c in an [exactSession].
func (c *conn) prepareForRestore(ran counters) error {
	// The case's settings, role, table locks and temporary tables would all get in the way.
	if c.target.ReadOnly || ran["set_option"] > c.setsAtDial || ran.first(sessionChanges...) != "" {
		if err := c.renew(server.Target{Database: c.target.Database}); err != nil {
			return err
		}
	}
	script := rollBack + "; " + exactSession
	// A server with sysdate-is-now would give the case's clock for its own, and every table would look unchanged.
	if c.setting != "" {
		script += "; SET timestamp = DEFAULT"
	}
	return server.Exec(c, script)
}

// clockSlack covers that a table's time has no fraction of a second, and is read from a coarser clock than ours.
const clockSlack = 1.1

// findSuspects returns the tables whose rows may have changed. What needs no look at rows, it adds to r.
func (w *watcher) findSuspects(c *conn, r *repair, did activity) (suspects []*trackedTable, err error) {
	status, err := readStatus(c)
	if err != nil {
		return nil, err
	}
	if !w.hasClock || status.now < w.cleanAt {
		w.cleanAt = 0
	}
	for _, t := range w.tables {
		now := status.tables[t.name]
		// InnoDB forgets the time when it drops a table from its cache, so only a time that it knows clears a table.
		isOld := now.written != 0 && now.written+clockSlack <= w.cleanAt
		// TRUNCATE leaves a table's time as it was.
		if isOld && did.ran["truncate"] > 0 {
			if isOld = t.isLarge(); isOld {
				if isOld, err = hasRows(c, t); err != nil {
					return nil, err
				}
			}
		}
		switch {
		case t.isSequence:
			suspects = append(suspects, t)
		case t.engine != "InnoDB", t.hasFullText() && now.written != 0 && !isOld:
			// Equal rows would prove nothing: deleted ones leave gaps that new rows fill, and words that count in a ranking.
			r.rebuild(t)
			continue
		case c.isMariaDB && now.counter != t.counter && t.counter == "1" && t.clean.rows == 0:
			// This takes half the time of an ALTER TABLE on MariaDB, and five times as long on MySQL.
			r.rebuild(t)
			continue
		case !isOld:
			suspects = append(suspects, t)
		}
		// A rollback and a failed insert use up numbers too.
		if now.counter != t.counter {
			r.counters = append(r.counters, t)
		}
	}
	w.cleanAt = status.now
	return suspects, nil
}

// putBack finds the changed rows of suspects, and runs the repair.
func (r *repair) putBack(c *conn, suspects []*trackedTable, did activity) (server.Restored, error) {
	var appendedTo []*trackedTable
	if did.onlyInserted() {
		suspects = slices.DeleteFunc(slices.Clone(suspects), func(t *trackedTable) bool {
			if t.lastKey != "" && !t.hasFullText() {
				appendedTo = append(appendedTo, t)
				return true
			}
			return false
		})
	}
	err := r.compare(c, suspects)
	if err == nil {
		suspects, err = r.removeAppended(c, appendedTo, did.rows.inserted-r.newRows)
	}
	if err == nil {
		err = r.compare(c, suspects)
	}
	switch {
	case err != nil:
	case r.isTooSlow:
		return server.Restored{Discard: "it wrote to a table whose restore once took too long"}, nil
	case r.isDearerThanACopy():
		return server.Restored{Discard: "it changed most of the rows"}, nil
	default:
		err = r.run(c)
	}
	// Only the limit on a restore's time cuts its connection.
	if err != nil && c.life.Err() != nil {
		r.slow.blame(r.compared)
	}
	return server.Restored{Wrote: !r.isEmpty(), Reconnect: true}, err
}
