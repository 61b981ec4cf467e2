package postgres

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A superuser restores with DELETE and VACUUM. TRUNCATE would make new files, at many times the cost.

const reasonOldRowsHeld = "VACUUM could not remove its rows, as when a replication slot holds them"

// quietly is for the restore, which need not wait for the disk.
const quietly = "SET synchronous_commit = off; SET client_min_messages = error"

// asReplica keeps triggers, rules and foreign keys out of the restore.
func (b *baseline) asReplica() string {
	settings := quietly + "; SET session_replication_role = replica"
	if b.version >= version17 {
		// There REINDEX fires event triggers, and some fire on replicas too.
		settings += "; SET event_triggers = off"
	}
	return settings
}

// only names a table for VACUUM, which from version 18 on would take in its children.
func (b *baseline) only(t *table) string {
	if b.version >= version18 {
		return "ONLY " + t.name
	}
	return t.name
}

func (b *baseline) vacuum(tables []*table, options string) string {
	if b.version >= version16 {
		// That would read all of pg_class.
		options += ", SKIP_DATABASE_STATS"
	}
	var names []string
	for _, t := range tables {
		names = append(names, b.only(t))
	}
	return "VACUUM (INDEX_CLEANUP ON, PARALLEL 0, " + options + ") " + strings.Join(names, ", ")
}

// An emptying is the queries that leave some tables with no page, so that new rows stand where they would in a new copy.
type emptying struct {
	deletes, vacuum string
	// sizes gives the pages of each table, and then of each of indexes.
	sizes   string
	indexes []index
}

func (b *baseline) emptying(tables []*table, toast bool) emptying {
	deletes := []string{b.asReplica()}
	var oids []string
	var indexes []index
	for _, t := range tables {
		deletes = append(deletes, "DELETE FROM ONLY "+t.name)
		oids = append(oids, t.oid)
		indexes = append(indexes, t.indexes...)
		toast = toast || t.toastPages > 0
	}
	for _, i := range indexes {
		oids = append(oids, i.oid)
	}
	return emptying{
		deletes: strings.Join(deletes, ";"),
		vacuum:  b.vacuum(tables, fmt.Sprintf("TRUNCATE ON, PROCESS_TOAST %t", toast)),
		sizes:   "SELECT " + pagesOf("o") + " FROM unnest(" + oidArray(oids) + ") o",
		indexes: indexes,
	}
}

// rebuild takes the answer to e.sizes, and returns the statements that make the indexes as new.
func (e emptying) rebuild(sizes server.TextRows) (statements []string) {
	sizes = sizes[len(sizes)-len(e.indexes):]
	for n, i := range e.indexes {
		// An index never shrinks, and its size sways the planner. A B-tree with one leaf is as good as new.
		if pages := sizes[n][0]; !i.btree || pages != "1" && pages != "2" {
			statements = append(statements, "REINDEX INDEX "+i.name)
		}
	}
	return statements
}

// empty deletes the tables' rows, and reports whether that has left them with no page. It returns the statements that rebuild indexes.
func (b *baseline) empty(c *conn, tables []*table, toast bool) (rebuild []string, noPages bool, err error) {
	e := b.emptying(tables, toast)
	sizes, noPages, err := b.vacuumUntilZero(c, e.deletes, e.vacuum, e.sizes, len(tables))
	if err != nil {
		return nil, false, err
	}
	return e.rebuild(sizes), noPages, nil
}

func startWithZero(rows server.TextRows) bool {
	return !slices.ContainsFunc(rows, func(row []string) bool { return row[0] != "0" })
}

const endAutovacuum = `SELECT pg_terminate_backend(pid) FROM pg_catalog.pg_stat_activity
	WHERE datname = current_database() AND backend_type = 'autovacuum worker'`

// vacuumUntilZero runs deletes, and then vacuum and check, until the first n rows of check start with zero.
// VACUUM passes over a page that a checkpoint is writing, and over rows that autovacuum or a client logging in could still see.
func (b *baseline) vacuumUntilZero(c *conn, deletes, vacuum, check string, n int) (rows server.TextRows, zero bool, err error) {
	queries := []string{deletes, vacuum, check}
	for pause := time.Millisecond; pause < b.longestPause; pause *= 4 {
		answers, err := c.ask(queries...)
		if err != nil {
			return nil, false, err
		}
		rows = answers[len(answers)-1]
		if startWithZero(rows[:n]) {
			return rows, true, nil
		}
		queries = []string{endAutovacuum, vacuum, check}
		time.Sleep(pause)
	}
	return rows, false, nil
}

// setEstimates undoes what VACUUM has told the planner. It plans a table that was
// never vacuumed as ten pages, and an empty one as none, which gives rows in another order.
func (b *baseline) setEstimates(tables []*table) string {
	var updates []string
	for _, oid := range b.estimated(tables) {
		updates = append(updates, "UPDATE pg_catalog.pg_class SET ("+b.estimateColumns()+") = ("+b.estimates[oid].values+") WHERE oid = "+oid)
	}
	return strings.Join(updates, ";")
}

// estimated returns the OIDs of the tables, and of those of their indexes that have an estimate.
func (b *baseline) estimated(tables []*table) (oids []string) {
	for _, t := range tables {
		oids = append(oids, t.oid)
		for _, i := range t.indexes {
			if _, ok := b.estimates[i.oid]; ok {
				oids = append(oids, i.oid)
			}
		}
	}
	return oids
}
