package executortest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

const endless = "SELECT count(*) FROM generate_series(1, 1000000000000)"

func TestExpectations(t *testing.T) {
	for _, c := range []struct {
		sql, expect string
		pass        bool
	}{
		{"SELECT 1, NULL, 'a'", "{ 1||a }", true},
		{"SELECT 1", "{ 2 }", false},
		{"SELECT 1", "{}", false},
		{"SELECT 1 WHERE 0", "{}", true},
		{"SELECT NULL", "{}", true},
		{"SELECT 1 WHERE 0", "{\n\n}", false},
		{"VALUES (NULL), (NULL)", "{}", false},
		{"VALUES (NULL), (1), (NULL)", "{\n\n1\n\n}", true},
		{"VALUES (1), (2)", "{\n2\n1\n}", false},
		{"VALUES (1), (2)", "unordered {\n2\n1\n}", true},
		{"VALUES (1), (1), (2)", "unordered {\n2\n1\n}", false},
		{"VALUES (1), (2)", "unordered {\n2\n1\n1\n}", false},
		{"VALUES (NULL), (NULL), (1)", "unordered {\n\n1\n}", false},
		{"SELECT ' a'", "{ a }", false},
		{"SELECT ' a'", "raw {\n a\n}", true},
		{"SELECT 20.0, 1e15, 1e999, 0.1 + 0.2, 1e-5", "{ 20.0|1.0e+15|Inf|0.3|1.0e-05 }", true},
		{"SELECT x'61ff62'", "{ a\uFFFDb }", true},
		{"CREATE TABLE t (d DATETIME); INSERT INTO t VALUES ('soon'); SELECT d FROM t", "{ soon }", true},
		{"SELECT 'abc'", "pattern { ^a.c$ }", true},
		{"SELECT 'abc'", "pattern { ^b }", false},
		{"SELECT nope", "error { ^parse error: NO  such column }", true},
		{"SELECT nope", "error { no such table }", false},
		{"SELECT abs(-9223372036854775808)", "error { ^integer overflow$ }", true},
		{"SELECT 1", "error {}", false},
		{"SELECT 1; SELECT nope", "{ 1 }", false},
		{".nope\n", "error {}", false},
		{".headers on\nSELECT 1 AS a; SELECT 2 AS b WHERE 0", "{\na\n1\n}", true},
		{"CREATE TABLE b (x); CREATE VIEW a AS SELECT 1;\n.tables\n.schema b", "{\na b\nCREATE TABLE b (x);\n}", true},
		{`SELECT "text"; PRAGMA foreign_keys; PRAGMA trusted_schema`, "{\ntext\n0\n1\n}", true},
		{"CREATE VIRTUAL TABLE f USING fts5(a); INSERT INTO f VALUES ('x y'); SELECT a FROM f('y')", "{ x y }", true},
		{"CREATE VIRTUAL TABLE r USING rtree(id, a, b); SELECT count(*) FROM r", "{ 0 }", true},
		{"SELECT '{{repeat:3:ab}}', {{expr_depth_limit}}, '{{1,2},{3,4}}'", `{ ababab|100|\{{1,2},{3,4}\} }`, true},
		{"SELECT 1", "{ 2 } expect @cli { 1 }", true},
		{"SELECT 1", "{ 1 } expect @sqlite { 2 } expect @cli { 1 }", false},
		{"SELECT 1", "{ 1 } expect @rust { 2 }", true},
	} {
		got := run(t, "a.sqltest", fmt.Sprintf("@database :memory:\ntest x { %s } expect %s", c.sql, c.expect))
		assert.Equal(t, c.pass, len(got) == 0, "%s\nexpect %s\n%s", c.sql, c.expect, got)
	}
}

func TestKindsOfFailureReadDifferently(t *testing.T) {
	assert.Equal(t, report{
		"memory/wrong": `a.sqltest:5: wrong result: the first difference is at a.sqltest:7
  SQL:
    VALUES (1), (2)
  diff (- expected, + actual):
      1
    - 3
    + 2
  first difference:
    row 2, column 1 (column1): expected "3", actual "2"`,
		"memory/rejected": "a.sqltest:9: the SQL failed: Parse error: no such column: nope\n  SQL:\n    SELECT nope",
		"memory/broken":   "a.sqltest:2: error: setup bad failed: Parse error: no such table: t\n  SQL:\n    DELETE FROM t",
		"memory/slow":     "a.sqltest:13: error: timed out after 20ms (@timeout or SQLTEST_TIMEOUT sets the limit)\n  SQL:\n    " + endless,
		"memory/later":    "a.sqltest:14: skipped: not yet",
	}, run(t, "a.sqltest", `@database :memory:
setup bad { DELETE FROM t }

test wrong { VALUES (1), (2) }
expect {
    1
    3
}
test rejected { SELECT nope } expect { 1 }
@setup bad
test broken { SELECT nope } expect error {}
@timeout 20ms
test slow { `+endless+` } expect error {}
@skip "not yet"
test later { SELECT 1 } expect { 2 }
test after { SELECT 1 } expect { 1 }`))
}

func TestFailuresAreBounded(t *testing.T) {
	got := run(t, "a.sqltest", `@database :memory:
test long { SELECT value, printf('%.2000c', 'x') FROM generate_series(1, 5000) } expect { 1 }
test huge { SELECT printf('%.1000000c', 'x') FROM generate_series(1, 1000000) } expect error {}`)
	assert.Less(t, len(got["memory/long"]), 12_000)
	assert.Contains(t, got["memory/huge"], "a.sqltest:3: error: the output is larger than the limit of 128 MiB")
}

func TestDeadlineOfGoTest(t *testing.T) {
	f := newFolder(t)
	f.write("a.sqltest", "@database :memory:\ntest slow { "+endless+" } expect error {}")
	f.Deadline = time.Now().Add(500 * time.Millisecond)
	assert.Contains(t, f.run("a.sqltest")["memory/slow"], "to end before go test's -timeout")
}

func TestSkips(t *testing.T) {
	assert.Equal(t, report{
		"memory/a":      "a.sqltest:2: skipped: why (@skip-if sqlite)",
		"memory/c":      "a.sqltest:4: skipped: why (sqlite lacks custom_types)",
		"memory/e":      "a.sqltest:6: skipped: it is for the backend js, and this is sqlite",
		"memory/m[one]": "a.sqltest:9: skipped: a matrix compares another engine with embedded SQLite; choose one with sqltestgen -engine",
	}, run(t, "a.sqltest", `@database :memory:
@skip-if sqlite "why" test a { SELECT 1 } expect { 1 }
@skip-if mvcc "why" test b { SELECT 1 } expect { 1 }
@requires custom_types "why" test c { SELECT 1 } expect { 1 }
@requires trigger "why" test d { SELECT 1 } expect { 1 }
@backend js test e { SELECT 1 } expect { 1 }
@backend js @backend cli test f { SELECT 1 } expect { 1 }
@var v { 'one' }
matrix m { SELECT $v }`))
}

func TestMatrixComparesWithSQLite(t *testing.T) {
	f := newFolder(t)
	newSpy(f)
	f.write("a.sqltest", "@database :memory:\nsetup s { CREATE TABLE t AS SELECT 1 AS a }\n@setup s @var v { a | nope | random() }\nmatrix m { SELECT $v FROM t }")
	assert.Equal(t, report{"memory/m[random]": "a.sqltest:4: wrong result: the engine does not agree with embedded SQLite"}, f.run("a.sqltest").firstLines())
}

func TestUnknownEngineFails(t *testing.T) {
	got := run(t, "a.sqltest", "@database :oracle:\n@backend cli test a { SELECT 1 } expect { 1 }")
	assert.Contains(t, got["oracle/a"], `a.sqltest:1: error: no engine is registered as "oracle"`)
}

func TestToleranceAndNull(t *testing.T) {
	got := run(t, "a.sqltest", `@database :memory:
@null "NULL"
@tolerance 1e-3

test near { SELECT 1.0001, NULL } expect { 1.0|NULL }
test far { SELECT 1.01 } expect { 1.0 }
test integers { SELECT 100001 } expect { 100000 }
@tolerance 0
test exact { SELECT 1.0001 } expect { 1.0 }`)
	assert.Len(t, got, 3)
	assert.NotContains(t, got, "memory/near")
}

// keptFile makes a database file, by way of a failing case.
func keptFile(t *testing.T, sql string) []byte {
	f := newFolder(t)
	f.Keep = true
	f.write("a.sqltest", "@database :memory:\ntest a { "+sql+" } expect { never }")
	_, path, found := strings.Cut(f.run("a.sqltest")["memory/a"], "the database is kept; open it with: sqlite3 ")
	require.True(t, found)
	path = strings.Trim(path, "'")
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.Remove(path))
	return data
}

func TestDatabaseFiles(t *testing.T) {
	f, data := newFolder(t), keptFile(t, "CREATE TABLE t (a); BEGIN; INSERT INTO t VALUES (7)")
	require.NoError(t, os.WriteFile(filepath.Join(f.dir, "my #1?.db"), data, 0o644))
	f.write("junk.db", strings.Repeat("not a database ", 100))
	f.write("sub/ro.sqltest", `@database "my #1?.db" readonly
test read { SELECT a FROM t } expect { 7 }
test write { DELETE FROM t } expect error { readonly }`)
	f.write("copy.sqltest", `@database "my #1?.db"
setup more { INSERT INTO t VALUES (8) }
@setup more test a { DELETE FROM t WHERE a = 7; SELECT a FROM t } expect { 8 }
@setup more test b { SELECT sum(a) FROM t } expect { 15 }`)
	f.write("bad.sqltest", "@database junk.db readonly @database gone.db readonly\ntest a { SELECT * FROM t } expect error {}")

	assert.Empty(t, f.run("sub/ro.sqltest"))
	assert.Empty(t, f.run("copy.sqltest"))
	after, err := os.ReadFile(filepath.Join(f.dir, "my #1?.db"))
	require.NoError(t, err)
	assert.Equal(t, data, after)
	got := f.run("bad.sqltest")
	assert.Contains(t, got["junk/a"], "error: cannot open a database on sqlite: cannot read the database file")
	assert.Contains(t, got["gone/a"], "bad.sqltest:1: error: there is no database file gone.db")
}

func TestSampleDatabases(t *testing.T) {
	const text = `@database :default: @database :default-no-rowidalias:
test size { SELECT count(*), (SELECT count(*) FROM products) FROM users } expect { 10000|11 }
test write { DELETE FROM users } expect error { readonly }
test index { SELECT count(*) FROM sqlite_schema WHERE name = 'age_idx' } expect { 1 }`
	got := run(t, "a.sqltest", text)
	assert.Len(t, got, 1)
	assert.Contains(t, got, "default-no-rowidalias/index")

	f := newFolder(t)
	f.SampleDir = t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(f.SampleDir, "database.db"), keptFile(t, "CREATE TABLE users AS SELECT 'theirs'"), 0o644))
	f.write("a.sqltest", "@database :default:\ntest a { SELECT * FROM users } expect { theirs }")
	assert.Empty(t, f.run("a.sqltest"))
}

func TestIntegrityCheckIsBySetting(t *testing.T) {
	f := newFolder(t)
	f.write("a.sqltest", `@database :memory:
@cross-check-integrity
test a { CREATE TABLE t (a CHECK (a > 0)); PRAGMA ignore_check_constraints = 1; INSERT INTO t VALUES (0); PRAGMA ignore_check_constraints = 0 } expect {}`)
	assert.Empty(t, f.run("a.sqltest"))
	f.Integrity = true
	assert.Contains(t, f.run("a.sqltest")["memory/a"], "fails its integrity check")
}

func TestSnapshots(t *testing.T) {
	const stored = "snapshots/a__p.sqlite.snap"
	f := newFolder(t)
	text := "@database :memory: @database :temp:\nsetup s { CREATE TABLE t (a); CREATE INDEX i ON t (a) }\n@setup s snapshot p { SELECT * FROM t WHERE a = 1 }"
	f.write("a.sqltest", text)
	assert.Contains(t, f.run("a.sqltest")["memory/p"], "a.sqltest:3: wrong result: there is no snapshot "+stored)
	assert.NoDirExists(t, filepath.Join(f.dir, "snapshots"))

	f.StoredPlans = "new"
	assert.Len(t, f.run("a.sqltest"), 2)
	assert.Contains(t, f.read(stored+".new"), "´--SEARCH t USING COVERING INDEX i (a=?)\n\nBYTECODE\n")

	f.write("snapshots/a__p.snap", "Turso's")
	assert.Contains(t, f.run("a.sqltest")["memory/p"], "skipped: its snapshot is for other engines only")

	f.StoredPlans = "always"
	f.run("a.sqltest")
	assert.NoFileExists(t, filepath.Join(f.dir, stored+".new"))
	f.StoredPlans = "no"
	assert.Empty(t, f.run("a.sqltest"))

	f.write("a.sqltest", strings.Replace(text, "; CREATE INDEX i ON t (a)", "", 1))
	assert.Contains(t, f.run("a.sqltest")["temp/p"], "+ `--SCAN t")
}

func TestMigrations(t *testing.T) {
	const text = "@database :memory: @migrations m\ntest a { SELECT group_concat(a) FROM t } expect { 2,10 }"
	for name, files := range map[string]map[string]string{
		"plain": {"1_a.sql": "CREATE TABLE t (a)", "2_b.SQL": "INSERT INTO t VALUES (2);", "10_c.sql": "INSERT INTO t VALUES (10);", "README.md": "no"},
		"golang-migrate": {
			"1_a.up.sql": "CREATE TABLE t (a); INSERT INTO t VALUES (2);", "1_a.down.sql": "DROP TABLE t;",
			"2_b.up.sql": "BEGIN; INSERT INTO t VALUES (10); COMMIT;",
		},
		"goose": {"00001_a.sql": "-- +goose Up\r\nCREATE TABLE t (a);\r\n-- +goose StatementBegin\r\n" +
			"CREATE TRIGGER g AFTER INSERT ON t WHEN NEW.a = 2 BEGIN INSERT INTO t VALUES (10); END;\r\n-- +goose StatementEnd\r\n" +
			"INSERT INTO t VALUES (2);\r\n-- +goose Down\r\nDROP TABLE t;"},
	} {
		f := newFolder(t)
		f.write("a.sqltest", text)
		for file, sql := range files {
			f.write("m/"+file, sql)
		}
		assert.Empty(t, f.run("a.sqltest"), name)
		f.Fresh = true
		assert.Empty(t, f.run("a.sqltest"), name)
	}

	f := newFolder(t)
	f.write("a.sqltest", strings.Replace(text, "{ 2,10 }", "error {}", 1))
	f.write("m/1.sql", "-- +goose Up\nCREATE TABLE t (a);\n\nINSERT INTO u VALUES (1);")
	assert.Equal(t, report{"memory/a": "m/1.sql:4: error: migration 1.sql failed: Parse error: no such table: u"}, f.run("a.sqltest").firstLines())
}

func TestBadSettings(t *testing.T) {
	for name, value := range map[string]string{"SQLTEST_TIMEOUT": "5", "SQLTEST_UPDATE": "please", "SQLTEST_SNAPSHOTS": "maybe"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, value)
			_, err := executor.ReadSettings()
			assert.ErrorContains(t, err, name+" must be")
		})
	}
}

func TestNewSnapshotsAreNotWrittenInCI(t *testing.T) {
	for ci, want := range map[string]string{"true": "no", "": "new", "false": "new"} {
		t.Setenv("CI", ci)
		s, err := executor.ReadSettings()
		require.NoError(t, err)
		assert.Equal(t, want, s.StoredPlans)
	}
}
