package postgres

import (
	"maps"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A watcher implements [server.Watcher]. A superuser's restore ends by resetting
// the copy's counters, so that autovacuum never finds work.
type watcher struct {
	*baseline
	// database is the copy's OID, as SQL. Without a join to find it, the queries of each restore take less time to plan.
	database string
	// counts are the relations' counters before the case. Those that are zero are left out.
	counts map[string]counters
	// newFiles are the relations' files in this copy, where TRUNCATE has changed them.
	newFiles map[string]string
	// resetAt and properties are from databaseQuery.
	resetAt, properties string
	// deadCatalogRows counts those that cases and restores have left.
	deadCatalogRows int
	// acts are those of all the case's connections so far.
	acts atomic.Uint32
	// spared are the IDs of the connections that have reported their counts, and may stay during this restore.
	spared []string
}

// maxDeadCatalogRows is the number at which a new clone is quicker.
const maxDeadCatalogRows = 20_000

// resetCounters must follow flush, or our own writes would be counted as the next case's.
const resetCounters = "SELECT pg_catalog.pg_stat_reset()"

func (b *baseline) Watch(c server.Conn) (server.Watcher, error) {
	w := &watcher{baseline: b, newFiles: map[string]string{}}
	if b.whyNoCounters != "" {
		return w, nil
	}
	found, err := c.(*conn).Ask("SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()")
	if err != nil {
		return nil, err
	}
	w.database = "'" + found[0][0] + "'::pg_catalog.oid"
	answers, err := c.(*conn).ask(flush, w.markQuery(), w.databaseQuery("false"))
	if err != nil {
		return nil, err
	}
	w.mark(answers[1])
	w.resetAt, w.properties = answers[2][0][1], answers[2][0][2]
	return w, nil
}

// markQuery sets the point from which the next case's changes count, and mark takes its answer.
func (w *watcher) markQuery() string {
	if w.superuser {
		return resetCounters + "; SELECT " + w.resetTime()
	}
	return w.countersQuery()
}

func (w *watcher) mark(answer server.TextRows) {
	if w.superuser {
		w.counts, w.resetAt = nil, answer[1][0]
	} else {
		w.counts = readCounts(answer)
	}
}

func (w *watcher) Restorable(sc server.Conn) (bool, error) {
	c := sc.(*conn)
	// In a transaction the counters wait, and a failed question would abort it.
	if w.whyNoCounters != "" || c.pg.TxStatus() != 'I' {
		return false, nil
	}
	if did, _ := w.review(c.history); did.with(w.onWrite).whyDiscard() != "" {
		return false, nil
	}
	ch, err := w.changes(c, question{sessionDiffers: "false"})
	if err != nil {
		return false, err
	}
	return ch.irreversible == "", nil
}

func (w *watcher) Restore(sc server.Conn, _ bool) (server.Restored, error) {
	if w.whyNoCounters != "" {
		return server.Restored{Discard: w.whyNoCounters}, nil
	}
	c := sc.(*conn)
	did, settings := w.takeHistory(c)
	all := effects{acts: acts(w.acts.Swap(0))}.with(w.onWrite)
	if reason := all.whyDiscard(); reason != "" {
		return server.Restored{Discard: reason}, nil
	}
	q := question{
		first:          endSession(c),
		sessionDiffers: w.sessionDiffers(settings),
		alone:          true,
		// Only a superuser can turn off track_counts.
		distrustCounters: w.superuser && all.may(setsAnySetting),
	}
	if c.role != "" {
		q.first = append(q.first, "SET ROLE NONE")
	}
	ch, err := w.changes(c, q)
	if err != nil {
		return server.Restored{}, err
	}
	if ch.any() {
		did = did.with(w.onWrite)
	}
	restored := server.Restored{Wrote: ch.any(), Discard: ch.irreversible, Reconnect: ch.sessionDiffers || did.may(hidesState|seeds)}
	w.counts = ch.counts
	w.deadCatalogRows += ch.deadCatalogRows + len(ch.tables)
	if restored.Discard == "" && w.deadCatalogRows > maxDeadCatalogRows {
		restored.Discard = "many cases have left dead rows in its catalogs"
	}
	if restored.Discard != "" || !ch.any() {
		return restored, nil
	}
	maps.Copy(w.newFiles, ch.newFiles)
	return w.putBack(c, ch, restored)
}
