package postgres

import (
	_ "embed"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A baseline implements [server.Baseline]. All copies of a template have the same OIDs.
type baseline struct {
	*schema
	// blind, if set, is why the server cannot say what a case has changed.
	blind string
	// powerless, if set, is why nothing can be put back. A case that wrote nothing still needs no clone.
	powerless string
	// twoPhase says that the server allows prepared transactions.
	twoPhase bool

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

// A table is what it takes to fill one again.
type table struct {
	oid, name, columns string
	pages, toastPages  int
	// obstacle, if set, is why it cannot be.
	obstacle string
	// rows is a literal array of them all, in their physical order, or "" if there are none.
	rows string
	// layout is the result of layoutQuery.
	layout string
	// drifts is set once filling it has given another layout.
	drifts  atomic.Bool
	indexes []index
}

type index struct {
	oid, name string
	btree     bool
}

type sequence struct{ oid, name, value, called string }

// An estimate is the planner's idea of the size of a table or of its partial index.
type estimate struct {
	table *table
	// values are relpages, reltuples and relallvisible.
	values string
}

// maxPages is the size beyond which to fill a table again would cost more than a clone.
const maxPages = 40

const (
	abilityQuery = `SELECT current_setting('server_version_num')::int >= 150000, current_setting('track_counts')::bool,
		EXISTS (SELECT FROM pg_event_trigger WHERE evtevent = 'login' AND evtenabled <> 'D'),
		current_setting('is_superuser')::bool, current_setting('max_prepared_transactions')::int > 0`

	indexesQuery = `SELECT i.indrelid, c.oid, format('%I.%I', n.nspname, c.relname), a.amname = 'btree', i.indpred IS NOT NULL
		FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_am a ON a.oid = c.relam
		WHERE i.indrelid >= 16384`

	// storageQuery and definitionsHash part pg_class into what TRUNCATE and VACUUM change, and the rest.
	storageQuery = `SELECT oid, relfilenode, concat_ws(', ', relpages, reltuples, relallvisible) FROM pg_catalog.pg_class WHERE oid >= 16384`

	definitionsHash = `SELECT md5(string_agg(ROW(oid, relname, relnamespace, reltype, reloftype, relowner, relam, reltablespace,
		reltoastrelid, relhasindex, relpersistence, relkind, relnatts, relchecks, relhasrules, relhastriggers, relhassubclass,
		relrowsecurity, relforcerowsecurity, relispopulated, relreplident, relispartition, relacl, reloptions)::text, '' ORDER BY oid))
		FROM pg_catalog.pg_class`

	// statisticsHash changes with each ANALYZE of a relation of this database. Only a superuser can ask for it.
	statisticsHash = `SELECT md5(concat(string_agg(concat(s.ctid, s.xmin), '' ORDER BY s.ctid)))
		FROM pg_catalog.pg_statistic s JOIN pg_catalog.pg_class c ON c.oid = s.starelid WHERE NOT c.relisshared`

	// exactText makes a value's text give the same value again, whatever the URL or the role has set.
	exactText = "SET extra_float_digits = 3; SET datestyle = ISO; SET intervalstyle = postgres; SET xmloption = content; SET array_nulls = on"
)

//go:embed relations.sql
var relationsQuery string

func (c *conn) Baseline(string) (server.Baseline, error) {
	answers, err := c.ask(abilityQuery, definitionsQuery)
	if err != nil {
		return nil, err
	}
	can := answers[0][0]
	b := &baseline{schema: newSchema(answers[1]), twoPhase: can[4] == "t"}
	switch {
	case can[0] != "t":
		b.blind = "PostgreSQL before 15 reports changes too late"
	case can[1] != "t":
		b.blind = "track_counts is off"
	case can[2] == "t":
		b.blind = "a trigger runs at each login"
	case can[3] != "t":
		b.powerless = "it wrote, and only a superuser can restore"
	}
	if b.blind != "" {
		return b, nil
	}
	if err := b.readRelations(c); err != nil {
		return nil, err
	}
	if b.powerless != "" {
		return b, nil
	}
	return b, b.readContents(c)
}

func (b *baseline) readRelations(c *conn) error {
	answers, err := c.ask(relationsQuery, indexesQuery, storageQuery, definitionsHash)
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
	b.oids = "'{" + strings.Join(oids, ",") + "}'::pg_catalog.oid[]"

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
	return nil
}

func (b *baseline) addRelation(row []string) {
	oid, kind, isCatalog, name, file, toast := row[0], row[1], row[2] == "t", row[3], row[4], row[5]
	switch {
	case isCatalog:
		b.catalogs[oid] = strings.TrimPrefix(name, "pg_catalog.")
	case kind == "S":
		b.sequences[oid], b.files[oid] = &sequence{oid: oid, name: name}, file
	case kind != "t":
		t := &table{oid: oid, name: name, columns: row[8], obstacle: row[9]}
		t.pages, _ = strconv.Atoi(row[6])
		t.toastPages, _ = strconv.Atoi(row[7])
		switch {
		case kind == "m":
			t.obstacle = "is a materialized view"
		case kind == "p":
			t.obstacle = "has statistics of its partitions"
		case t.pages+t.toastPages > maxPages:
			t.obstacle = "is too large to fill again"
		case t.pages > 0 && t.columns == "":
			t.obstacle = "has no columns"
		}
		b.tables[oid], b.toasts[toast], b.files[oid], b.estimates[oid] = t, t, file, estimate{table: t}
	}
}

// layoutQuery gives a table's size, and a hash of each row with its place.
func (t *table) layoutQuery() string {
	return fmt.Sprintf("SELECT concat(pg_relation_size(%s), md5(string_agg(concat(t.ctid, ROW(t.*)), '' ORDER BY t.ctid))) FROM ONLY %s t", t.oid, t.name)
}

// rowsQuery gives the rows, and whether they stand without gaps, as they would if they were inserted again.
func (t *table) rowsQuery() string {
	return fmt.Sprintf(`SELECT (SELECT quote_literal(array_agg(ROW(t.*)::text ORDER BY t.ctid)) FROM ONLY %[1]s t),
		count(*) = %[2]d AND bool_and(dense)
		FROM (SELECT count(*) = max((ctid::text::point)[1]) FROM ONLY %[1]s GROUP BY (ctid::text::point)[0]) AS page (dense)`, t.name, t.pages)
}

func (b *baseline) readContents(c *conn) error {
	var filled []*table
	var sequences []*sequence
	queries := []string{exactText}
	for _, t := range b.tables {
		if t.pages > 0 && t.obstacle == "" {
			filled = append(filled, t)
			queries = append(queries, t.rowsQuery()+";"+t.layoutQuery())
		}
	}
	for _, s := range b.sequences {
		sequences = append(sequences, s)
		queries = append(queries, "SELECT last_value, is_called FROM "+s.name)
	}
	// As one query, since the server would block on writing answers while we still write questions.
	answers, err := c.ask(strings.Join(queries, ";"), statisticsHash, "RESET ALL")
	if err != nil {
		return err
	}
	b.statistics = answers[1][0][0]
	rows := answers[0]
	for _, t := range filled {
		t.rows, t.layout = rows[0][0], rows[1][0]
		t.drifts.Store(rows[0][1] != "t")
		rows = rows[2:]
	}
	for i, s := range sequences {
		s.value, s.called = rows[i][0], rows[i][1]
	}
	return nil
}
