package postgres

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A watcher implements [server.Watcher]. A superuser's restore ends by resetting
// the copy's counters, so that autovacuum never finds work.
type watcher struct {
	*baseline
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
const resetCounters = `SELECT pg_catalog.pg_stat_reset();
	SELECT extract(epoch FROM pg_stat_get_db_stat_reset_time(oid)) FROM pg_catalog.pg_database WHERE datname = current_database()`

func (b *baseline) Watch(c server.Conn) (server.Watcher, error) {
	w := &watcher{baseline: b, newFiles: map[string]string{}}
	if b.whyNoCounters != "" {
		return w, nil
	}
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
		return resetCounters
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

// putBack undoes the changes, and adds to restored what it then finds.
func (w *watcher) putBack(c *conn, ch *changes, restored server.Restored) (server.Restored, error) {
	tables := withDependents(slices.Collect(maps.Keys(ch.tables)))
	steps, discard, err := w.clear(c, tables, ch)
	if err != nil || discard != "" {
		return server.Restored{Wrote: true, Discard: discard}, err
	}
	filled := tablesWhere(tables, (*table).hasRows)
	steps = append(steps, setSequences(ch.sequences))

	// To read or index a value may load a library.
	loadedLibrary := "false"
	if len(filled) > 0 {
		loadedLibrary = w.sessionDiffers(nil)
	}
	checks := []string{flush + ", " + analyzedMeanwhile(tables) + ", " + loadedLibrary}
	for _, t := range filled {
		checks = append(checks, t.layoutQuery())
	}
	if !w.superuser {
		checks = append(checks, w.storageQuery("oid = ANY ("+oidArray(w.estimated(tables))+")"))
	}
	// Our setval has defined currval, hence DISCARD SEQUENCES.
	checks = append(checks, "RESET ALL; DISCARD SEQUENCES")
	answers, err := c.ask(strings.Join(steps, ";"), strings.Join(checks, ";"), w.markQuery())
	if err != nil {
		return restored, err
	}
	w.mark(answers[2])
	restored.Reconnect = restored.Reconnect || answers[1][0][2] == "t"
	restored.Discard = w.verify(tables, answers[1])
	return restored, nil
}

// clear takes the case's rows out of the tables. It returns the statements that finish their restore, or why none can.
func (w *watcher) clear(c *conn, tables []*table, ch *changes) (steps []string, discard string, err error) {
	if len(tables) == 0 {
		return nil, "", nil
	}
	if !w.superuser {
		for _, t := range tables {
			w.deadCatalogRows += len(t.indexes)
		}
		return truncateAndRefill(tables), "", nil
	}
	for _, t := range tablesWhere(tables, (*table).isLarge) {
		rebuild, discard, err := w.removeNewRows(c, t, ch.tables[t].inserted, ch.toast)
		if err != nil || discard != "" {
			return nil, discard, err
		}
		steps = append(steps, rebuild...)
	}
	if small := tablesWhere(tables, (*table).isSmall); len(small) > 0 {
		rebuild, noPages, err := w.empty(c, small, ch.toast)
		if err != nil || !noPages {
			return nil, reasonOldRowsHeld, err
		}
		steps = append(steps, rebuild...)
	}
	w.deadCatalogRows += len(steps)
	return slices.Concat(steps, refill(tables), []string{w.setEstimates(tables)}), "", nil
}

// verify takes the answers to the checks of putBack. It returns why the copy is still not as new, or "".
func (w *watcher) verify(tables []*table, answers server.TextRows) string {
	if answers[0][1] == "t" {
		return reasonAnalyzed
	}
	answers = answers[1:]
	for _, t := range tablesWhere(tables, (*table).hasRows) {
		if answers[0][0] != t.layout {
			t.refillDiffers.Store(true)
			return t.refillReason()
		}
		answers = answers[1:]
	}
	if w.awaitsAnalyze(tables) {
		return "autovacuum would soon analyze it, and only a superuser can prevent that"
	}
	return w.readNewFiles(answers)
}

func setSequences(sequences map[*sequence]bool) string {
	var calls []string
	for s := range sequences {
		calls = append(calls, fmt.Sprintf("SELECT pg_catalog.setval(%s, %s, '%s')", s.oid, s.value, s.called))
	}
	return strings.Join(calls, ";")
}

// analyzedMeanwhile is a condition that holds if autovacuum has analyzed one of the tables since the changes were read.
func analyzedMeanwhile(tables []*table) string {
	condition := "false"
	for _, t := range tables {
		condition += " OR pg_stat_get_autoanalyze_count(" + t.oid + ") > 0"
	}
	return condition
}
