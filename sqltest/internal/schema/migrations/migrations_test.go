package migrations_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A folder holds the text of the files below "m".
type folder map[string]string

func (f folder) read(t *testing.T, names ...string) ([]*model.MigrationSet, error) {
	t.Helper()
	fsys := fstest.MapFS{}
	for name, text := range f {
		fsys["m/"+name] = &fstest.MapFile{Data: []byte(text)}
	}
	src, err := source.Decode("a.sqltest", nil)
	require.NoError(t, err)
	var paths []model.Path
	for _, name := range names {
		paths = append(paths, model.Path{Pos: src.At(0), Name: name})
	}
	var faults source.Diagnostics
	sets, _ := migrations.Read(fsys, paths, &faults)
	return sets, faults.Err()
}

// script returns the statements on one line, without their semicolons.
func script(t *testing.T, sets []*model.MigrationSet, dialect engine.Dialect) string {
	t.Helper()
	statements, err := migrations.Statements(sets, dialect)
	require.NoError(t, err)
	return oneLine(statements)
}

func oneLine(statements []migrations.Statement) string {
	var all []string
	for _, s := range statements {
		all = append(all, strings.TrimSuffix(strings.TrimSpace(s.SQL), ";"))
	}
	return strings.Join(all, "|")
}

func TestLayouts(t *testing.T) {
	t.Setenv("OWNER", "ada")
	t.Setenv("FLYWAY_PLACEHOLDERS_OWNER", "bob")
	for _, c := range []struct {
		layout string
		files  folder
		want   string
	}{
		{"plain", folder{"10_c.sql": "C;", "2_b.SQL": "B;", "1_add_thumbs_down.sql": "A;", "README.md": "no"}, "A|B|C"},
		{"goose", folder{
			"1_a.sql":  "-- +goose Up\nA;\n-- +goose ENVSUB ON\nB ${OWNER} ${UNSET_HERE:-x};\n-- +goose ENVSUB OFF\nC ${OWNER};\n-- +goose Down\nNO;",
			"2_b.sql":  "-- +goose NO TRANSACTION\n-- +goose Up\nD;",
			"seed.sql": "NO;",
		}, "BEGIN|A|B ada x|C ${OWNER}|COMMIT|D"},
		{"golang-migrate", folder{"1_a.up.sql": "A; B;", "1_a.down.sql": "NO;", "02_b.up.sql": "C;", "seed.sql": "NO;"}, "BEGIN|A|B|COMMIT|BEGIN|C|COMMIT"},
		{"golang-migrate", folder{"1_a.up.cypher": "A;", "1_a.down.cypher": "NO;"}, "BEGIN|A|COMMIT"},
		{"dbmate", folder{"1_a.sql": "-- migrate:up\nA;\n-- migrate:down\nNO;\n-- migrate:up transaction:false\nB;\n-- migrate:down\n", "schema.sql": "NO;"}, "BEGIN|A|COMMIT|B"},
		{"sql-migrate", folder{"1_a.sql": "-- +migrate Down\nNO;\n-- +migrate Up\nA;", "2_b.sql": "-- +migrate Up notransaction\nB;"}, "BEGIN|A|COMMIT|B"},
		{"tern", folder{
			"001_a.sql":    "A {{.who}}; {{template \"shared/v.sql\"}}\n---- create above / drop below ----\n---- tern: disable-tx ----\nNO;",
			"002_b.sql":    "---- tern: disable-tx ----\nC;",
			"shared/v.sql": "B;", "tern.conf": "[data]\nwho = {{env \"OWNER\"}}",
		}, "BEGIN|A ada|B|COMMIT|C"},
		{"Atlas", folder{
			"1_a.sql": "NO;", "2_b.sql": "-- atlas:checkpoint\n\nA;", "3_c.sql": "-- atlas:txmode none\n\nB;",
			"atlas.sum": "h1:x\n1_a.sql h1:x\n2_b.sql h1:x\n3_c.sql h1:x\n",
		}, "BEGIN|A|COMMIT|B"},
		{"Flyway", folder{"V1.10__c.sql": "B;", "V1_2__b.sql": "A ${owner};", "U1.10__c.sql": "NO;", "R__view.sql": "C;", "seed.sql": "NO;"},
			"BEGIN|A bob|COMMIT|BEGIN|B|COMMIT|BEGIN|C|COMMIT"},
		{"Prisma", folder{"2_b/migration.sql": "PRAGMA x; B;", "1_a/migration.sql": "A;", "1_a/down.sql": "NO;", "migration_lock.toml": ""}, "BEGIN|A|COMMIT|PRAGMA x|B"},
		{"Drizzle", folder{"0000_a.sql": "A--> statement-breakpoint\nB;", "0001_b.sql": "NO;", "meta/_journal.json": `{"entries": [{"tag": "0000_a", "when": 1}]}`}, "BEGIN|A|B|COMMIT"},
		{"yoyo", folder{"a.sql": "-- depends: b\n-- transactional: false\nB;", "a.rollback.sql": "NO;", "b.sql": "A;"}, "BEGIN|A|COMMIT|B"},
		{"yoyo", folder{"1.sql": "-- title\n\n  -- depends: 3\nC;", "2.sql": "A;", "3.sql": "B;", "4.sql": "D;\n-- transactional: false", "__init__.py": ""},
			"BEGIN|A|COMMIT|BEGIN|B|COMMIT|BEGIN|C|COMMIT|BEGIN|D|COMMIT"},
		{"plain", folder{"9.sql": "A;\n-- depends: on the table above\nB;", "10.sql": "C;"}, "A|B|C"},
		{"pop", folder{"1_a.up.sql": "NO;", "1_a.sqlite3.up.sql": "A;", "2_b.postgres.up.sql": "NO;", "3_c.autocommit.up.sql": "B; C;"}, "BEGIN|A|COMMIT|B|C"},
		{"pop", folder{"10_a.sqlite3.up.sql": "A {{ .Dialect }};", "sub/9_b.up.sql": "B;", "11_c.oracle.up.sql": "NO;"}, "BEGIN|A sqlite3|COMMIT|BEGIN|B|COMMIT"},
		{"pop", folder{"1_a.up.sql": "A;", "schema.sql": "CREATE TABLE schema_migration ();"}, "BEGIN|A|COMMIT"},
		{"bun", folder{"1_a.up.sql": "A\n--bun:split\nB '\n\n';", "sub/2_b.tx.up.sql": "C;"}, "A|B '\n'|BEGIN|C|COMMIT"},
		{"bun", folder{"1_a.up.sql": "A; B;", "main.go": `import "github.com/uptrace/bun/migrate"`}, "A|B"},
		{"tern", folder{"1_a.sql": `A{{if eq .demo "yes"}} NO{{end}};`, "tern.conf": ""}, "BEGIN|A|COMMIT"},
		{"sql-migrate", folder{"1_a.sql": "-- +migrate Up\nA '\n-- gone\n';"}, "BEGIN|A '\n'|COMMIT"},
		{"Atlas", folder{"1_a.sql": "A;", "2_b.sql": "-- atlas:checkpoint\nB;"}, "BEGIN|A|COMMIT|BEGIN|B|COMMIT"},
		{"Atlas", folder{"1_a.sql": "-- atlas:delimiter //\nA '//' (//) /* // */ a// B"}, "BEGIN|A '//' (//) /* // */ a|B|COMMIT"},
		{"do and undo files", folder{"001.do.a.sql": "A;", "001.undo.a.sql": "NO;", "seed.sql": "NO;"}, "A"},
		{"up and down files", folder{"1_a_up.sql": "A;", "1_a_down.sql": "NO;", "seed.sql": "NO;"}, "A"},
		{"a folder per migration", folder{"10_b/up.sql": "B;", "10_b/down.sql": "NO;", "9_a/up.sql": "A;"}, "BEGIN|A|COMMIT|BEGIN|B|COMMIT"},
	} {
		sets, err := c.files.read(t, "m")
		require.NoError(t, err, c.layout)
		assert.Equal(t, c.layout, sets[0].Layout)
		assert.Equal(t, c.want, script(t, sets, engine.SQLite), c.layout)
	}
}

func TestWhatCannotRun(t *testing.T) {
	for want, files := range map[string]folder{
		"m/2_b.go is a migration written in Go":        {"1_a.sql": "-- +goose Up\nA;", "2_b.go": ""},
		"m/1_a.up.fizz is a migration written in fizz": {"1_a.up.fizz": ""},
		"m/users.py is a migration written in Python":  {"a.sql": "-- depends:\nA;", "users.py": `steps = [step("B")]`},
		"name the folder in it that does: postgres":    {"postgres/1.sql": "A;"},
	} {
		_, err := files.read(t, "m")
		assert.ErrorContains(t, err, want)
	}
}

func TestFilesAndGlobsRunAsWritten(t *testing.T) {
	files := folder{"schema.sql": "A;", "x/10.sql": "C;", "x/9.sql": "B;", "x/notes.txt": "NO;"}
	sets, err := files.read(t, "m/x/*.sql", "m/schema.sql")
	require.NoError(t, err)
	assert.Equal(t, "B|C|A", script(t, sets, engine.SQLite))

	_, err = files.read(t, "m/*.ddl")
	assert.ErrorContains(t, err, "m/*.ddl: nothing matches it")
}

func TestMarksThatAreNoSQL(t *testing.T) {
	for _, c := range []struct{ path, text string }{
		{"m/*.sql", "A;--> statement-breakpoint\nB;"},
		{"own:m", "--liquibase formatted sql\n--changeset a:1 dbms:mysql\nA; B;\n--rollback NO;"},
		{"own:m", "-- atlas:delimiter //\nA//\nB//"},
		{"own:m", "-- atlas:txtar\n\n-- migration.sql --\nA; B;\n-- down.sql --\nNO;"},
	} {
		sets, err := folder{"1_a.sql": c.text}.read(t, c.path)
		require.NoError(t, err)
		assert.Equal(t, "A|B", script(t, sets, engine.MySQL), c.text)
	}
}

func TestATransactionThatNothingEndsIsRefused(t *testing.T) {
	for _, c := range []struct {
		dialect   engine.Dialect
		files     folder
		refusedAt string
	}{
		{engine.PostgreSQL, folder{"1.sql": "A;\nBEGIN;\nB;", "2.sql": "C;"}, "m/1.sql:2"},
		{engine.PostgreSQL, folder{"1_a.up.sql": "BEGIN; A;"}, "m/1_a.up.sql:1"},
		{engine.SQLite, folder{"1.sql": "BEGIN; A; COMMIT;\nBEGIN; SAVEPOINT s; ROLLBACK TO s;"}, "m/1.sql:2"},
		{engine.MySQL, folder{"1.sql": "START TRANSACTION; INSERT INTO t VALUES (1);"}, "m/1.sql:1"},
		{engine.MySQL, folder{"1.sql": "START TRANSACTION; CREATE TABLE t (n int); INSERT INTO t VALUES (1);"}, ""},
		{engine.PostgreSQL, folder{"1.sql": "BEGIN; A;", "2.sql": "END;"}, ""},
		{engine.PostgreSQL, folder{"1.sql": "COMMIT; A; BEGIN;"}, ""},
		{engine.PostgreSQL, folder{"1_a.sql": "-- +goose Up\nCOMMIT;\nBEGIN;\nA;"}, ""},
	} {
		sets, err := c.files.read(t, "m")
		require.NoError(t, err)
		statements, err := migrations.Statements(sets, c.dialect)
		require.NoError(t, err)
		refusedAt := ""
		for _, s := range statements {
			if _, err := s.Resolve(t.Context(), nil); err != nil {
				refusedAt += s.Pos.String()
			}
		}
		assert.Equal(t, c.refusedAt, refusedAt, c.files)
	}
}

func TestStraysAreListed(t *testing.T) {
	sets, err := folder{"1_a.up.sql": "A;", "1_a.down.sql": "B;", "seed.sql": "C;"}.read(t, "m")
	require.NoError(t, err)
	assert.Equal(t, []string{"m/seed.sql"}, sets[0].PassedOver)
}

func TestAGooseBlockIsOneStatement(t *testing.T) {
	const trigger = "CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW IF NEW.a THEN SET NEW.a = 1; END IF"
	sets, err := folder{"1_a.sql": "-- +goose Up\n-- +goose StatementBegin\n" + trigger + ";\n-- +goose StatementEnd\nB;"}.read(t, "m")
	require.NoError(t, err)
	assert.Equal(t, trigger+"|B", script(t, sets, engine.MySQL))
}

func TestABodyWithoutABlockIsNotCut(t *testing.T) {
	const function = "CREATE FUNCTION f() RETURNS int AS $$\nBEGIN\n  PERFORM 1;\n\n  -- two\n  RETURN 2;\nEND;\n$$ LANGUAGE plpgsql"
	for _, tool := range []string{"goose", "migrate"} {
		text := "-- +" + tool + " Up\nA;\n" + function + ";\nB;\n-- +" + tool + " Down\nNO;"
		sets, err := folder{"1_a.sql": text}.read(t, "m")
		require.NoError(t, err)
		assert.Equal(t, "BEGIN|A|"+function+"|B|COMMIT|RESET ALL|RESET ROLE", script(t, sets, engine.PostgreSQL))
	}
}

func TestVariablesAreInTheKeyButNotInMessages(t *testing.T) {
	files := folder{"1_a.sql": "-- +goose Up\n-- +goose ENVSUB ON\nA '${SECRET}';"}
	keys := map[string]bool{}
	for _, value := range []string{"one", "two"} {
		t.Setenv("SECRET", value)
		sets, err := files.read(t, "m")
		require.NoError(t, err)
		keys[migrations.Key(sets)] = true
		statements, err := migrations.Statements(sets, engine.MySQL)
		require.NoError(t, err)
		assert.Equal(t, "A '${SECRET}';", statements[0].Shown)
		assert.Equal(t, "m/1_a.sql:3", statements[0].Pos.String())
	}
	assert.Len(t, keys, 2)
}
