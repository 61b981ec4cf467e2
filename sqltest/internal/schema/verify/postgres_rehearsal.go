package verify

import (
	"cmp"
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/sequence"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// outlivesRollback finds what would not be the same a second time, and what learns of rows without using their table.
var outlivesRollback = pattern(`\b((CREATE|DROP) (ROLE|USER|GROUP|DATABASE)|PREPARE|currval|last_value|reltuples|pg_\w+_size)\b`)

// tableUses gives each table with a mark that changes when the open transaction uses it. A lock shows
// that, unless an exception has given it back, and the counters show it even then.
const tableUses = `WITH
	locked AS MATERIALIZED (SELECT relation FROM pg_catalog.pg_locks WHERE locktype = 'relation' AND pid = pg_catalog.pg_backend_pid())
	SELECT c.oid, (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = c.relnamespace), c.relname, concat_ws(' ',
		c.oid IN (SELECT relation FROM locked), pg_catalog.pg_stat_get_xact_numscans(c.oid), pg_catalog.pg_stat_get_xact_tuples_inserted(c.oid),
		(SELECT sum(pg_catalog.pg_stat_get_xact_numscans(indexrelid)) FROM pg_catalog.pg_index WHERE indrelid = c.oid))
	FROM pg_catalog.pg_class c WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p')`

func (postgres) rehearse(ctx context.Context, db Database, up []migrations.Statement, before *Schema) (used map[string]bool, ok bool, err error) {
	if slices.ContainsFunc(up, func(s migrations.Statement) bool { return outlivesRollback.MatchString(s.SQL) }) {
		return nil, false, nil
	}
	statements := slices.DeleteFunc(slices.Clone(up), func(s migrations.Statement) bool {
		return sqltext.VerbOf(engine.PostgreSQL, s.SQL).Is(sqltext.Begins | sqltext.Ends)
	})
	rewind, err := sequence.Note(catalog.On(ctx, db.Conn), before.catalog.Sequences)
	if err != nil {
		return nil, false, err
	}
	if err := db.exec(ctx, "BEGIN"); err != nil {
		return nil, false, err
	}
	used, err = usedBy(ctx, db, statements)
	undone := cmp.Or(db.exec(ctx, "ROLLBACK"), rewind())
	if rejectionOf(err) != nil {
		return nil, false, undone
	}
	return used, true, cmp.Or(err, undone)
}

func usedBy(ctx context.Context, db Database, statements []migrations.Statement) (map[string]bool, error) {
	before, err := db.query(ctx, tableUses)
	if err != nil {
		return nil, err
	}
	if err := db.Run(ctx, statements...); err != nil {
		return nil, err
	}
	// The checks that wait for the commit use tables too.
	if err := db.exec(ctx, "SET CONSTRAINTS ALL IMMEDIATE"); err != nil {
		return nil, err
	}
	after, err := db.query(ctx, tableUses)
	if err != nil {
		return nil, err
	}
	marks := map[string]string{}
	for _, row := range after {
		marks[row[0]] = row[3]
	}
	// A table that was dropped has no mark any more.
	used := map[string]bool{}
	for _, row := range before {
		used[nameOf(catalog.Object{Schema: row[1], Name: row[2]})] = marks[row[0]] != row[3]
	}
	return used, nil
}
