//go:build integration

package executortest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	_ "github.com/go-sqltest/sqltest/sqltest/cli"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/bolttest"
	_ "github.com/go-sqltest/sqltest/sqltest/neo4j"
	_ "github.com/go-sqltest/sqltest/sqltest/turso"
)

const microseconds = "2006-01-02 15:04:05.999999"

func alternating(name, even, odd string) columnType {
	return columnType{name, func(n int) string { return []string{even, odd}[n%2] }}
}

func TestWhatUpdatingWritesIsExactOnPostgreSQL(t *testing.T) {
	checkUpdating(t, "postgres", []columnType{
		alternating("boolean", "true", "false"), alternating("kind", "'a'", "'b c'"), alternating("kind[]", `'{a,"b c"}'`, "'{a,NULL}'"),
		formatted("int", "-%d"), formatted("bigint", "9223372036854%06d - 999999999"), formatted("real", "%d.5"), formatted("float8", "1.000000001%06d"),
		alternating("float8", "'NaN'", "'-Infinity'"), alternating("numeric", "'NaN'", "1e400"),
		formatted("numeric", "1.00000000000000000000%06d"), formatted("numeric", "100000000000000000000%06d"), formatted("money", "'%d.01'"),
		awkward("text", `\`), formatted("char(9)", "'%d'"), formatted("citext", "'Ab%d'"), formatted("bytea", `'\xff%08x'`),
		formatted("uuid", "'00000000-0000-4000-8000-%012x'"), formatted("bit(20)", "%d::bit(20)"), formatted("inet", "'10.0.0.0'::inet + %d"),
		timed("timestamptz", time.Microsecond, microseconds+"+02"), timed("timestamp", time.Microsecond, microseconds),
		timed("date", 24*time.Hour, time.DateOnly), timed("time", time.Microsecond, "15:04:05.999999"), timed("timetz", time.Second, "15:04:05+02"),
		formatted("interval", "'1 year -2 days %d microseconds'"), formatted("int4range", "'[0,%d)'"), formatted("point", "'(1,%d)'"),
		formatted("jsonb", `'{"a": [1.00000000000000000000%06d, null, "x"]}'`), formatted("json", `'[100000000000000000000%06d]'`),
		alternating("jsonb", `'1'`, `'"1"'`), alternating("jsonb", `'null'`, `'"null"'`), alternating("jsonb", `'[]'`, `'{}'`),
		formatted("numeric[]", "'{{1.00000000000000000000%06d},{2}}'"), formatted("whole[]", "'{%d}'"), formatted("pair", "'(%d,x)'"),
		alternating("text[]", `'{NULL}'`, `'{"NULL"}'`), formatted("bytea[]", `ARRAY['\xff%08x'::bytea]`), formatted("int[]", "'[0:0]={%d}'"),
	}, "CREATE EXTENSION citext; CREATE TYPE kind AS ENUM ('a', 'b c'); CREATE DOMAIN whole AS int; CREATE TYPE pair AS (a int, b text);\n")
}

func TestWhatUpdatingWritesIsExactOnMySQL(t *testing.T) {
	checkUpdating(t, "mysql", []columnType{
		alternating("boolean", "true", "false"), alternating("enum('a', 'b')", "'a'", "'b'"), alternating("set('a', 'b')", "'a,b'", "'b'"),
		formatted("int", "-%d"), formatted("bigint unsigned", "18446744073709%06d"), formatted("float", "%d.5"), formatted("double", "1.000000001%06d"),
		formatted("decimal(40, 26)", "1.00000000000000000000%06d"), formatted("decimal(40, 0)", "100000000000000000000%06d"),
		alternating("bit(1)", "0", "1"), formatted("bit(64)", "18446744073709%06d"), formatted("binary(6)", "x'ff%08x'"), formatted("blob", "x'ff%08x'"),
		awkward("text CHARACTER SET utf8mb4", `\\`), alternating("varchar(9)", "'a'", "'A'"), formatted("json", `'{"a": [%d]}'`),
		timed("datetime(6)", time.Microsecond, microseconds), timed("timestamp(6) NULL", time.Microsecond, microseconds),
		timed("date", 24*time.Hour, time.DateOnly), formatted("time(6)", "'-100:00:00.%06d'"),
		{"year", func(n int) string { return fmt.Sprint(1901 + n%250) }},
	}, "")
}

func TestWhatUpdatingWritesIsExactOnTursoAndTheShell(t *testing.T) {
	checkUpdating(t, "turso", sqliteTypes, "")
	checkUpdating(t, "cli", sqliteTypes, "")
}

// The server is the scripted one, which stores what it is sent. The driver and the engine are real.
func TestWhatUpdatingWritesIsExactOverBolt(t *testing.T) {
	server := &bolttest.Server{}
	address, err := server.Listen("127.0.0.1:0")
	require.NoError(t, err)
	defer server.Close()
	t.Setenv("SQLTEST_NEO4J_URL", "bolt://"+address)

	variants := randomVariants(rand.New(rand.NewPCG(1, 1)), []columnType{
		alternating("", "true", "false"), formatted("", "9223372036854%06d"), formatted("", "1.000000001%06d"),
		formatted("", `"a\n%d"`), formatted("", `[1.5, %d, "x"]`),
	})
	source := func(variants [][][]string, expectation string) string {
		var tests strings.Builder
		for v, rows := range variants {
			fmt.Fprintf(&tests, "test %q {\n", variantName(v))
			for _, row := range rows {
				setup := fmt.Sprintf("setup Add($a: %s, $b: %s, $c: %s, $d: %s, $e: %s)\n", row[0], row[1], row[2], row[3], row[4])
				tests.WriteString(strings.ReplaceAll(setup, "NULL", "null"))
			}
			tests.WriteString(expectation + endOfCase + "}\n")
		}
		return `@database :neo4j:
query Add ´CREATE (n:T {a: $a, b: $b, c: $c, d: $d, e: $e})´
query Bad ´RETRUN 1´
query Q ´MATCH (n:T) RETURN n.a, n.b, n.c, n.d, n.e´
Bad { test "code" { expect code "Neo.ClientError.Statement.SyntaxError" } }
Q {` + tests.String() + "}"
	}
	const form = "expect unordered rows"
	f := newFolder(t)
	f.Update = true
	f.write("a.scaf", source(variants[:1], form+" []"))
	f.run("a.scaf")
	f.Update = false
	_, written, _ := strings.Cut(f.read("a.scaf"), form)
	written, _, _ = strings.Cut(written, endOfCase)
	f.verdicts("a.scaf", source(variants, form+written))
}

func TestCodesAndCountsOnTursoAndTheShell(t *testing.T) {
	for _, database := range []string{"turso", "cli"} {
		newFolder(t).verdicts("a.scaf", "@database :"+database+`:
query Add ´INSERT INTO t (a) VALUES (?), (?)´
setup ´CREATE TABLE t (a UNIQUE)´
Add {
  test "count" { $a: 1 $a_2: 2 expect affected 2 }
  test "code" { $a: 1 $a_2: 1 expect code "SQLITE_CONSTRAINT" }
  test "red: code" { $a: 1 $a_2: 1 expect code "SQLITE_ERROR" }
}`)
	}
}
