package executortest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// verdicts runs a source in which a case must fail if, and only if, its name starts with "red".
func (f *folder) verdicts(name, text string) report {
	f.t.Helper()
	f.write(name, text)
	p, file := f.open(name)
	file.Leave(p.Root)
	got := f.run(name)
	rest := map[string]bool{}
	for path := range got {
		rest[path] = true
	}
	for _, n := range slices.Collect(p.Root.Cases()) {
		path := strings.TrimPrefix(n.TestName(""), "/")
		delete(rest, path)
		if strings.HasPrefix(n.Name, "red") {
			assert.NotEmpty(f.t, got[path], "%s passed", path)
			assert.NotContains(f.t, got[path], "skipped:", path)
			assert.NotContains(f.t, got[path], "the SQL failed:", path)
		} else {
			assert.Empty(f.t, got[path], path)
		}
	}
	assert.Empty(f.t, rest, "%v", got)
	return got
}

func TestBarsInPatterns(t *testing.T) {
	newFolder(t).verdicts("a.sqltest", `@database :memory:
setup s { CREATE TABLE t (a, b, CHECK (length(a||b) > 1)) }
@setup s test pasted { INSERT INTO t VALUES ('', '') } expect error { failed: length(a||b) > 1 }
test red-pasted { SELECT length(absent) } expect error { length(a||b) }
test red-grouped { SELECT absent } expect error { (a||b) }
test last-is-null { SELECT 7, NULL } expect pattern { \d| }
test red-last-is-null { SELECT 7 } expect pattern { \d| }
test red-first-is-null { SELECT 7 } expect pattern { |\d }
test red-anchored { SELECT 8, 9 } expect pattern { ^|9$ }
test group-stays { SELECT 'b', NULL, 1 } expect pattern { ^(a|b)||1$ }
test optional { SELECT 'color' } expect pattern { ^colo(u|)r$ }
test class { SELECT 'b' } expect pattern { [||]|b }
test or { SELECT absent } expect error { no such table|no such column }`)
}

func TestRowsAreComparedWhole(t *testing.T) {
	got := newFolder(t).verdicts("a.sqltest", `@database :memory: @null "NULL"
test red-empty-string { SELECT '' } expect unordered { }
test tall { VALUES (1, 'a' || char(10) || 'b'), (2, 'c') } expect unordered {
2|c
1|a
b
}
test red-torn { VALUES (1, 'a' || char(10) || 'b'), (2, 'c') } expect unordered {
1|a
2|c
b
}
test overlapping { VALUES ('a'), ('a' || char(10) || 'b'), ('b' || char(10) || 'c') } expect unordered {
a
b
c
a
b
}
test tall-with-wildcard { VALUES (1, 'a' || char(10) || 'b'), (2, 'c' || char(10) || 'd') } expect unordered {
2|<any>
<number>|a
b
}
test not-first-fit { VALUES (1, 'x'), (1, 'y') } expect unordered {
1|<any>
<any>|x
}
test red-one-row-twice { VALUES (1, 'x'), (2, NULL) } expect unordered {
<number>|<any>
1|x
}
test own-text { SELECT '<uuid>', 'a|b', '2024-05-01' } expect { <uuid>|<any>|<time> }
test red-text-is-no-number { SELECT '7' } expect { <number> }
test red-wildcard-is-one-cell { SELECT 1, 2 } expect { <any> }
test red-no-time { SELECT '2024-13-01' } expect { <time> }
test bytes { SELECT x'ff00' } expect { \xff00 }
test red-bytes { SELECT x'fe00' } expect { \xff00 }
@tolerance 0.01 absolute
test absolute { SELECT 1.01, 0.0 } expect { 1.00|0.01 }
@tolerance 0.01 absolute
test red-absolute { SELECT 1000.02 } expect { 1000.0 }
test red-space { VALUES (1, 'a'), (2, 'b ') } expect {
1|a
2|b
}
test red-null { SELECT NULL AS v } expect { x }`)
	assert.Contains(t, got["memory/red-space"], `row 2, column 2 (column2): expected "b", actual "b "`)
	assert.Contains(t, got["memory/red-null"], `row 1, column 1 (v): expected "x", actual NULL`)
	assert.Contains(t, got["memory/red-wildcard-is-one-cell"], "row 1, expected 1 column, got 2")
}

func TestMatchingHasALimit(t *testing.T) {
	const n = 3000
	var keyed, unkeyed strings.Builder
	for i := n; i > 0; i-- {
		fmt.Fprintf(&keyed, "%d|<number>\n", i)
		fmt.Fprintf(&unkeyed, "%d.1\n", i)
	}
	got := newFolder(t).verdicts("a.sqltest", fmt.Sprintf(`@database :memory:
test keyed { SELECT value, random() FROM generate_series(1, %d) } expect unordered {
%s}
@tolerance 0.2 absolute
test red-unkeyed { SELECT value + 0.0 FROM generate_series(1, %[1]d) } expect unordered {
%[3]s}`, n, &keyed, &unkeyed))
	assert.Contains(t, got["memory/red-unkeyed"], "limit of 2000")
}

func TestCodesAndCounts(t *testing.T) {
	got := newFolder(t).verdicts("a.sqltest", `@database :memory:
setup s { CREATE TABLE t (a UNIQUE); INSERT INTO t VALUES (1), (2) }
@setup s test extended { INSERT INTO t VALUES (1) } expect code { SQLITE_CONSTRAINT_UNIQUE } expect error { t.a }
@setup s test primary { INSERT INTO t VALUES (1) } expect code { SQLITE_CONSTRAINT }
@setup s test red-other { INSERT INTO t VALUES (1) } expect code { SQLITE_CONSTRAINT_CHECK }
@setup s test red-message { INSERT INTO t VALUES (1) } expect code { SQLITE_CONSTRAINT } expect error { CHECK }
@setup s test per-backend { INSERT INTO t VALUES (1) } expect code { 23505 } expect @sqlite code { SQLITE_CONSTRAINT }
@setup s test red-base-stays { INSERT INTO t VALUES (1) } expect error { CHECK } expect @sqlite code { SQLITE_CONSTRAINT }
test red-succeeds { SELECT 1 } expect code { SQLITE_ERROR }
@setup s test last { DELETE FROM t WHERE a = 1; UPDATE t SET a = 3 RETURNING a } expect affected 1 expect { 3 }
@setup s test with { WITH x(a) AS (SELECT 1), y AS (SELECT 2) DELETE FROM t } expect affected 2
@setup s test red-earlier-count { CREATE TABLE u (a) } expect affected 2
test red-notice { SELECT 1 } expect notice { }`)
	assert.Contains(t, got["memory/red-other"], "got SQLITE_CONSTRAINT_UNIQUE or SQLITE_CONSTRAINT")
}

func TestValuesInScaf(t *testing.T) {
	got := newFolder(t).verdicts("a.scaf", `@tolerance 0.5 absolute
query Q ´SELECT $v AS v´
query At ´SELECT at, note, x'ff41' AS body FROM t´
setup ´CREATE TABLE t (at DATETIME, note TEXT); INSERT INTO t VALUES ('2024-05-01 10:00:00', '2024-05-01 10:00:00')´
Q {
  test "near" { $v: 1.25 v: 1 }
  @tolerance 0
  test "red: own tolerance" { $v: 1.25 v: 1 }
  test "red: integers stay exact" { $v: 1 v: 1.25 }
  test "nested" { $v: {a: [1, "x"]} v: {a: [<number>, <any>]} }
  test "red: quoted is text" { $v: "a" v: "<any>" }
  test "red: text" { $v: "1" v: 1 }
  test "no overflow" { $v: 9223372036854775807 assert { v + 1 > v; v / 2 * 2 == v; -v < 0; 0.1 + 0.2 == 0.3; 2 ** 62 + 1 > 2 ** 62 } }
  test "red: not through a float" { $v: 9007199254740993 assert { v <= 9007199254740992.0 } }
  test "reals" { $v: 0.1 assert { v == 0.1; v == $v; abs(v * 3 - 0.3) < 1e-9; v in [0.1]; 0 < v < 1; max(v, 0) == v; round(v) == 0 } }
  test "functions" { $v: "a,b" assert { len(split(v, ",")) == 2; sum(1..3) == 6; sum([1, 2], # * 0.1) == 0.3; sort([2.5, 1])[1] == 2.5; v[0:1] == "a"; 7 % 2 == 1 } }
}
At {
  test "instant" { at: "2024-05-01T12:00:00+02:00" assert { at < now(); at > "2024-05-01T09:00:00Z"; date(at).Year() == 2024; now() - at > duration("1h") } }
  test "red: text column" { note: "2024-05-01T10:00:00Z" }
  test "red: a space is not before T" { assert { at < "2024-05-01T09:00:00Z" } }
  test "bytes" { body: "\\xff41" body: "0xFF41" body: "\xffA" assert { len(body) == 2; note startsWith "2024"; upper(note) == note } }
}`)
	assert.Contains(t, got["Q/red:_text"], `v: expected 1, actual "1"`)
}

const teams = `query Add ´INSERT INTO team (name, boss) VALUES (?, sqlc.narg(boss)) RETURNING *´
query Get ´SELECT * FROM team WHERE id = ?´
setup ´CREATE TABLE team (id DEFAULT (hex(randomblob(8))), name, boss)´
setup team = Add($name: "outer")
`

func TestSetupsKeepTheirRow(t *testing.T) {
	for _, mode := range modes {
		f := newFolder(t)
		f.parallel = 4
		got := f.verdicts("a.scaf", "@isolation "+mode+"\n"+teams+`Get {
  group "inner" {
    setup { team = Add($name: "inner", $boss: team.id); all = ´SELECT json_group_array(id) AS ids FROM team WHERE boss NOT NULL´ }
    test "hides" { $id: team.id name: "inner" boss: <any> assert Get($id: team.boss) { name == "outer"; id == team.boss } }
    test "rows" { $1: team.id expect unordered rows [{id: team.id}] assert ´SELECT json_array($1) AS ids´ { ids == all.ids } }
  }
  test "outer again" { $id: team.id id: team.id name: "outer" boss: null }
  test "red: another row" { setup other = Add($name: "x") $id: team.id id: other.id }
  test "red: no such column" { $id: team.id boss: team.bos }
  test "red: nor in an assert" { $id: team.id assert { team.bos == null } }
  test "red: no row" { setup none = Get($id: "x") $id: team.id }
  test "red: unnamed" { $key: 1 }
}`)
		assert.Contains(t, got["Get/red:_no_such_column"], `did you mean "boss"`)
		assert.Contains(t, got["Get/red:_no_row"], "no row to keep as none")
		assert.Contains(t, got["Get/red:_unnamed"], "the query takes $id (or $1)")
	}
}

func TestUpdatingKeepsWhatPasses(t *testing.T) {
	f := newFolder(t)
	f.Update = true
	f.write("a.sqltest", `@database :memory:
test a { VALUES (0, 'new'), (random(), 'b') } expect {
    <number>|b
}
test b { VALUES (random(), 'a', 1), (random(), 'b', 2) } expect unordered {
    <number>|b|0
    <any>|a|0
}
test c { CREATE TABLE t (a); INSERT INTO t VALUES (1), (2) } expect affected 5
test d { SELECT '<any>' } expect { x }`)
	assert.Contains(t, f.run("a.sqltest")["memory/d"], "spelt like a wildcard")
	assert.Contains(t, f.read("a.sqltest"), "{\n    0|new\n    <number>|b\n}")
	assert.Contains(t, f.read("a.sqltest"), "{\n    <number>|b|2\n    <any>|a|1\n}")
	assert.Contains(t, f.read("a.sqltest"), "expect affected 2\n")

	f.write("a.scaf", teams+`Get {
  test "a" { $id: team.id expect rows [{id: team.id, name: <null>, boss: <null>}] expect affected 1 }
  test "b" { $id: team.id name: team.id }
}`)
	assert.Contains(t, f.run("a.scaf")["Get/b"], "team.id may differ in each run")
	assert.Contains(t, f.read("a.scaf"), `[{id: team.id, name: "outer", boss: <null>}] expect affected 0`)
}

func TestStrictChecks(t *testing.T) {
	for name, text := range map[string]string{
		"a.scaf": teams + `Get {
  test "no rows" { $id: "x" expect rows [] assert { $id != team.id } }
  test "only an assert uses it" { $id: team.id $n: "outer" $m: 1 assert { name == $n } assert ´SELECT $m AS m´ { m == 1 } }
  test "red: column" { $id: "x" boss: <null> }
  test "red: assert" { $id: "x" assert { $env["name"] != "a" } }
  test "red: other query" { $id: team.id assert Get($id: "x") { name == null } }
  test "red: parameter" { $id: team.id $name: "x" }
  test "red: both spellings" { $1: team.id $id: "x" }
  test "red: optional, misspelt" { setup Add($name: "x", $bos: 1) $id: team.id }
  test "red: call" { $id: team.id assert Get($id: id, $name: "x") { true } }
}`,
		"a.sqltest": `@database :memory:
test last { SELECT 1; SELECT absent; -- the end
} expect error { absent }
test or { SELECT 'a' } expect pattern { ^a$|^b$ }
test grouped { SELECT 'a', 1 } expect pattern { ^(a|b)\|1$ }
test red-early { SELECT absent; SELECT 1 } expect code { SQLITE_ERROR }
test red-anchored { SELECT 'a', 2 } expect pattern { ^a|1$ }
test red-unanchored { SELECT 'a', 2 } expect pattern { a|1 }
test red-empty { ; /* SELECT 1 */ } expect { }
scenario red-step { on a { SELECT absent; SELECT 1 } expect error { absent } }`,
	} {
		f := newFolder(t)
		f.write(name, text)
		require.Empty(t, f.run(name), "without -strict")
		f.Strict = true
		for path, fault := range f.verdicts(name, text) {
			assert.Contains(t, fault, ": strict: ", path)
		}
	}
}

func TestEarlierTestsAreReplayed(t *testing.T) {
	for _, mode := range []string{"shared", "none"} {
		f := newFolder(t)
		f.write("a.scaf", "@isolation "+mode+`
query Log ´INSERT INTO log VALUES ($s); SELECT group_concat(s, '') AS log FROM log´
setup ´CREATE TABLE log (s)´
Log {
  group "g" {
    setup Log($s: "(")
    teardown ´INSERT INTO log VALUES (')')´
    test "pick a" { $s: "a" log: "(a" }
    test "b" { $s: "b" log: "wrong" }
    @skip "no" test "c" { $s: "c" }
  }
  group "h" { setup Log($s: "[") teardown ´INSERT INTO log VALUES (']')´ test "d" { $s: "d" } }
  test "pick e" { $s: "e" log: "(ab)[d]e" }
  group "i" { teardown ´DROP TABLE missing´ test "alone" { $s: "f" log: "f" } test "g" { $s: "g" } }
}`)
		assert.Empty(t, f.run("a.scaf", "pick"), mode)
		assert.Empty(t, f.run("a.scaf", "pick_e"), mode)
		got := f.run("a.scaf", "alone")
		assert.Contains(t, got["Log/i/alone"], `actual "(ab)[d]ef"`, mode)
		assert.Contains(t, got[""], "teardown failed", mode)

		f.Update = true
		f.run("a.scaf", "alone")
		assert.Contains(t, f.read("a.scaf"), `log: "wrong"`, "a replay must update nothing")
	}
}
