package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A watcher implements [server.Watcher]. Between cases the copy's counters are
// zero, so that they show a case's changes, and autovacuum never finds work.
type watcher struct {
	*baseline
	// files are the relations' files in this copy, where TRUNCATE changes them.
	files map[string]string
	// resetAt and properties are from databaseQuery.
	resetAt, properties string
	wear                int
	// spared are the IDs of the connections that have reported their counts, and may stay during this restore.
	spared []string
}

// maxWear is the number of dead rows in the catalogs at which a new clone is quicker.
const maxWear = 20_000

// resetCounters must follow flush, or our own writes would be counted as the next case's.
const resetCounters = `SELECT pg_catalog.pg_stat_reset();
	SELECT extract(epoch FROM pg_stat_get_db_stat_reset_time(oid)) FROM pg_catalog.pg_database WHERE datname = current_database()`

func (b *baseline) Watch(c server.Conn) (server.Watcher, error) {
	w := &watcher{baseline: b, files: b.files}
	if b.blind != "" {
		return w, nil
	}
	queries := []string{w.databaseQuery(nil)}
	if b.powerless == "" {
		queries = []string{flush, resetCounters, w.databaseQuery(nil)}
	}
	answers, err := c.(*conn).ask(queries...)
	if err != nil {
		return nil, err
	}
	row := answers[len(answers)-1][0]
	w.resetAt, w.properties = row[1], row[2]
	return w, nil
}

func (w *watcher) Restorable(sc server.Conn) (bool, error) {
	c := sc.(*conn)
	// In a transaction the counters wait, and a failed question would abort it.
	if w.blind != "" || c.pg.TxStatus() != 'I' {
		return false, nil
	}
	ch, err := w.changes(c, nil, nil, false)
	if err != nil {
		return false, err
	}
	return ch.irreversible == "", nil
}

func (w *watcher) Restore(sc server.Conn, _ bool) (server.Restored, error) {
	if w.blind != "" {
		return server.Restored{Discard: w.blind}, nil
	}
	c := sc.(*conn)
	did, settings := w.review(c.history)
	settings = slices.DeleteFunc(settings, func(name string) bool { return slices.Contains(c.history.given, name) })
	c.history = history{}
	if did.with(w.onWrite).may(stopsCounters) {
		return server.Restored{Discard: "it may have turned off track_counts"}, nil
	}
	reset := []string{"DISCARD ALL"}
	if c.pg.TxStatus() != 'I' {
		reset = []string{"ROLLBACK", "DISCARD ALL"}
	}
	if c.inRole {
		reset = append(reset, "SET ROLE NONE")
	}
	ch, err := w.changes(c, reset, settings, true)
	if err != nil {
		return server.Restored{}, err
	}
	restored := server.Restored{Wrote: ch.any(), Discard: ch.irreversible}
	if ch.any() {
		did = did.with(w.onWrite)
	}
	restored.Reconnect = ch.definesSetting || did.may(hidesState|seeds)
	if w.wear += ch.wear + len(ch.tables); w.wear > maxWear {
		restored.Discard = cmp.Or(restored.Discard, "many cases have worn its catalogs")
	}
	if restored.Discard != "" || !ch.any() {
		return restored, nil
	}
	restored.Discard, err = w.putBack(c, ch)
	return restored, err
}

// putBack undoes the changes. It returns why the copy is still not as new, or "".
func (w *watcher) putBack(c *conn, ch *changes) (string, error) {
	tables := slices.SortedFunc(maps.Keys(ch.tables), func(a, b *table) int { return cmp.Compare(a.oid, b.oid) })
	var steps []string
	if len(tables) > 0 {
		rebuild, err := c.empty(tables, ch.toast)
		if err != nil {
			return "", err
		}
		steps = slices.Concat(rebuild, refill(tables), []string{w.setEstimates(tables)})
		w.wear += len(rebuild)
	}
	steps = append(steps, setSequences(ch.sequences))

	filled := slices.DeleteFunc(slices.Clone(tables), func(t *table) bool { return t.rows == "" })
	checks := []string{automaticWorkQuery(tables)}
	for _, t := range filled {
		checks = append(checks, t.layoutQuery())
	}
	// Our setval has defined currval, hence DISCARD SEQUENCES.
	checks = append(checks, "RESET ALL; DISCARD SEQUENCES", flush)
	answers, err := c.ask(strings.Join(steps, ";"), strings.Join(checks, ";"), resetCounters)
	if err != nil {
		return "", err
	}
	if answers[1][0][0] == "t" {
		return "ANALYZE ran", nil
	}
	for i, t := range filled {
		if answers[1][i+1][0] != t.layout {
			t.drifts.Store(true)
			return t.driftReason(), nil
		}
	}
	w.resetAt = answers[2][1][0]
	if ch.files != nil {
		w.files = ch.files
	}
	return "", nil
}

// asReplica keeps triggers, rules and foreign keys out of the restore, which need not wait for the disk either.
const asReplica = "SET session_replication_role = replica; SET synchronous_commit = off; SET client_min_messages = error"

// empty leaves the tables with no page, so that new rows stand where they would in a new copy.
// TRUNCATE would make new files, at many times the cost. It returns the statements that rebuild indexes.
func (c *conn) empty(tables []*table, toast bool) (rebuild []string, err error) {
	deletes := []string{asReplica}
	var names, sizes []string
	var indexes []index
	for _, t := range tables {
		deletes = append(deletes, "DELETE FROM ONLY "+t.name)
		names = append(names, t.name)
		sizes = append(sizes, t.oid)
		indexes = append(indexes, t.indexes...)
		toast = toast || t.toastPages > 0
	}
	for _, i := range indexes {
		sizes = append(sizes, i.oid)
	}
	vacuum := []string{
		fmt.Sprintf("VACUUM (INDEX_CLEANUP ON, TRUNCATE ON, PROCESS_TOAST %t) %s", toast, strings.Join(names, ", ")),
		"SELECT pg_relation_size(o) / current_setting('block_size')::int FROM unnest('{" + strings.Join(sizes, ",") + "}'::oid[]) o",
	}
	pages, err := c.vacuumUntilEmpty(strings.Join(deletes, ";"), vacuum, len(tables))
	if err != nil {
		return nil, err
	}
	for n, i := range indexes {
		// An index never shrinks, and its size sways the planner. A B-tree with one leaf is as good as new.
		if size := pages[len(tables)+n][0]; !i.btree || size != "1" && size != "2" {
			rebuild = append(rebuild, "REINDEX INDEX "+i.name)
		}
	}
	return rebuild, nil
}

// vacuumUntilEmpty runs first, and then vacuum, whose last query gives sizes, until the first n are zero.
// VACUUM passes over a page that a checkpoint is writing, and over rows that a client logging in could still see.
func (c *conn) vacuumUntilEmpty(first string, vacuum []string, n int) (sizes server.TextRows, err error) {
	queries := append([]string{first}, vacuum...)
	for pause := time.Millisecond; pause < 100*time.Millisecond; pause *= 4 {
		answers, err := c.ask(queries...)
		if err != nil {
			return nil, err
		}
		sizes = answers[len(answers)-1]
		if !slices.ContainsFunc(sizes[:n], func(row []string) bool { return row[0] != "0" }) {
			return sizes, nil
		}
		queries = vacuum
		time.Sleep(pause)
	}
	return nil, errors.New("VACUUM could not empty a table, as when a replication slot holds old rows")
}

func refill(tables []*table) []string {
	var inserts []string
	for _, t := range tables {
		if t.rows != "" {
			inserts = append(inserts, fmt.Sprintf("INSERT INTO %[1]s (%[2]s) OVERRIDING SYSTEM VALUE SELECT %[2]s FROM unnest(%[3]s::%[1]s[])", t.name, t.columns, t.rows))
		}
	}
	if inserts == nil {
		return nil
	}
	return append([]string{exactText}, inserts...)
}

// setEstimates undoes what VACUUM has told the planner. It plans a table that was
// never vacuumed as ten pages, and an empty one as none, which gives rows in another order.
func (b *baseline) setEstimates(tables []*table) string {
	var updates []string
	add := func(oid string) {
		if e, ok := b.estimates[oid]; ok {
			updates = append(updates, "UPDATE pg_catalog.pg_class SET (relpages, reltuples, relallvisible) = ("+e.values+") WHERE oid = "+oid)
		}
	}
	for _, t := range tables {
		add(t.oid)
		for _, i := range t.indexes {
			add(i.oid)
		}
	}
	return strings.Join(updates, ";")
}

func setSequences(sequences map[*sequence]bool) string {
	var calls []string
	for s := range sequences {
		calls = append(calls, fmt.Sprintf("SELECT pg_catalog.setval(%s, %s, '%s')", s.oid, s.value, s.called))
	}
	return strings.Join(calls, ";")
}

// automaticWorkQuery asks whether autovacuum has analyzed one of the tables since the changes were read.
func automaticWorkQuery(tables []*table) string {
	condition := "SELECT false"
	for _, t := range tables {
		condition += " OR pg_stat_get_autoanalyze_count(" + t.oid + ") > 0"
	}
	return condition
}
