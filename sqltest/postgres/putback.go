package postgres

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// putBack undoes the changes, and adds to restored what it then finds.
func (w *watcher) putBack(c *conn, ch *changes, restored server.Restored) (server.Restored, error) {
	tables := withDependents(slices.Collect(maps.Keys(ch.tables)))
	if w.superuser && len(tables) > 0 && !slices.ContainsFunc(tables, (*table).needsBuilding) {
		done, err := w.emptyAtOnce(c, tables, ch, &restored)
		if done || err != nil {
			return restored, err
		}
	}
	steps, discard, err := w.clear(c, tables, ch)
	if err != nil || discard != "" {
		return server.Restored{Wrote: true, Discard: discard}, err
	}
	answers, err := c.ask(w.finishing(tables, ch, steps))
	if err == nil {
		w.finished(tables, answers[0], answers[1], &restored)
	}
	return restored, err
}

// emptyAtOnce is for the tables that most tests write to, which start with no rows. It does not wait
// to hear that VACUUM has left them as new, and so takes one round trip less. It reports false if VACUUM has not.
func (w *watcher) emptyAtOnce(c *conn, tables []*table, ch *changes, restored *server.Restored) (done bool, err error) {
	e := w.emptying(tables, ch.toast)
	finish, mark := w.finishing(tables, ch, []string{w.setEstimates(tables)})
	answers, err := c.ask(e.deletes, e.vacuum, finish, mark+";"+e.sizes)
	if err != nil {
		return false, err
	}
	w.deadCatalogRows++
	w.finished(tables, answers[2], answers[3], restored)
	sizes := answers[3][len(answers[3])-len(tables)-len(e.indexes):]
	return restored.Discard != "" || startWithZero(sizes[:len(tables)]) && e.rebuild(sizes) == nil, nil
}

// finishing returns a query that runs a restore's last steps and checks the result,
// and one that readies the connection and the counters for the next case. The steps must give no rows.
func (w *watcher) finishing(tables []*table, ch *changes, steps []string) (finish, mark string) {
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
	return strings.Join(append(steps, checks...), ";"), "RESET ALL; DISCARD SEQUENCES;" + w.markQuery()
}

// finished takes the answers to finishing.
func (w *watcher) finished(tables []*table, checks, mark server.TextRows, restored *server.Restored) {
	w.mark(mark)
	restored.Reconnect = restored.Reconnect || checks[0][2] == "t"
	restored.Discard = w.verify(tables, checks)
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

// verify takes the answers to the checks of finishing. It returns why the copy is still not as new, or "".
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
		calls = append(calls, fmt.Sprintf("SELECT WHERE pg_catalog.setval(%s, %s, '%s') IS NULL", s.oid, s.value, s.called))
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
