package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// changes are what the server says has happened to a copy during a case.
type changes struct {
	// tables has the counters of each that was changed.
	tables    map[*table]counters
	sequences map[*sequence]bool
	// toast says that a value outside a table's own pages was written.
	toast           bool
	deadCatalogRows int
	// counts are the counters themselves, as [watcher.counts] has them.
	counts map[string]counters
	// newFiles are the files that relations have got.
	newFiles map[string]string
	// irreversible, if set, is why the copy cannot be restored.
	irreversible string
	// sessionDiffers is the value of [question.sessionDiffers].
	sessionDiffers bool
}

func (ch *changes) any() bool { return len(ch.tables) > 0 || len(ch.sequences) > 0 }

// addTable notes a change that the table's own counters may not show.
func (ch *changes) addTable(t *table) {
	if _, known := ch.tables[t]; !known {
		ch.tables[t] = counters{}
	}
}

const reasonAnalyzed = "ANALYZE ran"

// flush makes the session report its counts when the query ends, and not a second later.
const flush = "SELECT pg_catalog.pg_stat_force_next_flush()"

// databaseQuery gives the number of connections, what is true of the database itself, and the value of a condition.
func (w *watcher) databaseQuery(condition string) string {
	prepared := "false"
	if w.twoPhase {
		prepared = "EXISTS (SELECT FROM pg_prepared_xact() WHERE dbid = " + w.database + ")"
	}
	// Our mark is a connection limit above 2^30. The time shows whether a case has reset the counters.
	return fmt.Sprintf(`SELECT pg_stat_get_db_numbackends(oid), %[1]s,
		ROW(datacl, datdba, datallowconn, datistemplate, datconnlimit > 1000000000, %[2]s,
			EXISTS (SELECT FROM pg_get_replication_slots() WHERE datoid = %[3]s),
			EXISTS (SELECT FROM pg_catalog.pg_subscription WHERE subdbid = %[3]s),
			EXISTS (SELECT FROM pg_catalog.pg_db_role_setting WHERE setdatabase = %[3]s),
			EXISTS (SELECT FROM pg_catalog.pg_shdescription WHERE objoid = %[3]s)), %[4]s
		FROM pg_catalog.pg_database WHERE oid = %[3]s`, w.resetTime(), prepared, w.database, condition)
}

// resetTime gives the time at which the copy's counters were last reset.
func (w *watcher) resetTime() string {
	return "extract(epoch FROM pg_stat_get_db_stat_reset_time(" + w.database + "))"
}

// counters are what the server has counted for one relation.
type counters struct {
	// inserted and rewritten count rows, rolled back ones too. To rewrite is to update or delete.
	inserted, rewritten int
	// committed counts the rows that commits have changed since the last ANALYZE.
	committed          int
	vacuumed, analyzed int
	fetchedBlocks      int
}

func (n counters) since(old counters) counters {
	return counters{
		n.inserted - old.inserted, n.rewritten - old.rewritten, n.committed - old.committed,
		n.vacuumed - old.vacuumed, n.analyzed - old.analyzed, n.fetchedBlocks - old.fetchedBlocks,
	}
}

func (n counters) written() int { return n.inserted + n.rewritten }

// countersQuery gives the counters of each relation that was used.
// By default the server would keep a copy of each, which doubles the cost.
func (b *baseline) countersQuery() string {
	return `SET LOCAL stats_fetch_consistency = none;
		SELECT o, pg_stat_get_tuples_inserted(o), pg_stat_get_tuples_updated(o) + pg_stat_get_tuples_deleted(o), pg_stat_get_mod_since_analyze(o),
		pg_stat_get_vacuum_count(o) + pg_stat_get_autovacuum_count(o), pg_stat_get_analyze_count(o) + pg_stat_get_autoanalyze_count(o),
		pg_stat_get_blocks_fetched(o)
		FROM unnest(` + b.oids + `) o
		WHERE pg_stat_get_blocks_fetched(o) + pg_stat_get_tuples_inserted(o) + pg_stat_get_vacuum_count(o) + pg_stat_get_analyze_count(o) > 0`
}

func readCounts(rows server.TextRows) map[string]counters {
	counts := make(map[string]counters, len(rows))
	for _, row := range rows {
		counts[row[0]] = counters{number(row[1]), number(row[2]), number(row[3]), number(row[4]), number(row[5]), number(row[6])}
	}
	return counts
}

// A question is how to ask what has changed.
type question struct {
	// first are queries to run before.
	first []string
	// sessionDiffers is a condition to ask for on the way.
	sessionDiffers string
	// alone ends other connections, since they report only when they end.
	alone bool
	// distrustCounters has the tables themselves read too.
	distrustCounters bool
}

func (w *watcher) changes(c *conn, q question) (*changes, error) {
	// The connections are counted before the counters are read, so one that ends in between is not missed.
	answers, err := c.ask(append(q.first, flush, w.databaseQuery(q.sessionDiffers)+";"+w.countersQuery())...)
	if err != nil {
		return nil, err
	}
	rows := answers[len(answers)-1]
	connections, resetAt, properties := rows[0][0], rows[0][1], rows[0][2]
	if q.alone && connections != strconv.Itoa(1+len(w.spared)) {
		if err := c.awaitNoRows(endOthers + " AND pid <> ALL ('{" + strings.Join(w.spared, ",") + "}')"); err != nil {
			return nil, err
		}
		q.first, q.alone = nil, false
		return w.changes(c, q)
	}

	ch := &changes{
		tables: map[*table]counters{}, sequences: map[*sequence]bool{}, newFiles: map[string]string{},
		counts: readCounts(rows[1:]), sessionDiffers: rows[0][3] == "t",
	}
	switch {
	case resetAt != w.resetAt:
		ch.irreversible = "it reset the server's counters"
	case properties != w.properties:
		ch.irreversible = "it changed the database itself, or left a prepared transaction, a replication slot or a subscription"
	default:
		err = w.readCounters(c, ch)
	}
	if err == nil && ch.irreversible == "" && q.distrustCounters {
		err = w.readUncounted(c, ch)
	}
	if err == nil && ch.irreversible == "" {
		ch.irreversible, err = w.obstacle(c, ch)
	}
	return ch, err
}

func (w *watcher) readCounters(c *conn, ch *changes) (err error) {
	var committed []string
	for oid, total := range ch.counts {
		n := total.since(w.counts[oid])
		catalog, isCatalog := w.catalogs[oid]
		switch t := w.tables[oid]; {
		case catalog == "pg_statistic" && n.committed != 0 && w.keepsStatistics(c):
		case isCatalog:
			ch.deadCatalogRows += n.written()
			// An ANALYZE has set the count of commits back.
			if n.written() > 0 && (n.committed != 0 || n.analyzed > 0) {
				committed = append(committed, catalog)
			}
		case w.sequences[oid] != nil:
			// A sequence has no count of writes, but it cannot change without its block being fetched.
			if n.fetchedBlocks > 0 {
				ch.sequences[w.sequences[oid]] = true
			}
		case n.written()+n.vacuumed+n.analyzed == 0:
		case t != nil && n.analyzed > 0 && !w.superuser:
			ch.irreversible = reasonAnalyzed
			return nil
		case t != nil:
			ch.tables[t] = n
		case w.toasts[oid] != nil:
			ch.addTable(w.toasts[oid])
			ch.toast = true
		}
	}
	switch {
	case slices.ContainsFunc(committed, func(name string) bool { return name != "pg_class" }):
		ch.irreversible, err = w.describe(c, committed)
	case ch.deadCatalogRows > 0:
		err = w.readClasses(c, ch)
	}
	return err
}

// keepsStatistics reports whether only the statistics of the server's own catalogs have changed.
// Autovacuum writes those of shared ones to whichever database it visits, as soon as enough databases were made and dropped.
func (b *baseline) keepsStatistics(c *conn) bool {
	if !b.superuser {
		// This role cannot read them, and so goes by each table's count of ANALYZE.
		return true
	}
	answers, err := c.ask(statisticsHash)
	return err == nil && answers[0][0][0] == b.statistics
}

// readClasses finds the tables that TRUNCATE gave a new file, and the estimates
// that DDL has changed in place, which not even a rollback undoes.
func (w *watcher) readClasses(c *conn, ch *changes) error {
	answers, err := c.ask(definitionsHash, w.storageQuery("oid >= 16384"))
	if err != nil {
		return err
	}
	if answers[0][0][0] != w.definitions {
		ch.irreversible = "it changed a table's definition or grants"
		return nil
	}
	for _, row := range answers[1] {
		oid, file, values := row[0], row[1], row[2]
		if e, ok := w.estimates[oid]; ok && e.values != values {
			ch.addTable(e.table)
		}
		if was := cmp.Or(w.newFiles[oid], w.files[oid]); was == "" || was == file {
			continue
		}
		ch.newFiles[oid] = file
		if t := w.tables[oid]; t != nil {
			ch.addTable(t)
		} else {
			ch.sequences[w.sequences[oid]] = true
		}
	}
	return nil
}

// readUncounted finds what a case has written while track_counts was off, by reading the tables.
func (w *watcher) readUncounted(c *conn, ch *changes) error {
	if err := w.readClasses(c, ch); err != nil || ch.irreversible != "" {
		return err
	}
	tables := slices.Collect(maps.Values(w.tables))
	queries := []string{exactText}
	for _, t := range tables {
		switch {
		case t.hasRows():
			queries = append(queries, fmt.Sprintf("SELECT (%s) <> '%s'", t.layoutQuery(), t.layout))
		case t.pages > 0 && t.large && t.obstacle == "":
			queries = append(queries, fmt.Sprintf("SELECT count(*) <> %d OR bool_or(%s) FROM ONLY %s", t.rowCount, w.isNewRow, t.name))
		case t.pages > 0:
			queries = append(queries, fmt.Sprintf("SELECT EXISTS (SELECT FROM ONLY %s WHERE %s)", t.name, w.isNewRow))
		default:
			queries = append(queries, "SELECT pg_relation_size("+t.oid+") > 0")
		}
	}
	for _, s := range w.sequences {
		queries = append(queries, fmt.Sprintf("SELECT %s FROM %s WHERE (last_value, is_called) <> (%s, '%s')", s.oid, s.name, s.value, s.called))
	}
	answers, err := c.ask(strings.Join(queries, ";"), "RESET ALL")
	if err != nil {
		return err
	}
	for i, t := range tables {
		if answers[0][i][0] == "t" {
			ch.tables[t], ch.toast = counters{inserted: math.MaxInt32, rewritten: math.MaxInt32}, true
		}
	}
	for _, row := range answers[0][len(tables):] {
		ch.sequences[w.sequences[row[0]]] = true
	}
	return nil
}

// obstacle returns why the changes cannot be undone, or "". Of several it gives the same each time.
func (w *watcher) obstacle(c *conn, ch *changes) (string, error) {
	if w.whyNoRestore != "" && ch.any() {
		return w.whyNoRestore, nil
	}
	tables := withDependents(slices.Collect(maps.Keys(ch.tables)))
	for _, t := range tables {
		_, changed := ch.tables[t]
		switch {
		case t.partitioned && changed:
			return "it changed " + t.name + ", which has statistics of its partitions", nil
		case t.obstacle != "" && !changed:
			return "TRUNCATE would take along " + t.name + ", which " + t.obstacle, nil
		case t.obstacle != "":
			return "it changed " + t.name + ", which " + t.obstacle, nil
		case t.refillDiffers.Load():
			return t.refillReason(), nil
		}
	}
	for _, t := range tablesWhere(tables, (*table).isLarge) {
		n := ch.tables[t]
		// With no new row, what was committed has changed an old one, and the table need not be read to find that out.
		kept := ch.newFiles[t.oid] == "" && (n.inserted > 0 || n.committed == 0)
		if kept && n.rewritten > 0 {
			var err error
			if kept, err = w.keepsOldRows(c, t); err != nil {
				return "", err
			}
		}
		if !kept {
			return "it updated or deleted rows of " + t.name + ", which " + tooLarge, nil
		}
	}
	return "", nil
}

// catalogReasons are in the order in which they best explain a change of several catalogs.
var catalogReasons = []struct{ catalog, reason string }{
	{"pg_extension", "it changed an extension"},
	{"pg_proc", "it changed a function"},
	{"pg_trigger", "it changed a trigger or a foreign key"},
	{"pg_largeobject_metadata", "it changed a large object"},
	{"pg_largeobject", "it changed a large object"},
	{"pg_statistic", reasonAnalyzed},
	{"pg_namespace", "it made a schema or a temporary object"},
}

// describe says in the user's words why the catalogs have changed.
func (w *watcher) describe(c *conn, catalogs []string) (string, error) {
	answers, err := c.ask("SELECT FROM pg_catalog.pg_class WHERE relkind IN ('r', 'p') AND NOT relisshared AND oid <> ALL (" + w.oids + ") LIMIT 1")
	if err != nil {
		return "", err
	}
	if len(answers[0]) > 0 {
		return "it created a table", nil
	}
	for _, known := range catalogReasons {
		if slices.Contains(catalogs, known.catalog) {
			return known.reason, nil
		}
	}
	return "it changed the schema, or refreshed a materialized view", nil
}

// endOthers ends the database's other clients, and lists what is connected. Autovacuum changes no rows.
const endOthers = `SELECT CASE WHEN backend_type = 'client backend' THEN pg_terminate_backend(pid) END
	FROM pg_catalog.pg_stat_activity
	WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type IS DISTINCT FROM 'autovacuum worker'`

// awaitNoRows repeats a query about other processes until it finds none.
func (c *conn) awaitNoRows(query string) error {
	for pause := 100 * time.Microsecond; pause < 2*time.Second; pause *= 2 {
		answers, err := c.ask(query)
		if err != nil || len(answers[0]) == 0 {
			return err
		}
		time.Sleep(pause)
	}
	return errors.New("another process stays connected to the database")
}
