//go:build integration

package executortest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTypesOfPostgreSQL(t *testing.T) {
	got := newFolder(t).verdicts("a.scaf", `@database :postgres: @isolation savepoint
query Number ´SELECT $n::numeric AS n, ARRAY[$n::numeric, 0.2] AS ns, 'NaN'::float8 AS nan´
query Time ´SELECT $t::timestamptz AS at, '2024-05-01 10:00'::timestamp AS local, '2024-05-01'::date AS day, '1 day 02:00'::interval AS span, '2024-05-01 10:00:00+00' AS s´
query Own ´SELECT '{a,b}'::kind[] AS kinds, '{1,2}'::whole[] AS wholes, '{Ab}'::citext[] AS names, 'Ab'::citext AS name, 'a'::char(3) AS code´
query JSON ´SELECT $j::jsonb AS j, 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid AS id, '\x00ff'::bytea AS body´
query Other ´SELECT 1200.5::money AS m, '::1'::inet AS ip, '10:00+02'::timetz AS tz, 2::numeric AS two, 3 AS count´
query Write ´INSERT INTO t SELECT generate_series(1, $n); SELECT noisy() WHERE $n = 0´
query Add ´INSERT INTO t (a) VALUES ($1)´
setup ´CREATE EXTENSION citext; CREATE TYPE kind AS ENUM ('a', 'b'); CREATE DOMAIN whole AS int; CREATE TABLE t (a int UNIQUE);
  CREATE FUNCTION noisy() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE 'hello'; RETURN 1; END $$; SELECT noisy()´
Number {
  test "exact" { $n: 0.10000000000000000001 n: 0.100000000000000000010 n: "0.10000000000000000001" nan: "NaN"
    assert { n > 0.1; n == $n; sum(ns) == 0.30000000000000000001; abs(-n) != 0.1; n not in [0.1]; min(ns) == n; n / 3 * 3 == n } }
  test "as a string" { $n: "2.00" assert { n == $n; n < "2.000000000000000000001" } }
  test "red: late digit" { $n: 0.10000000000000000001 n: 0.1 }
  test "red: in a list" { $n: 0.10000000000000000001 assert { ns == [0.1, 0.2] } }
  test "red: NaN is no number" { $n: "NaN" n: <number> }
}
Time {
  test "spellings" { $t: "2024-05-01T12:00:00.5+02:00" at: "2024-05-01T10:00:00.500Z" local: "2024-05-01T10:00:00Z" day: "2024-05-01T00:00:00Z"
    span: "26 hours" span: "P1DT2H" span: "26h"
    assert { at > local; at - local == duration("500ms"); span > "9 hours"; span == duration("26h"); day + span > at; at.Hour() == 10; at startsWith "2024" } }
  test "red: a microsecond" { $t: "2024-05-01T10:00:00.000001Z" at: "2024-05-01T10:00:00Z" }
  test "red: no time" { $t: null assert { local < "zzz" } }
  test "red: text is text" { $t: null s: "2024-05-01T10:00:00Z" }
  test "red: an interval is no time" { $t: null span: <time> }
}
Own {
  test "lists" { kinds: ["a", "b"] wholes: [1, 2] names: ["ab"] name: "AB" code: "a" assert { "AB" in names; kinds == "{a,b}"; sum(wholes) == 3 } }
  test "red: order" { kinds: ["b", "a"] }
}
JSON {
  test "content" { $j: {b: 1, a: 1.000000000000000000001} j: '{"b":1,"a":1.000000000000000000001}' id: "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11" body: "\x00\xff" }
  test "scalar" { $j: "5" j: 5 assert { j == 5; j > 4 } }
  test "red: a string is no number" { $j: '"5"' j: "5" }
  test "red: null is not NULL" { $j: "null" j: null }
}
Other {
  test "spellings" { m: 1200.5 m: "$1,200.50" ip: "0:0::1/128" tz: "10:00:00+02:00" assert { m > 1200; two % 2 == 0; 3 ** two == 9; len(1..two) == 2; "abc"[:two] == "ab"; count > two } }
  test "red: another zone" { tz: "08:00:00Z" }
  test "red: a network" { ip: "::1/64" }
  test "red: an integer is no string" { assert { count == "3" } }
}
Write {
  test "notice" { $n: 0 expect notice "hel+o" expect affected 0 }
  test "red: the setup's notice" { $n: 1 expect notice "hello" }
}
Add {
  setup Add($a: 1)
  test "count" { $a: 2 expect affected 1 }
  test "code" { $a: 1 expect code "23505" expect error "duplicate" }
  test "red: code" { $a: 1 expect code "23503" }
}`)
	assert.Contains(t, got["Add/red:_code"], "DETAIL:\n    Key (a)=(1) already exists.")
}

func TestTypesOfMySQL(t *testing.T) {
	newFolder(t).verdicts("a.scaf", `@database :mysql:
query Add ´INSERT INTO t (at, note, amount) VALUES (?, ?, ?)´
query AddAll ´INSERT INTO t VALUES ($t, $t, 0, 0, 0, '')´
query Get ´SELECT * FROM t´
query After ´SELECT count(*) AS n FROM t WHERE at > ? AND at < ? + INTERVAL 1 SECOND AND note = ?´
query Warn ´SELECT CAST($s AS SIGNED) AS n´
query Touch ´UPDATE IGNORE t SET big = $s´
setup ´CREATE TABLE t (at DATETIME(3) UNIQUE, note TEXT, amount DECIMAL(30, 20), bits BIT(9) DEFAULT 257, big BIGINT UNSIGNED DEFAULT 5, id VARBINARY(2) DEFAULT x'c3a9')´
Get {
  setup Add($at: "2024-05-01T12:00:00.5+02:00", $note: "2024-05-01T12:00:00+02:00", $amount: 1.00000000000000000001)
  test "types" { at: "2024-05-01T10:00:00.5Z" note: "2024-05-01T12:00:00+02:00" amount: 1.00000000000000000001 bits: 257 big: 5 id: "0xC3A9"
    assert { bits == 257; big + 1 == 6; len(id) == 2 }
    assert After($at: "2024-05-01T11:00:00+02:00", $2: "2024-05-01T09:00:00-01:00", $note: note) { n == 1 } }
  test "no list of columns" { setup AddAll($t: "2024-01-01T01:00:00+01:00")
    expect unordered rows [{at: "2024-01-01 00:00:00", note: "2024-01-01T01:00:00+01:00"}, {at: <time>}] }
  test "red: late digit" { amount: 1 }
  test "red: bits" { bits: true }
}
Add {
  setup Add($at: "2024-05-01", $note: "", $amount: 1)
  test "number and state" { $at: "2024-05-01" $note: "" $amount: 1 expect code "1062" expect code "23000" }
  test "count" { $at: null $note: "" $amount: 1 expect affected 1 }
  test "red: count" { $at: null $note: "" $amount: 1 expect affected 0 }
}
Touch {
  setup AddAll($t: null)
  test "both" { $s: "7x" expect notice "truncated" expect affected 1 }
}
Warn {
  setup Warn($s: "1x")
  test "own" { $s: "2x" n: 2 expect notice "truncated.*2x" }
  test "red: the setup's warning" { $s: "2" expect notice "truncated" }
}`)
}

func TestSequencesAreReplayedUnderSavepoints(t *testing.T) {
	f := newFolder(t)
	f.write("a.scaf", `@database :postgres: @isolation savepoint
query Next ´SELECT nextval('s') AS n´
setup ´CREATE SEQUENCE s´
Next { test "first" { n: 1 } test "second" { n: 2 } }`)
	assert.Empty(t, f.run("a.scaf", "second"))
}
