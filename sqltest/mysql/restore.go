package mysql

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A watcher implements [server.Watcher]. It asks the server three things, each dearer than the last:
// which kinds of statement the connection ran, when each table was last written, and for the rows of
// the tables that this does not clear.
type watcher struct {
	*baseline
	// cleanAt is the server's time at the start of the last restore. What was written before that is undone.
	cleanAt float64
}

func (w *watcher) Restorable(c server.Conn) (bool, error) {
	ran, err := readCounters(c)
	return err == nil && ran.irreversible() == "", err
}

// Restore never lets a connection serve two cases: triggers and routines can leave variables, locks and
// temporary tables that the server does not list, and to connect takes less time than to ask would.
func (w *watcher) Restore(used server.Conn, visited bool) (server.Restored, error) {
	c := used.(*conn)
	ran, err := readCounters(c)
	if err != nil {
		return server.Restored{}, err
	}
	if why := ran.irreversible(); why != "" {
		return server.Restored{Discard: why}, nil
	}
	mayHaveWritten := visited || ran.first(rowWrites...) != ""
	if !mayHaveWritten && len(w.sequences) == 0 {
		return server.Restored{Reconnect: true}, nil
	}

	if err := c.prepareForRestore(ran); err != nil {
		return server.Restored{}, err
	}
	if visited {
		why, err := w.checkVisitors(c)
		if why != "" || err != nil {
			return server.Restored{Discard: why}, err
		}
	}
	// TRUNCATE, and DDL that was undone by more DDL, change rows and leave a table's time as it was.
	if visited || ran["truncate"] > 0 {
		w.cleanAt = 0
	}
	r := repair{baseline: w.baseline}
	if mayHaveWritten {
		err = w.findChanges(c, &r)
	} else {
		err = r.compare(c, w.sequences)
	}
	if err != nil {
		return server.Restored{}, err
	}
	if r.isDearerThanACopy() {
		return server.Restored{Discard: "it changed most of the rows"}, nil
	}
	return server.Restored{Wrote: !r.isEmpty(), Reconnect: true}, r.run(c)
}

// prepareForRestore ends the case's transaction, and leaves c in an [exactSession].
func (c *conn) prepareForRestore(ran counters) error {
	// The case's settings, role, table locks and temporary tables would all get in the way.
	if c.target.ReadOnly || ran["set_option"] > c.setsAtDial || ran.first(sessionChanges...) != "" {
		if err := c.renew(server.Target{Database: c.target.Database}); err != nil {
			return err
		}
	}
	return server.Exec(c, "ROLLBACK AND NO CHAIN NO RELEASE; "+exactSession)
}

// checkVisitors ends the other connections, and returns why the copy must go if they changed its
// schema. Their counters went with them, so the definitions themselves are compared.
func (w *watcher) checkVisitors(c *conn) (why string, err error) {
	if err := endAll(c, inDatabase(c.target.Database)); err != nil {
		return "", err
	}
	if slices.ContainsFunc(w.schema.tables, func(t *table) bool { return strings.Contains(t.create, "?") }) {
		return "it had other connections, and the server cannot print a table's definition", nil
	}
	events, err := server.Query(c, "SELECT 1 FROM information_schema.events WHERE event_schema = DATABASE()")
	if err != nil {
		return "", err
	}
	now, err := readSchema(c)
	if err != nil {
		return "", err
	}
	if len(events) > 0 || now.definitions() != w.definitions {
		return "it changed the schema", nil
	}
	return "", nil
}

// clockSlack covers that a table's time has no fraction of a second, and is read from a coarser clock than NOW's.
const clockSlack = 1.1

func (w *watcher) findChanges(c *conn, r *repair) error {
	status, err := readStatus(c)
	if err != nil {
		return err
	}
	var suspects []*trackedTable
	for _, t := range w.tables {
		now := status.tables[t.name]
		// InnoDB forgets the time when it drops a table from its cache, so only a time that it knows clears a table.
		isOld := now.written != 0 && now.written+clockSlack <= w.cleanAt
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
	return r.compare(c, suspects)
}

// A repair is what it takes to make a copy as new.
type repair struct {
	*baseline
	// writes share a transaction, and rebuilds cannot be in one.
	rebuilds, writes []string
	// refilled are the tables whose rows are written, and counters those whose AUTO_INCREMENT is set.
	refilled []string
	counters []*trackedTable
	// cost is the number of rows that are written.
	cost int
}

// mostKeys is how many keys one statement names.
const mostKeys = 5000

// compare adds what puts back the rows of those tables that differ from the baseline's.
func (r *repair) compare(c *conn, tables []*trackedTable) error {
	tables, err := withoutStillEmpty(c, tables)
	if err != nil {
		return err
	}
	digests, err := c.readDigests(tables)
	if err != nil {
		return err
	}
	for i, t := range tables {
		keys := t.clean.differences(digests[i])
		switch {
		case len(keys) == 0:
		case t.isSequence: // To write its row also empties its cache.
			r.rebuilds = append(r.rebuilds, t.fill(r.template, ""))
		case t.hasFullText():
			r.rebuild(t)
		case t.scan.key == nil || len(keys) > mostKeys:
			r.refill(t, "", t.clean.rows+digests[i].rows)
		default:
			r.refill(t, t.scan.where(keys), 2*len(keys)*max(t.clean.rows/max(len(t.clean.groups), 1), 1))
		}
	}
	return nil
}

func (r *repair) refill(t *trackedTable, where string, cost int) {
	r.writes = append(r.writes, "DELETE FROM "+quote(t.name)+where)
	if t.clean.rows > 0 {
		r.writes = append(r.writes, t.fill(r.template, where))
	}
	r.refilled = append(r.refilled, t.name)
	r.cost += cost
}

func (r *repair) rebuild(t *trackedTable) {
	r.rebuilds = append(r.rebuilds, "TRUNCATE "+quote(t.name))
	if t.clean.rows > 0 {
		r.rebuilds = append(r.rebuilds, t.fill(r.template, ""))
		r.refilled = append(r.refilled, t.name)
	}
	if t.counter != "" && t.counter != "1" && !slices.Contains(r.counters, t) {
		r.counters = append(r.counters, t)
	}
	r.cost += t.clean.rows
}

func (r *repair) isEmpty() bool { return len(r.rebuilds)+len(r.writes)+len(r.counters) == 0 }

// rowsPerTable is about how many rows can be written in the time that it takes to create a table and drop it.
const rowsPerTable = 2000

func (r *repair) isDearerThanACopy() bool { return r.cost > r.rows+rowsPerTable*(1+len(r.tables)) }

func (r *repair) run(c *conn) error {
	// No setting keeps a trigger from firing. Cascades are off with the checks of foreign keys.
	var triggers []program
	var script []string
	for _, p := range r.schema.programs {
		if p.kind == "TRIGGER" && p.event != "UPDATE" && slices.Contains(r.refilled, p.table) {
			triggers = append(triggers, p)
			script = append(script, "DROP TRIGGER "+quote(p.name))
		}
	}
	script = append(script, r.rebuilds...)
	if len(r.writes) > 0 {
		script = slices.Concat(script, []string{"START TRANSACTION"}, r.writes, []string{"COMMIT"})
	}
	// A counter cannot be set below a row, so this comes after the rows.
	for _, t := range r.counters {
		script = append(script, t.alter("AUTO_INCREMENT = "+t.counter))
	}
	if _, err := queryAll(c, script...); err != nil {
		return err
	}
	return copier{c, r.schema, c.target.Database}.programs(triggers)
}
