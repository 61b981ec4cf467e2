package executortest

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

func TestScafChecks(t *testing.T) {
	const row = `SELECT 1 AS one, 2.5 AS real, 'a' AS text, NULL AS none, 9007199254740993 AS big, 9007199254740992.0 AS bigreal,
		'[1,{"k":true}]' AS json, 3 AS "u.age", 4 AS "count(*)", 5 AS setup, 6 AS count`
	for body, pass := range map[string]bool{
		`one: 1  one: 1.0  one: true  real: 2.5  text: 'a'  none: null  big: 9_007_199_254_740_993`: true,
		`u.age: 0x3  "count(*)": 0b100  setup: 5  json: [1, {k: true}]`:                             true,
		`one: 2  one: 1`:                false,
		`one: "1"`:                      false,
		`one: false`:                    false,
		`count: true`:                   false,
		`none: ""`:                      false,
		`none: 0`:                       false,
		`nnoe: null`:                    false,
		`none.x: null`:                  false,
		`json: [1]`:                     false,
		`big: 9007199254740992`:         false,
		`big: 9007199254740992.0`:       false,
		`bigreal: 9007199254740993`:     false,
		`assert { one == 1; real > 2 }`: true,
		`assert { one == true && !(one != 1.0); one; none == null; u.age == 3; count == 6; len(text) == 1 }`: true,
		`assert { all([1, 2], {# > 0}); text != ";}"; $env["count(*)"] == 4 }`:                               true,
		`assert { one == 1; one == 2 }`:             false,
		`assert { one == 1 } assert { one == 2 }`:   false,
		`assert { nnoe == null }`:                   false,
		`assert { u.aeg == null }`:                  false,
		`assert { true || nnoe }`:                   false,
		`assert { none < 1 }`:                       false,
		`assert { text }`:                           false,
		`assert { big == 9007199254740992 }`:        false,
		`assert { big == bigreal }`:                 false,
		`$p: 1 assert { one == $p }`:                true,
		`assert Echo($v: text) { v == "a" }`:        true,
		`assert Echo($v: u.age) { v == 3 }`:         true,
		`assert Echo($v: txet) { v == null }`:       false,
		`assert Echo() { v == null }`:               false,
		`$v: 2 assert ´SELECT $v AS v´ { v == 2 }`:  true,
		`assert ´SELECT 1 AS n WHERE 0´ { n == 1 }`: false,
		`assert ´SELECT nope´ { true }`:             false,
		`expect rows [{one: 1}]`:                    true,
		`expect rows []`:                            false,
		`expect rows [{one: 1}, {one: 1}]`:          false,
		`expect rows [{noe: null}]`:                 false,
		`expect error ""`:                           false,
	} {
		got := run(t, "a.scaf", "query Q ´"+row+"´ query Echo ´SELECT $v AS v´\nQ { test 'x' { "+body+" } }")
		assert.Equal(t, pass, len(got) == 0, "%s\n%s", body, got)
	}
}

func TestScafRows(t *testing.T) {
	for body, pass := range map[string]bool{
		`expect rows [{a: 1}, {a: 1, b: "y"}, {a: 2},]`:             true,
		`expect rows [{a: 2}, {a: 1}, {a: 1}]`:                      false,
		`expect unordered rows [{a: 2}, {a: 1}, {a: 1, b: "x"}]`:    true,
		`expect unordered rows [{a: 2}, {a: 1}]`:                    false,
		`expect unordered rows [{a: 2}, {a: 2}, {a: 1}]`:            false,
		`setup ´DELETE FROM t´  a: null  assert { b == null }`:      true,
		`setup ´DELETE FROM t´  c: null`:                            false,
		`setup ´DROP TABLE t´  expect error "NO SUCH (table|view)"`: true,
	} {
		got := run(t, "a.scaf", "query Q ´SELECT * FROM t´ setup ´CREATE TABLE t (a, b); INSERT INTO t VALUES (1, 'x'), (1, 'y'), (2, 'z')´\nQ { test 'x' { "+body+" } }")
		assert.Equal(t, pass, len(got) == 0, "%s\n%s", body, got)
	}
}

func TestScafFailureShowsEverything(t *testing.T) {
	assert.Equal(t, report{"Q/x": `a.scaf:5: wrong result: title: expected "Tides", actual "Salt"
a.scaf:6: wrong result: there is no column yeer: the query returns title, year; did you mean "year"?
a.scaf:7: wrong result: assert { len(title) > year - 2000 } is false
  values:
    title = "Salt"
    year = 2004
    len(title) = 4
    year - 2000 = 4
  query Q (a.scaf:1):
    SELECT $t AS title, 2004 AS year
  parameters:
    $t: "Salt"
  rows:
    {title: "Salt", year: 2004}`}, run(t, "a.scaf", `query Q ´SELECT $t AS title, 2004 AS year´
Q {
  test "x" {
    $t: "Salt"
    title: "Tides"
    yeer: null
    assert { year > 0; len(title) > year - 2000 }
  }
}`))
}

func TestParameters(t *testing.T) {
	f := newFolder(t)
	f.write("q.sql", `-- A comment; with $x and 'a quote.
-- name: Marks :one
-- Documented.
SELECT ? AS a, ? AS b, '-- name: Fake' AS c;

/* name: Named :many */
SELECT sqlc.embed(t) FROM (SELECT :a AS a, @b AS b, sqlc.arg('a') AS c, sqlc.narg(b) AS d) AS t WHERE 2 IN (sqlc.slice(ids))`)
	f.write("a.scaf", `query Marks from "q.sql" query Named from "q.sql"
query Q ´SELECT $v AS v, '$x' AS s, $v AS "$y" -- $z
/* $w */´
Marks { test "x" { $1: -1 $2: 2.5 a: -1 b: 2.5 c: "-- name: Fake" } }
Named { test "x" { $a: "p" $b: null $ids: [1, 2] expect rows [{a: "p", b: null, c: "p", d: null}] } }
Q {
  test "text" { $v: "'); DROP TABLE x; -- \"$other\"" $other: 1  v: "'); DROP TABLE x; -- \"$other\"" s: "$x" }
  test "list" { $v: [1, {a: "é"}]  v: '[1,{"a":"é"}]' }
  test "missing" { $vv: 1 expect error "" }
}`)
	assert.Equal(t, report{"Q/missing": "a.scaf:9: error: missing parameter: no value for $v; is $vv misspelt?"}, f.run("a.scaf").firstLines())
}

var modes = []string{"fresh", "transaction", "savepoint", "shared", "reset", "none"}

func TestFailedGroupSetup(t *testing.T) {
	const text = `@isolation %s
query Q ´SELECT 1 AS n´
teardown ´SELECT 'file teardown'´
Q {
  group "bad" {
    setup ´DELETE FROM missing´
    teardown ´SELECT 'group teardown'´
    test "a" { n: 1 }
    group "inner" { teardown ´SELECT 'inner teardown'´ test "b" { n: 1 } }
  }
  group "good" { test "c" { n: 1 } }
}`
	failure := "a.scaf:6: error: setup failed: Parse error: no such table: missing"
	for _, mode := range modes {
		f := newFolder(t)
		f.parallel = 4
		s := newSpy(f)
		f.write("a.scaf", fmt.Sprintf(text, mode))
		assert.Equal(t, report{
			"Q/bad":         failure,
			"Q/bad/a":       "a.scaf:8: skipped: the setup at a.scaf:6 failed",
			"Q/bad/inner/b": "a.scaf:9: skipped: the setup at a.scaf:6 failed",
		}, f.run("a.scaf").firstLines(), mode)
		assert.Positive(t, s.count("SELECT 'group teardown'"), mode)
		assert.Positive(t, s.count("SELECT 'file teardown'"), mode)
		assert.Zero(t, s.count("SELECT 'inner teardown'"), mode)
		assert.Equal(t, failure, f.run("a.scaf", "inner/b").firstLines()["Q/bad"], mode)
		assert.Zero(t, s.open.Load(), mode)
	}
}

func TestTeardownsRunInReverseAndCanFail(t *testing.T) {
	for _, mode := range modes {
		text := "@isolation " + mode + `
query Q ´SELECT 1 AS n´
setup ´CREATE TABLE t (a)´ teardown ´DROP TABLE t´
Q { teardown ´DELETE FROM t´ group "g" { teardown ´DELETE FROM %s´ test "a" { n: 1 } } }`
		assert.Empty(t, run(t, "a.scaf", fmt.Sprintf(text, "t")), mode)
		got := run(t, "a.scaf", fmt.Sprintf(text, "u"))
		assert.Len(t, got, 1, mode)
		assert.Contains(t, got["Q/g/a"]+got["Q/g"], "a.scaf:4: error: teardown failed", mode)
	}
}

// Each mode gives its own answers to three questions.
func TestIsolationModes(t *testing.T) {
	type answers struct {
		seesEarlierWrites, inTransaction, inOrder bool
		setups                                    int64
	}
	for mode, want := range map[string]answers{
		"fresh":       {setups: 1},
		"transaction": {inTransaction: true, setups: 3},
		"savepoint":   {inTransaction: true, inOrder: true, setups: 1},
		"shared":      {seesEarlierWrites: true, inTransaction: true, inOrder: true, setups: 1},
		"reset":       {inOrder: true, setups: 1},
		"none":        {seesEarlierWrites: true, inOrder: true, setups: 1},
	} {
		f := newFolder(t)
		s := newSpy(f)
		f.write("a.scaf", "@isolation "+mode+`
query Add ´INSERT INTO t VALUES (1); SELECT count(*) AS n FROM t´ query Begin ´BEGIN´
setup ´CREATE TABLE t (a)´
Add { test "first" { n: 1 } test "second" { n: 1 } }
Begin { test "x" {} }`)
		got := f.run("a.scaf")
		setups := s.count("CREATE TABLE t (a)")
		p, file := f.open("a.scaf")
		file.Leave(p.Root)
		assert.Empty(t, got["Add/first"], mode)
		assert.Equal(t, want, answers{got["Add/second"] != "", got["Begin/x"] != "", p.InOrder(), setups}, mode)
	}
}

func TestALostSharedDatabase(t *testing.T) {
	text := `@isolation %s
query Q ´SELECT count(*) AS n FROM t´ query Slow ´` + endless + `´ query Commit ´INSERT INTO t VALUES (1); COMMIT´
setup ´CREATE TABLE t (a)´
Slow { @timeout 500ms test "x" {} }
Commit { test "x" {} }
Q { test "x" { n: 0 } }`
	got := run(t, "a.scaf", fmt.Sprintf(text, "savepoint"))
	assert.Contains(t, got["Commit/x"], "its writes cannot be undone")
	assert.Len(t, got, 2, "the last test gets a new database")
	got = run(t, "a.scaf", fmt.Sprintf(text, "shared"))
	assert.Equal(t, "a.scaf:6: error: the database that this file's tests share was lost at a.scaf:4", got["Q/x"])
}

func TestDecoratorsReachDown(t *testing.T) {
	assert.Equal(t, report{
		"Q/g/a":  "a.scaf:3: skipped: later",
		"Slow/x": "a.scaf:5: error: timed out after 10ms (@timeout or SQLTEST_TIMEOUT sets the limit)",
	}, run(t, "a.scaf", `query Q ´SELECT 1´ query Slow ´`+endless+`´
Q {
  @skip "later" group "g" { test "a" { x: 1 } }
  test "b" {} }
@timeout 10ms Slow { test "x" {} }`).firstLines())
}

func TestModules(t *testing.T) {
	f := newFolder(t)
	f.write("lib/base.sql.scaf", "setup ´CREATE TABLE t (a)´ query Add ´INSERT INTO t VALUES ($a)´")
	f.write("lib/seed.scaf", `import "base" setup { base; base.Add($a: 1) }`)
	f.write("a.scaf", `import "./lib/seed" import b "lib/base.sql.scaf"
query Q ´SELECT group_concat(a) AS all_ FROM t´
setup seed
Q { setup b.Add($a: 2) test "x" { setup { b.Add($a: 3) ´INSERT INTO t VALUES (4)´ } all_: "1,2,3,4" } test "y" { all_: "1,2" } }`)
	assert.Empty(t, f.run("a.scaf"))
}

func init() {
	executor.RegisterSetup("table", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, "CREATE TABLE t (a); INSERT INTO t VALUES (?)", 7)
		return err
	})
	executor.RegisterSetup("fails", func(context.Context, *sql.DB) error { return errors.New("no") })
	executor.RegisterSetup("panics", func(context.Context, *sql.DB) error { panic("oh") })
}

func TestGoSetups(t *testing.T) {
	got := run(t, "a.sqltest", `@database :memory:
@setup go:table test a { DELETE FROM t RETURNING a } expect { 7 }
@setup go:table test b { DELETE FROM t RETURNING a } expect { 7 }
@setup go:fails test c { SELECT x } expect error {}
@setup go:tabel test d { SELECT 1 } expect { 1 }`)
	assert.Equal(t, report{
		"memory/c": "a.sqltest:4: error: setup go:fails failed: no",
		"memory/d": `a.sqltest:5: error: setup go:tabel failed: no Go setup is called "tabel"; call sqltest.Setup in an init function of a test file; did you mean "table"?`,
	}, got)

	f := newFolder(t)
	f.write("a.scaf", "@migrations go:panics query Q ´SELECT 1´ Q { test 'x' {} }")
	assert.Contains(t, f.run("a.scaf")["Q/x"], "a.scaf:1: error: setup go:panics failed: panic: oh")
}
