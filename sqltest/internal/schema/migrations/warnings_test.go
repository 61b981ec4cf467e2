package migrations_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

const (
	index      = "CREATE INDEX CONCURRENTLY ON t (n)"
	endOfSet   = "|RESET ALL|RESET ROLE"
	addsValue  = "ALTER TYPE public.mood ADD VALUE 'sad'"
	moodColumn = `CREATE TABLE t (n int, "m" "public"."mood")`
)

// onPostgres returns the statements on one line, and the warnings with their places.
func (f folder) onPostgres(t *testing.T, path string) (sql string, warnings []string) {
	t.Helper()
	sets, err := f.read(t, path)
	require.NoError(t, err)
	for _, w := range migrations.Warnings(&model.Migrations{Sets: sets}, engine.PostgreSQL) {
		warnings = append(warnings, w.Pos.String()+": "+w.Message)
	}
	return script(t, sets, engine.PostgreSQL), warnings
}

func drizzle(scripts ...string) folder {
	files, entries := folder{}, ""
	for i, script := range scripts {
		files[fmt.Sprintf("%d.sql", i)] = script
		entries += fmt.Sprintf(`,{"tag": "%d", "when": %[1]d}`, i)
	}
	files["meta/_journal.json"] = `{"entries": [` + entries[1:] + "]}"
	return files
}

func TestWhatAToolWouldRefuseRunsWithAWarning(t *testing.T) {
	for _, c := range []struct {
		files         folder
		want, warning string
	}{
		{folder{"1_a.sql": "-- +goose Up\nA;", "2_b.up.sql": "B;"}, "BEGIN|A|COMMIT|BEGIN|B|COMMIT", "1_a.sql is for goose, and 2_b.up.sql for golang-migrate"},
		{folder{"01_a.up.sql": "A;", "1_b.up.sql": "B;"}, "A|B", "m/1_b.up.sql:1: golang-migrate would refuse this file: m/01_a.up.sql has version 1 too"},
		{folder{"1_a.sql": "-- +goose Up\n", "2_b.sql": "B;"}, "BEGIN|B|COMMIT", `m/2_b.sql:1: goose would refuse this file: it has no "-- +goose Up"`},
		{folder{"1_a.up.sql": "-- +migrate Up\nA;", "1_a.down.sql": "NO;"}, "BEGIN|A|COMMIT", "m/1_a.down.sql:1: sql-migrate would refuse this file"},
		{folder{"1_a_up.sql": "-- +goose Up\nA;", "1_a_down.sql": "NO;"}, "BEGIN|A|COMMIT", "m/1_a_down.sql:1: goose would refuse this file"},
		{folder{"1_a.sql": "-- migrate:up\nA;\n-- migrate:down", "1_a.down.sql": "NO;"}, "BEGIN|A|COMMIT", "m/1_a.down.sql:1: dbmate would refuse this file"},
		{folder{"1_a/migration.sql": "A;", "2_b/notes.md": "", "migration_lock.toml": ""}, "BEGIN|A|COMMIT", "Prisma would refuse m/2_b, which has no migration.sql"},
		{folder{"a.sql": "-- depends: b\nA;", "b.sql": "-- depends: a\nB;"}, "BEGIN|A|COMMIT|BEGIN|B|COMMIT", "m/a.sql:1: yoyo would refuse this file: what it depends on forms a circle"},
		{folder{"a.sql": "-- a\n-- depends: gone\nA;"}, "BEGIN|A|COMMIT", `m/a.sql:2: yoyo would refuse this file: there is no migration "gone"`},
		{folder{"a.sql": "-- depends:\n-- Transactional: false\n" + index}, index, "m/a.sql:3: yoyo runs this file in one transaction"},
		{folder{"1_a.sql": "-- +goose Up\n-- +goose StatementBegin\nA;"}, "BEGIN|A|COMMIT", "m/1_a.sql:2: goose would refuse this file: this StatementBegin has no"},
		{folder{"1_a.sql": "NO;\n-- +goose Up\nA;"}, "BEGIN|A|COMMIT", "m/1_a.sql:1: goose would refuse this file: this stands before"},
		{folder{"1_a.sql": "-- +goose Down\nNO;\n-- +goose Up\nA;"}, "BEGIN|A|COMMIT", "it wants one Up section"},
		{folder{"1_a.sql": "-- +goose Up\nA;\n/* later */\n-- +goose Down\n"}, "BEGIN|A|COMMIT", "m/1_a.sql:3: goose would refuse this file: no line ends in a semicolon"},
		{folder{"1_a.sql": "-- +goose Up\n-- as +goose wants\nA;"}, "BEGIN|A|COMMIT", "m/1_a.sql:2: goose would refuse this file: it takes this line for a mark"},
		{folder{"1_a.sql": "-- +goose Up\nA;\nB $$;\n$$;"}, "BEGIN|A|B $$;\n$$|COMMIT", "m/1_a.sql:3: goose would cut this statement"},
		{folder{"1_a.sql": "-- +migrate Up\nA;\n/* a;\n*/ B;"}, "BEGIN|A|B|COMMIT", "m/1_a.sql:3: sql-migrate would cut this comment"},
		{folder{"1_a.sql": "-- +migrate up\nA;\n-- +migrate down\nNO;"}, "BEGIN|A|COMMIT", "m/1_a.sql:1: sql-migrate would refuse this file"},
		{folder{"1_a.sql": "-- +migrate Up\nA;\n-- +migrate down\nB;"}, "BEGIN|A|B|COMMIT", "m/1_a.sql:3: sql-migrate takes this for a comment"},
		{folder{"1_a.sql": "-- migrate:up\nA;"}, "BEGIN|A|COMMIT", "m/1_a.sql:1: dbmate would refuse this file"},
		{folder{"1_a.sql": "-- migrate:up\nA;\n-- migrate:DOWN\nNO;"}, "BEGIN|A|COMMIT", "m/1_a.sql:1: dbmate would refuse this file"},
		{folder{"1_a.sql": "-- migrate:up transaction:false\nA;\n" + index + ";\n-- migrate:down"}, "A|" + index, "m/1_a.sql:3: dbmate sends several statements here as one query"},
		{folder{"1_a.sql": "-- +goose Up\n" + index + ";"}, index, "m/1_a.sql:2: goose runs this file in one transaction"},
		{folder{"1_a.up.sql": "A;\nVACUUM;"}, "A|VACUUM", "m/1_a.up.sql:2: golang-migrate runs this file in one transaction"},
		{folder{"V1__a.sql": "A;\n" + index}, "A|" + index, "m/V1__a.sql:2: Flyway wants one transaction"},
		{folder{"1_a.up.sql": "A;\nDO $$BEGIN COMMIT; END$$"}, "A|DO $$BEGIN COMMIT; END$$", "m/1_a.up.sql:2: golang-migrate runs this file in one"},
		{folder{"1_a.up.sql": addsValue + ";\nSELECT 'sad'::mood;"}, addsValue + "|SELECT 'sad'::mood", "m/1_a.up.sql:2: golang-migrate runs this file in one transaction"},
		{folder{"1_a.sql": "A;", "3_c.sql": "C;", "tern.conf": ""}, "BEGIN|A|COMMIT|RESET ALL|BEGIN|C|COMMIT", "m/3_c.sql:1: tern would refuse this file: there is no migration 2"},
		{folder{"1_a.sql": "A;", "atlas.sum": "h1:x\n1_a.sql h1:x\n"}, "BEGIN|A|COMMIT", "m/1_a.sql:1: Atlas would refuse this file: atlas.sum does not have it"},
		{folder{"1_a.up.sql": "A\n--bun:Split\nB"}, "A|B", "m/1_a.up.sql:2: bun would refuse this file"},
		{folder{"1_a.pg.up.sql": "A '{{1,2}}';"}, "BEGIN|A '{{1,2}}'|COMMIT", "pop would refuse this file"},
	} {
		sql, warnings := c.files.onPostgres(t, "m")
		assert.Equal(t, c.want+endOfSet, sql, c.files)
		require.NotEmpty(t, warnings, c.files)
		assert.Contains(t, warnings[0], c.warning)
		assert.Contains(t, warnings[0], "write own:m")

		_, warnings = c.files.onPostgres(t, "own:m")
		assert.Empty(t, warnings, c.files)
	}
}

func TestTransactionsAndSessionsOnPostgres(t *testing.T) {
	const block = "-- +goose NO TRANSACTION\n-- +goose Up\n"
	for _, c := range []struct {
		path  string
		files folder
		want  string
	}{
		{"m", folder{"1_a.sql": block + "A;\nB; C;\n-- +goose StatementBegin\nD;\nE;\n-- +goose StatementEnd\n"}, "A|BEGIN|B|C|COMMIT|BEGIN|D|E|COMMIT"},
		{"m", folder{"1_a.sql": block + "BEGIN;\nA; B;\nCOMMIT;"}, "BEGIN|A|B|COMMIT"},
		{"m", folder{"1_a.sql": block + "A; COMMIT; B;"}, "BEGIN|A|COMMIT|BEGIN|B|COMMIT"},
		{"m", folder{"1_a.sql": "-- +goose Up\nCOMMIT;\n" + index + ";\nBEGIN;"}, "BEGIN|COMMIT|" + index + "|BEGIN|COMMIT"},
		{"m", folder{"1_a.up.sql": "A; BEGIN; B; COMMIT; C;"}, "BEGIN|A|BEGIN|B|COMMIT|BEGIN|C|COMMIT"},
		{"m", folder{"1_a.sql": "A; COMMIT; B; C;", "tern.conf": ""}, "BEGIN|A|COMMIT|BEGIN|B|C|COMMIT|COMMIT"},
		{"m", folder{"1_a.sql": "-- +migrate Up\nCOMMIT;\nB; C;\nD;"}, "BEGIN|COMMIT|BEGIN|B|C|COMMIT|D|COMMIT"},
		{"m", folder{"V1__a.sql": "A;", "V2__b.sql": "VACUUM;"}, "BEGIN|A|COMMIT|RESET search_path|RESET ROLE|VACUUM"},
		{"m", folder{"V1__a.sql": "VACUUM a;", "beforeEachMigrate.sql": "VACUUM;"}, "VACUUM|VACUUM a"},
		{"m", drizzle("SET LOCAL a = 1;", "B;"), "BEGIN|SET LOCAL a = 1|COMMIT|BEGIN|SET LOCAL a = 1|B|COMMIT"},
		{"m/supabase/migrations", folder{"supabase/migrations/10_a.sql": "A; B;", "supabase/migrations/9_b.sql": "C;", "supabase/migrations/x.sql": "NO;"}, "BEGIN|A|B|COMMIT|RESET ALL|C"},
		{"m", folder{"a.sql": "-- PostgreSQL database dump\nSET transaction_timeout = 0;\nCREATE SCHEMA public;"}, "CREATE SCHEMA IF NOT EXISTS public"},
		{"m", folder{"1.sql": "SET search_path = '';", "2.sql": "B;"}, "SET search_path = ''|RESET ALL|B"},
		{"m", folder{"1.sql": "SET search_path = app; ALTER FUNCTION f SET search_path = '';", "2.sql": "B;"}, "SET search_path = app|ALTER FUNCTION f SET search_path = ''|B"},
		{"own:m", folder{"10.sql": "-- +goose Up\n-- +goose ENVSUB ON\nB '${HOME}'\n-- +goose Down\nNO", "9.sql": "-- +migrate Up\n" + index}, index + "|BEGIN|B '${HOME}'|COMMIT"},
	} {
		sql, warnings := c.files.onPostgres(t, c.path)
		assert.Equal(t, c.want+endOfSet, sql, c.files)
		assert.Empty(t, warnings, c.files)
	}
}

func TestDrizzleCannotUseAnEnumValueThatAnEarlierFileAdds(t *testing.T) {
	for sql, uses := range map[string]bool{
		"CREATE TABLE u (m mood DEFAULT 'sad')":                       true,
		"ALTER TABLE t ALTER COLUMN m SET DEFAULT 'sad'":              true,
		"CREATE INDEX ON t (n) WHERE m IN ('ok', 'sad')":              true,
		"INSERT INTO t VALUES (1, 'sad')":                             true,
		"CREATE TABLE u (m mood DEFAULT 'ok', s text DEFAULT 'sad')":  false,
		"CREATE TABLE u (m text DEFAULT 'sad')":                       false,
		"INSERT INTO t (n) VALUES (length('sad'))":                    false,
		"ALTER TYPE mood ADD VALUE IF NOT EXISTS 'glad' BEFORE 'sad'": false,
	} {
		_, warnings := drizzle(moodColumn, addsValue, sql).onPostgres(t, "m")
		assert.Equal(t, uses, len(warnings) > 0, sql)
	}
}

func TestToolsThatAreNotImitated(t *testing.T) {
	const liquibase = "--liquibase formatted sql\n--changeset a:1"
	for _, c := range []struct {
		path  string
		files folder
		// refusedFor is empty where plain files give the same.
		refusedFor string
	}{
		{"m/deploy", folder{"sqitch.plan": "%project=x\na 2024\n@v1 2024\nb [a] 2024", "deploy/a.sql": "A;", "deploy/b.sql": "B;"}, ""},
		{"m/deploy", folder{"sqitch.plan": "b 2024\na 2024", "deploy/a.sql": "A;", "deploy/b.sql": "B;"}, "sqitch"},
		{"m/deploy", folder{"sqitch.plan": "a 2024", "deploy/a.sql": "GRANT x TO :\"user\";"}, "sqitch"},
		{"m", folder{"sqitch.plan": "a 2024", "deploy/a.sql": "A;"}, "sqitch"},
		{"m", folder{"1.sql": liquibase + " runOnChange:true\nA;\n--rollback NO;"}, ""},
		{"m", folder{"1.sql": liquibase + "\n--precondition-sql-check expectedResult:0 SELECT 1\nA;"}, "Liquibase"},
		{"m/1.sql", folder{"1.sql": liquibase + " dbms:oracle\nA;"}, "Liquibase"},
		{"m", folder{"a.sql": "A;", "b.sql": "B;", "all.yaml": "databaseChangeLog: [include: {file: a.sql}, include: {file: b.sql}]"}, ""},
		{"m/sql", folder{"sql/a.sql": "A;", "sql/b.sql": "B;", "changelog.yaml": "databaseChangeLog: [include: {file: sql/b.sql}, include: {file: sql/a.sql}]"}, "Liquibase"},
		{"m", folder{"all.xml": "<databaseChangeLog><changeSet/></databaseChangeLog>"}, "Liquibase"},
		{"m/committed", folder{"committed/000001.sql": "--! Hash: sha1:0\nSELECT 1::INT;"}, ""},
		{"m/committed", folder{"committed/000001.sql": "--! Hash: sha1:0\nGRANT x TO :DATABASE_VISITOR;"}, "graphile-migrate"},
		{"m", folder{"committed/000001.sql": "A;", "current.sql": ""}, "graphile-migrate"},
		{"m", folder{"V1__a.sql": "A;", "V2__b.java": ""}, "Flyway"},
		{"m/resources/db", folder{"resources/db/V1__a.sql": "A;", "kotlin/db/V2__b.kt": ""}, "Flyway"},
	} {
		_, err := c.files.read(t, c.path)
		if c.refusedFor == "" {
			require.NoError(t, err, c.files)
			continue
		}
		require.ErrorContains(t, err, "is for "+c.refusedFor, c.files)
		assert.ErrorContains(t, err, "sqltest.SetupURL(")
	}
}

func TestWarningsAreFewForOneFolder(t *testing.T) {
	files := folder{}
	for i := range 8 {
		files[fmt.Sprintf("%d_a.sql", i)] = "-- migrate:up\nA;"
	}
	_, warnings := files.onPostgres(t, "m")
	require.Len(t, warnings, 5)
	assert.Contains(t, warnings[4], "and 3 more")
}
