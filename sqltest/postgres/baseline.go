package postgres

import (
	_ "embed"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A baseline implements [server.Baseline]. All copies of a template have the same OIDs.
type baseline struct {
	*schema
	// whyNoCounters, if set, is why the server cannot say what a case has changed.
	whyNoCounters string
	// whyNoRestore, if set, is why nothing can be put back. A case that wrote nothing still needs no clone.
	whyNoRestore string
	version      int
	superuser    bool
	// twoPhase says that the server allows prepared transactions.
	twoPhase bool
	// analyzeThreshold is the number of changed rows beyond which autovacuum may analyze a table.
	analyzeThreshold int
	// librarySettings is the result of librarySettingsQuery on a new connection, or "" if the schema has no library.
	librarySettings string
	// isNewRow is a condition that holds for the rows that were written after the template was made.
	isNewRow string
	// compacted says that the template is as [conn.Compact] left it.
	compacted bool
	// longestPause bounds the wait between attempts to vacuum.
	longestPause time.Duration

	// The relations, by OID. A TOAST relation stands for its table.
	catalogs  map[string]string
	tables    map[string]*table
	toasts    map[string]*table
	sequences map[string]*sequence
	files     map[string]string
	// oids is an array of all the watched relations.
	oids string
	// definitions and statistics are the results of definitionsHash and statisticsHash.
	definitions, statistics string
	estimates               map[string]estimate
}

type sequence struct{ oid, name, value, called string }

// An estimate is the planner's idea of the size of a table or of its partial index.
type estimate struct {
	table *table
	// values are those of [baseline.estimateColumns].
	values string
}

// The first versions that have what we use, as server_version_num gives them.
const version15, version16, version17, version18 = 150000, 160000, 170000, 180000

const (
	// librarySettingsQuery counts the settings that loaded libraries have defined. Those of
	// PL/pgSQL are left out: a connection would not outlast the first trigger.
	librarySettingsQuery = `SELECT count(*) FROM pg_catalog.pg_show_all_settings() WHERE name LIKE '%.%' AND name NOT LIKE 'plpgsql.%'`

	abilityQuery = `SELECT current_setting('server_version_num'), current_setting('track_counts')::bool,
		EXISTS (SELECT FROM pg_event_trigger WHERE evtevent = 'login' AND evtenabled <> 'D'),
		EXISTS (SELECT FROM pg_event_trigger WHERE evtenabled <> 'D'),
		current_setting('is_superuser')::bool, current_setting('max_prepared_transactions')::int > 0,
		CASE WHEN current_setting('autovacuum')::bool THEN current_setting('autovacuum_analyze_threshold')::int ELSE 1e9 END,
		CASE WHEN (SELECT count(probin) FROM pg_proc WHERE oid >= 16384) > 0 THEN (` + librarySettingsQuery + `) END,
		pg_snapshot_xmax(pg_current_snapshot())::text::int8 % 4294967296`

	indexesQuery = `SELECT i.indrelid, c.oid, format('%I.%I', n.nspname, c.relname), a.amname = 'btree', i.indpred IS NOT NULL
		FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_am a ON a.oid = c.relam
		WHERE i.indrelid >= 16384`

	// definitionsHash has the part of pg_class that neither TRUNCATE nor VACUUM changes, and [baseline.storageQuery] the rest.
	definitionsHash = `SELECT md5(string_agg(ROW(oid, relname, relnamespace, reltype, reloftype, relowner, relam, reltablespace,
		reltoastrelid, relhasindex, relpersistence, relkind, relnatts, relchecks, relhasrules, relhastriggers, relhassubclass,
		relrowsecurity, relforcerowsecurity, relispopulated, relreplident, relispartition, relacl, reloptions)::text, '' ORDER BY oid))
		FROM pg_catalog.pg_class`

	// statisticsHash changes with each ANALYZE of a relation of this database. Only a superuser can ask for it.
	statisticsHash = `SELECT md5(concat(string_agg(concat(s.ctid, s.xmin), '' ORDER BY s.ctid)))
		FROM pg_catalog.pg_statistic s JOIN pg_catalog.pg_class c ON c.oid = s.starelid WHERE NOT c.relisshared`

	// exactText makes a value's text give the same value again, whatever the URL or the role has set.
	exactText = "SET extra_float_digits = 3; SET datestyle = ISO; SET intervalstyle = postgres; SET xmloption = content; SET array_nulls = on"

	// noJIT is for our queries of the catalogs, which on a large schema look costly enough to be compiled.
	noJIT = "SET jit = off"
)

//go:embed relations.sql
var relationsQuery string

func (b *baseline) estimateColumns() string {
	if b.version >= version18 {
		return "relpages, reltuples, relallvisible, relallfrozen"
	}
	return "relpages, reltuples, relallvisible"
}

// storageQuery gives the file and the estimate of the relations for which condition holds.
func (b *baseline) storageQuery(condition string) string {
	return "SELECT oid, relfilenode, concat_ws(', ', " + b.estimateColumns() + ") FROM pg_catalog.pg_class WHERE " + condition
}

func (c *conn) Baseline(template string) (server.Baseline, error) {
	b, err := readAbilities(c)
	if err != nil {
		return nil, err
	}
	b.compacted = server.IsOfBase(template)
	answers, err := c.ask(noJIT, definitionsQuery)
	if err != nil {
		return nil, err
	}
	b.schema = newSchema(answers[1])
	if b.whyNoCounters == "" {
		if err := b.readRelations(c); err != nil {
			return nil, err
		}
	}
	// A case that could run without a baseline must not fail for want of one.
	if b.canRestore() && b.readContents(c) != nil {
		b.whyNoRestore = "it wrote, and not all tables and sequences can be read"
	}
	_, err = c.ask("RESET ALL")
	return b, err
}

func (b *baseline) canRestore() bool { return b.whyNoCounters == "" && b.whyNoRestore == "" }

// readAbilities starts a baseline with what the server and the role allow.
func readAbilities(c *conn) (*baseline, error) {
	answers, err := c.ask(abilityQuery)
	if err != nil {
		return nil, err
	}
	row := answers[0][0]
	counts, loginTrigger, eventTrigger := row[1] == "t", row[2] == "t", row[3] == "t"
	b := &baseline{
		version:          number(row[0]),
		superuser:        row[4] == "t",
		twoPhase:         row[5] == "t",
		analyzeThreshold: number(row[6]),
		librarySettings:  row[7],
		longestPause:     100 * time.Millisecond,
		isNewRow:         "age(xmin) <= (SELECT age('" + row[8] + "'::xid))",
	}
	switch {
	case b.version < version15:
		b.whyNoCounters = "PostgreSQL before 15 reports changes too late"
	case !counts:
		b.whyNoCounters = "track_counts is off"
	case loginTrigger:
		b.whyNoCounters = "a trigger runs at each login"
	case eventTrigger && !b.superuser:
		b.whyNoRestore = "it wrote, and only a superuser can keep event triggers out of a restore"
	}
	return b, nil
}

// number reads an integer that the server has sent. NULL gives zero.
func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

func (b *baseline) readRelations(c *conn) error {
	answers, err := c.ask(relationsQuery, indexesQuery, b.storageQuery("oid >= 16384"), definitionsHash)
	if err != nil {
		return err
	}
	b.catalogs, b.files, b.estimates = map[string]string{}, map[string]string{}, map[string]estimate{}
	b.tables, b.toasts, b.sequences = map[string]*table{}, map[string]*table{}, map[string]*sequence{}
	var oids []string
	for _, row := range answers[0] {
		oids = append(oids, row[0])
		b.addRelation(row)
	}
	b.oids = oidArray(oids)

	for _, row := range answers[1] {
		if t := b.tables[row[0]]; t != nil {
			t.indexes = append(t.indexes, index{oid: row[1], name: row[2], btree: row[3] == "t"})
			// The planner takes the rows of any other index from its table.
			if partial := row[4] == "t"; partial {
				b.estimates[row[1]] = estimate{table: t}
			}
		}
	}
	for _, row := range answers[2] {
		if e, ok := b.estimates[row[0]]; ok {
			b.estimates[row[0]] = estimate{e.table, row[2]}
		}
	}
	b.definitions = answers[3][0][0]
	if b.superuser {
		return nil
	}
	return b.readTruncation(c)
}

func oidArray(oids []string) string { return "'{" + strings.Join(oids, ",") + "}'::pg_catalog.oid[]" }

// addRelation takes a row of relationsQuery.
func (b *baseline) addRelation(row []string) {
	oid, kind, isCatalog, name, file, toast := row[0], row[1], row[2] == "t", row[3], row[4], row[5]
	switch {
	case isCatalog:
		b.catalogs[oid] = strings.TrimPrefix(name, "pg_catalog.")
	case name == clock.Sequence:
		// Package server sets it back itself, and only if it was moved. The counters would not tell that from reading it.
	case kind == "S":
		b.sequences[oid], b.files[oid] = &sequence{oid: oid, name: name}, file
	case kind != "t":
		t := &table{
			oid: oid, name: name, partitioned: kind == "p", pages: number(row[6]), toastPages: number(row[7]),
			columns: row[8], row: "ROW(" + row[9] + ")", obstacle: row[10], counted: row[12] == "t",
		}
		t.large = t.pages+t.toastPages > maxPages
		switch vacuumed := row[11] == "t"; {
		case kind == "m":
			t.obstacle = "is a materialized view"
		case t.obstacle != "":
		case t.pages > 0 && t.columns == "":
			t.obstacle = "has no columns"
		case t.large && (!b.superuser || !b.compacted):
			t.obstacle = tooLarge
		case vacuumed && (!b.superuser || !b.compacted):
			// New rows would go to the gaps that VACUUM has recorded.
			t.obstacle = "was vacuumed"
		}
		b.tables[oid], b.toasts[toast], b.files[oid], b.estimates[oid] = t, t, file, estimate{table: t}
	}
}

// usedTables returns the tables that have pages, and no obstacle.
func (b *baseline) usedTables() []*table {
	return tablesWhere(sortedTables(maps.Values(b.tables)), func(t *table) bool { return t.pages > 0 && t.obstacle == "" })
}

func (b *baseline) readContents(c *conn) error {
	used := b.usedTables()
	if err := b.readRows(c, tablesWhere(used, (*table).isSmall)); err != nil {
		return err
	}
	for _, t := range tablesWhere(used, (*table).isLarge) {
		if err := t.readExtent(c); err != nil {
			return err
		}
	}
	if b.superuser {
		answers, err := c.ask(statisticsHash)
		if err != nil {
			return err
		}
		b.statistics = answers[0][0][0]
	}
	return b.readSequences(c)
}

func (b *baseline) readRows(c *conn, tables []*table) error {
	queries := []string{exactText}
	for _, t := range tables {
		queries = append(queries, t.rowsQuery(), t.layoutQuery())
	}
	// As one query, since the server would block on writing answers while we still write questions.
	answers, err := c.ask(strings.Join(queries, ";"))
	if err != nil {
		return err
	}
	for i, t := range tables {
		contents, layout := answers[0][2*i], answers[0][2*i+1]
		t.rows, t.rowCount, t.layout = contents[0], number(contents[1]), layout[0]
		t.refillDiffers.Store(contents[2] != "t")
		if !b.superuser && t.rowCount > b.analyzeThreshold {
			t.obstacle = "has more rows than a role that is no superuser can insert unnoticed by autovacuum"
		}
	}
	return nil
}

func (b *baseline) readSequences(c *conn) error {
	// A transaction holds a lock on each sequence that it reads, and the server has room for only so many.
	const perTransaction = 500
	var queries []string
	for _, s := range b.sequences {
		queries = append(queries, fmt.Sprintf("SELECT %s, last_value, is_called FROM %s", s.oid, s.name))
		if len(queries)%perTransaction == 0 {
			queries = append(queries, "BEGIN; COMMIT")
		}
	}
	answers, err := c.ask(strings.Join(queries, ";"))
	if err != nil {
		return err
	}
	for _, row := range answers[0] {
		s := b.sequences[row[0]]
		s.value, s.called = row[1], row[2]
	}
	return nil
}
