package postgres

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// changes are what the server says has happened to a copy since its counters were last zero.
type changes struct {
	tables    map[*table]bool
	sequences map[*sequence]bool
	// toast says that a value outside a table's own pages was written.
	toast bool
	// wear counts the dead rows that catalogs have got.
	wear int
	// files are the relations' files, if pg_class was read.
	files map[string]string
	// irreversible, if set, is why the copy cannot be restored.
	irreversible string
	// definesSetting says that the session knows a custom setting.
	definesSetting bool
}

func (ch *changes) any() bool { return len(ch.tables) > 0 || len(ch.sequences) > 0 || ch.files != nil }

// flush makes the session report its counts when the query ends, and not a second later.
const flush = "SELECT pg_catalog.pg_stat_force_next_flush()"

// databaseQuery gives the number of connections, what is true of the database
// itself, and whether the session knows one of the custom settings.
func (w *watcher) databaseQuery(settings []string) string {
	prepared := "false"
	if w.twoPhase {
		prepared = "EXISTS (SELECT FROM pg_prepared_xact() p WHERE p.dbid = d.oid)"
	}
	// Our mark is a connection limit above 2^30. The time shows whether a case has reset the counters.
	return fmt.Sprintf(`SELECT pg_stat_get_db_numbackends(oid), extract(epoch FROM pg_stat_get_db_stat_reset_time(oid)),
		ROW(datacl, datdba, datallowconn, datistemplate, datconnlimit > 1e9, %s,
			EXISTS (SELECT FROM pg_catalog.pg_db_role_setting WHERE setdatabase = d.oid),
			EXISTS (SELECT FROM pg_catalog.pg_shdescription WHERE objoid = d.oid)), %s
		FROM pg_catalog.pg_database d WHERE datname = current_database()`, prepared, anyDefined(settings))
}

// countersQuery gives, for each relation that was used: the rows written, rolled back
// ones too, the rows changed by commits, and how often it was vacuumed or analyzed.
func (b *baseline) countersQuery() string {
	return `SELECT o, pg_stat_get_tuples_inserted(o) + pg_stat_get_tuples_updated(o) + pg_stat_get_tuples_deleted(o),
		pg_stat_get_mod_since_analyze(o), pg_stat_get_vacuum_count(o) + pg_stat_get_analyze_count(o)
		FROM unnest(` + b.oids + `) o
		WHERE pg_stat_get_blocks_fetched(o) + pg_stat_get_tuples_inserted(o) + pg_stat_get_vacuum_count(o) + pg_stat_get_analyze_count(o) > 0`
}

// changes runs the queries in first, and then asks what has changed. With
// alone, it ends other connections, since they report only when they end.
func (w *watcher) changes(c *conn, first, settings []string, alone bool) (*changes, error) {
	// The connections are counted before the counters are read, so one that ends in between is not missed.
	question := w.databaseQuery(settings) + ";" + w.countersQuery()
	answers, err := c.ask(append(first, flush, question)...)
	if err != nil {
		return nil, err
	}
	rows := answers[len(answers)-1]
	if alone && rows[0][0] != strconv.Itoa(1+len(w.spared)) {
		if err := c.awaitNoRows(endOthers + " AND pid <> ALL ('{" + strings.Join(w.spared, ",") + "}')"); err != nil {
			return nil, err
		}
		return w.changes(c, nil, settings, false)
	}

	ch := &changes{tables: map[*table]bool{}, sequences: map[*sequence]bool{}, definesSetting: rows[0][3] == "t"}
	switch {
	case rows[0][1] != w.resetAt:
		ch.irreversible = "it reset the server's counters"
	case rows[0][2] != w.properties:
		ch.irreversible = "it changed the database itself, or left a prepared transaction"
	default:
		err = w.readCounters(c, ch, rows[1:])
	}
	if ch.irreversible == "" {
		ch.irreversible = w.obstacle(ch)
	}
	return ch, err
}

func (w *watcher) readCounters(c *conn, ch *changes, rows server.TextRows) (err error) {
	var committed []string
	for _, row := range rows {
		oid, written, changed, maintained := row[0], row[1] != "0", row[2] != "0", row[3] != "0"
		catalog, isCatalog := w.catalogs[oid]
		switch {
		case catalog == "pg_statistic" && changed && w.keepsStatistics(c):
		case isCatalog:
			n, _ := strconv.Atoi(row[1])
			ch.wear += n
			if changed {
				committed = append(committed, catalog)
			}
		case w.sequences[oid] != nil:
			// A sequence has no count of writes, but it cannot change without its block being fetched.
			ch.sequences[w.sequences[oid]] = true
		case !written && !maintained:
		case w.tables[oid] != nil:
			ch.tables[w.tables[oid]] = true
		case w.toasts[oid] != nil:
			ch.tables[w.toasts[oid]], ch.toast = true, true
		}
	}
	switch {
	case slices.ContainsFunc(committed, func(name string) bool { return name != "pg_class" }):
		ch.irreversible, err = w.describe(c, committed)
	case ch.wear > 0:
		err = w.readClasses(c, ch)
	}
	return err
}

// keepsStatistics reports whether only the statistics of the server's shared catalogs have changed.
// Autovacuum writes those to whichever database it visits, as soon as enough databases were made and dropped.
func (b *baseline) keepsStatistics(c *conn) bool {
	answers, err := c.ask(statisticsHash)
	return err == nil && answers[0][0][0] == b.statistics
}

// readClasses finds the tables that TRUNCATE gave a new file, and the estimates
// that DDL has changed in place, which not even a rollback undoes.
func (w *watcher) readClasses(c *conn, ch *changes) error {
	answers, err := c.ask(definitionsHash, storageQuery)
	if err != nil {
		return err
	}
	if answers[0][0][0] != w.definitions {
		ch.irreversible = "it changed a table's definition or grants"
		return nil
	}
	ch.files = maps.Clone(w.files)
	for _, row := range answers[1] {
		oid, file, values := row[0], row[1], row[2]
		if e, ok := w.estimates[oid]; ok && e.values != values {
			ch.tables[e.table] = true
		}
		if was, ok := w.files[oid]; !ok || was == file {
			continue
		}
		ch.files[oid] = file
		if t := w.tables[oid]; t != nil {
			ch.tables[t] = true
		} else {
			ch.sequences[w.sequences[oid]] = true
		}
	}
	return nil
}

// obstacle returns why the changes cannot be undone, or "". Of several it gives the same each time.
func (b *baseline) obstacle(ch *changes) string {
	if b.powerless != "" && ch.any() {
		return b.powerless
	}
	var reasons []string
	for t := range ch.tables {
		switch {
		case t.obstacle != "":
			reasons = append(reasons, "it changed "+t.name+", which "+t.obstacle)
		case t.drifts.Load():
			reasons = append(reasons, t.driftReason())
		}
	}
	if len(reasons) == 0 {
		return ""
	}
	return slices.Min(reasons)
}

func (t *table) driftReason() string {
	return "it changed " + t.name + ", where updates or deletes before the case have left gaps"
}

// catalogReasons are in the order in which they best explain a change of several catalogs.
var catalogReasons = []struct{ catalog, reason string }{
	{"pg_extension", "it changed an extension"},
	{"pg_proc", "it changed a function"},
	{"pg_trigger", "it changed a trigger or a foreign key"},
	{"pg_largeobject_metadata", "it changed a large object"},
	{"pg_largeobject", "it changed a large object"},
	{"pg_statistic", "ANALYZE ran"},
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
