package scaffold

import (
	"bufio"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

const (
	table   = "CREATE TABLE t (n int);"
	queries = "-- name: Get :one\nSELECT n FROM t;\n"
)

type files map[string]string

func newModule(t *testing.T, content files) {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("go.mod", []byte("module example.com/app\n"), 0o644))
	for name, text := range content {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		require.NoError(t, os.WriteFile(name, []byte(text), 0o644))
	}
}

// write runs the part of init that needs no go command, and returns what it said.
func write(t *testing.T, o options, dir string) (string, error) {
	t.Helper()
	var out strings.Builder
	o.out = &out
	require.NoError(t, o.settle(dir))
	_, err := o.writeSources()
	return out.String(), err
}

func requires(modules ...string) string {
	return "module example.com/app\nrequire (\n" + strings.Join(modules, "\n") + "\n)\n"
}

func TestWhatIsWritten(t *testing.T) {
	const directive = "\n\n//go:generate go tool sqltestgen -strict\n"
	for name, c := range map[string]struct {
		has     files
		options options
		dir     string
		// want are patterns for the files that are written.
		want files
	}{
		"sqlc's version 2, beside its output": {
			has: files{
				"sqlc.yaml":                   "version: 2\nsql:\n- engine: postgresql\n  schema: my db/migrations\n  queries: [q/*.sql]\n  gen: {go: {out: internal/db}}\n",
				"internal/db/db.go":           "package store\n",
				"q/a.sql":                     queries,
				"my db/migrations/1_t.up.sql": table,
			},
			want: files{
				"internal/db/queries.scaf":    `^@database :postgres:\n@migrations "../../my db/migrations"\n(?s:.*)@prepare\n\nquery \* from "../../q"\n`,
				"internal/db/sqltest_test.go": "^package store" + directive,
			},
		},
		"sqlc's version 1, with two entries in a folder below": {
			has: files{
				"db/sqlc.json": "{\n\t\"version\": \"1\",\n\t\"packages\": [\n" +
					`{"path": "a", "schema": "s.sql", "queries": "a.sql"}, {"path": "b", "engine": "mysql", "schema": ["s.sql"], "queries": ".\/b.sql"}]}`,
				"db/s.sql": table, "db/a.sql": queries, "db/b.sql": queries, "main.go": "package main\n",
			},
			want: files{
				"queries.scaf":    `:postgres:\n@migrations db/s.sql\n(?s:.*)"db/a.sql"`,
				"queries2.scaf":   `:mysql:(?s:.*)"db/b.sql"`,
				"sqltest_test.go": "^package main" + directive,
			},
		},
		"migrations rather than their dump": {
			has: files{
				"sqlc.yml":      "sql:\n- {engine: sqlite, schema: db/schema.sql, queries: q.sql}\n",
				"db/schema.sql": table, "db/migrations/1_t.sql": table, "q.sql": queries,
			},
			dir:  "db-tests",
			want: files{"db-tests/queries.scaf": `:memory:\n@migrations ../db/migrations\n`, "db-tests/sqltest_test.go": "^package dbtests"},
		},
		"a driver and query files, with no sqlc": {
			has: files{
				"go.mod":        requires("github.com/jackc/pgx/v5 v5.7.0", "github.com/ncruces/go-sqlite3 v0.1.0 // indirect"),
				"sql/V1__t.sql": table, "seeds/1_rows.sql": "", "testdata/migrations/1_x.sql": "", "store/q.sql": queries,
			},
			want: files{"queries.scaf": `:postgres:\n@migrations sql\n(?s:.*)"store/q.sql"`, "sqltest_test.go": directive},
		},
		"only migrations": {
			has:     files{"prisma/migrations/20240101_a/migration.sql": table},
			options: options{engine: "mysql"},
			want:    files{"schema.sqltest": `:mysql:\n@migrations prisma/migrations\n`, "sqltest_test.go": directive},
		},
		"a runner of its own": {
			has:     files{"my db/1_t.sql": table},
			options: options{engine: "sqlite", migrations: []string{"own:my db"}},
			dir:     "store",
			want:    files{"store/schema.sqltest": `@migrations "own:../my db"\n`, "store/sqltest_test.go": directive},
		},
		"a folder that is both schema and queries": {
			has:  files{"sqlc.yaml": "sql: [{schema: db, queries: db}]", "db/schema.sql": table, "db/query.sql": queries},
			want: files{"queries.scaf": `@migrations db\n\n(?s:.*)from "db"`, "sqltest_test.go": directive},
		},
		"definitions beside a tool's migrations": {
			has: files{
				"sqlc.yaml": "sql: [{schema: db, queries: db/q.sql}]", "db/q.sql": queries, "db/1_t.up.sql": table, "db/1_t.down.sql": "ALTER TABLE t;",
				"db/views.sql": "CREATE VIEW v AS SELECT 1;", "db/0.sql": "CREATE SCHEMA s;", "db/seed.sql": "INSERT INTO t VALUES (1);",
			},
			want: files{"queries.scaf": `:\n@migrations db/0.sql\n@migrations db\n@migrations db/views.sql\n\n`, "sqltest_test.go": directive},
		},
		"globs and folders that give nothing": {
			has: files{
				"sqlc.yaml": "sql: [{schema: [s.sql, more/*.sql, empty], queries: ['*.sql', q*.sql, empty/*.sql, gone/*.sql]}]",
				"s.sql":     table, "a.sql": queries, "empty/README": "",
			},
			want: files{"queries.scaf": `:\n@migrations s.sql\n\n.*\n@prepare\n\nquery \* from "\."\n\n`, "sqltest_test.go": directive},
		},
		"no queries yet": {
			has:  files{"sqlc.yaml": "sql: [{schema: s.sql, queries: q/*.sql}]", "s.sql": table},
			want: files{"schema.sqltest": "@migrations s.sql", "sqltest_test.go": directive},
		},
		"one entry with an engine that we lack": {
			has:  files{"sqlc.yaml": "sql: [{engine: clickhouse, schema: gone}, {engine: mysql, schema: s.sql, queries: q.sql}]", "s.sql": table, "q.sql": queries},
			want: files{"queries.scaf": ":mysql:", "sqltest_test.go": directive},
		},
		"lib/pq and no SQL files": {
			has:  files{"go.mod": requires("github.com/lib/pq v1.10.9", "github.com/mattn/go-sqlite3 v1.14.0"), "main.go": "package main\n"},
			want: files{"database_test.go": `^package main_test(?s:.*)Engine: "postgres"(?s:.*)sql.Open\("postgres", url\)`, "sqltest_test.go": directive},
		},
		"GORM and no SQL files": {
			has:  files{"go.mod": requires("gorm.io/driver/mysql v1.5.7", "gorm.io/driver/sqlite v1.5.7", "github.com/lib/pq v1.10.9 // indirect")},
			want: files{"database_test.go": `Engine: "mysql"(?s:.*)gorm.Open\(mysql.Open\(url\)\)`, "sqltest_test.go": directive},
		},
		"nothing": {want: files{"example.sqltest": "^@database :memory:", "sqltest_test.go": directive}},
		"names that are taken, and a line that leaves sources out": {
			has: files{
				"sqltest_test.go": "package app\n\n//go:generate go tool sqltestgen -strict queries.scaf\n",
				"queries.scaf":    "// mine\n", "migrations/1_t.sql": table, "q.sql": queries,
			},
			options: options{engine: "sqlite"},
			want:    files{"queries2.scaf": "@prepare", "sqltest2_test.go": "-strict queries2.scaf\n"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			newModule(t, c.has)
			out, err := write(t, c.options, c.dir)
			require.NoError(t, err, out)
			assert.Equal(t, len(c.want), strings.Count(out, "wrote "), out)
			for name, pattern := range c.want {
				text, err := os.ReadFile(name)
				require.NoError(t, err, out)
				assert.Regexp(t, pattern, string(text))
			}
			for name, before := range c.has {
				text, _ := os.ReadFile(name)
				assert.Equal(t, before, string(text))
			}
			for _, again := range []options{c.options, {}} {
				out, err = write(t, again, c.dir)
				require.NoError(t, err, out)
				assert.NotContains(t, out, "wrote ")
			}
		})
	}
}

func TestAFaultWritesNothing(t *testing.T) {
	for want, has := range map[string]files{
		"sqlc.yaml: yaml: line 1":                                  {"sqlc.yaml": "sql: [\n"},
		`sqlc.yaml has neither "sql"`:                              {"sqlc.yaml": ""},
		`does not know the engine "oracle"`:                        {"sqlc.yaml": "sql: [{engine: oracle}]"},
		"sqlc.yaml names no schema":                                {"sqlc.yaml": "sql: [{queries: q.sql}]", "q.sql": queries},
		"cannot read the migrations in gone":                       {"sqlc.yaml": "sql: [{schema: gone, queries: q.sql}]", "q.sql": queries},
		"q.sql:1:1: no statement follows":                          {"sqlc.yaml": "sql: [{schema: s.sql, queries: q.sql}]", "s.sql": table, "q.sql": "-- name: A :one\n"},
		"2_x.go is a migration written in Go":                      {"migrations/1_t.sql": table, "migrations/2_x.go": "package migrations\n"},
		"give --migrations with one of a/migrations, b/migrations": {"a/migrations/1_t.sql": table, "b/migrations/1_t.sql": table},
		"give --engine with one of mysql, postgres": {
			"go.mod": requires("github.com/lib/pq v1.0.0", "github.com/go-sql-driver/mysql v1.0.0"), "migrations/1_t.sql": table,
		},
	} {
		newModule(t, has)
		out, err := write(t, options{}, "")
		assert.ErrorContains(t, err, want)
		assert.NotContains(t, out, "wrote ")
	}
}

func TestAModuleApartTakesNothingFromTheApplication(t *testing.T) {
	newModule(t, files{"store/db.go": "package store\n"})
	for dir, want := range map[string]string{
		".": "holds the application", "..": "holds the application", "store": "neither an empty folder", "go.mod": "neither an empty folder",
		"db tests": "invalid char",
	} {
		o := options{module: dir}
		assert.ErrorContains(t, o.settle(""), want, dir)
	}
}

func TestAModuleApartRepeatsWhatGoReadsOnlyThere(t *testing.T) {
	newModule(t, files{"go.mod": "module example.com/app/v2\ngo 1.24\nexclude example.com/c v1.0.0\n" +
		"replace example.com/a => ./fork\nreplace example.com/b v1.0.0 => example.com/fork v1.1.0\n"})
	o := options{module: "test/db"}
	require.NoError(t, o.settle(""))
	application, err := readModule(o.root)
	require.NoError(t, err)
	text, err := o.moduleText(application)
	require.NoError(t, err)
	for _, line := range []string{
		"module example.com/app/v2/test/db", "go 1.24", "example.com/app/v2 v2.0.0", "example.com/app/v2 => ../..",
		"example.com/a => ../../fork", "example.com/b v1.0.0 => example.com/fork v1.1.0", "exclude example.com/c v1.0.0",
	} {
		assert.Contains(t, text, line+"\n")
	}
}

func TestOnlyNewMigrationsAreChecked(t *testing.T) {
	for _, c := range []struct{ named, has, after string }{
		{"m", "m/001_a.up.sql m/002_b.up.sql", "002"},
		{"m", "m/V1_1__a.sql m/R__view.sql", "1_1"},
		{"m", "m/1_a.sql m/1_b.sql", `"m/1_b.sql"`},
		{"m n", "m/1_a.sql n/01_a.sql", `"n/01_a.sql"`},
		{"m", "m/schema.sql", ""},
		{"m", "m/1_a.sql m/1_a.rollback.sql m/post-apply.sql", ""},
		{"1_schema.sql", "1_schema.sql", ""},
	} {
		has := files{}
		for name := range strings.FieldsSeq(c.has) {
			has[name] = table
		}
		newModule(t, has)
		out, err := write(t, options{engine: "postgres", migrations: strings.Fields(c.named)}, "")
		require.NoError(t, err, out)
		file, err := plan.Load(".", "schema.sqltest", plan.Options{})
		require.NoError(t, err)
		assert.Nil(t, file.Root.Find("postgres/verify"), c.has)
		assert.Equal(t, c.after != "", file.Verification != nil, c.has)
		if c.after != "" {
			assert.Contains(t, out, `remove "after `+c.after+`" from schema.sqltest`)
		}
	}
}

func TestQuestions(t *testing.T) {
	newModule(t, files{"migrations/mysql/1_t.sql": table, "migrations/postgres/1_t.sql": table})
	out, err := write(t, options{answers: bufio.NewScanner(strings.NewReader("7\n2\npostgres\n"))}, "")
	require.NoError(t, err)
	assert.Contains(t, out, "Which migrations make the schema?\n  1) migrations/mysql\n  2) migrations/postgres\n1 to 2: 1 to 2: ")
	text, err := os.ReadFile("schema.sqltest")
	require.NoError(t, err)
	assert.Contains(t, string(text), "@database :postgres:\n@migrations migrations/postgres\n")
}
