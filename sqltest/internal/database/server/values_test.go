//go:build integration

package server_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

func first(t *testing.T, c engine.Conn, sql string, args ...engine.Arg) []engine.Value {
	t.Helper()
	var result compare.Result
	require.NoError(t, c.Run(t.Context(), engine.Query{SQL: sql, Args: args}, &result), sql)
	return result.First().Values
}

func integer(n int64) engine.Value {
	return engine.Value{Kind: engine.Int, Int: n, Text: fmt.Sprint(n)}
}

func TestPostgresValues(t *testing.T) {
	t.Setenv("PGTZ", "Asia/Tokyo")
	db := open(t, use(t, "postgres"), engine.Spec{Script: []string{}})
	list := func(text string, items ...engine.Value) engine.Value {
		return engine.Value{Kind: engine.List, Text: text, List: items}
	}
	for sql, want := range map[string]engine.Value{
		"true":                              {Kind: engine.Bool, Int: 1, Text: "t"},
		"1.50":                              {Kind: engine.Decimal, Text: "1.50"},
		"1e20::float8":                      {Kind: engine.Real, Real: 1e20, Text: "1e+20"},
		"'ab'::bytea":                       {Kind: engine.Blob, Text: `\x6162`},
		"''":                                text(""),
		"timestamptz '2020-01-02 09:00+09'": text("2020-01-02 00:00:00+00"),
		"'null'::jsonb":                     text("null"),
		`ARRAY['a,"b', NULL, 'NULL']`:       list(`{"a,\"b",NULL,"NULL"}`, text(`a,"b`), engine.Value{}, text("NULL")),
		"ARRAY[[1], [2]]":                   list("{{1},{2}}", list("{1}", integer(1)), list("{2}", integer(2))),
		`'{"a":[1,"x"]}'::jsonb`:            {Kind: engine.Map, Text: `{"a": [1, "x"]}`, Map: map[string]engine.Value{"a": list(`[1, "x"]`, integer(1), text("x"))}},
	} {
		got := first(t, db, "SELECT "+sql)[0]
		// The executor's tests check types by the verdicts that they give.
		got.Type = engine.Untyped
		assert.Equal(t, want, got, sql)
	}

	words := list(`["a\"b",null]`, text(`a"b`), engine.Value{})
	assert.Equal(t, `{"a\"b",NULL}|["a\"b", null]|t|2.5|\x0061`, must(t, db, "SELECT $1::text[], $2::jsonb, $3::bool, $4::float8, $5::bytea",
		words, words, engine.Value{Kind: engine.Bool, Int: 1}, engine.Value{Kind: engine.Real, Real: 2.5}, engine.Value{Kind: engine.Blob, Text: "\x00a"}))
	assert.Contains(t, run(t, db, "SELECT $1::int[] FROM missing", words), "error: relation")
	const echo = "SELECT current_query() WHERE $1 <> ''"
	assert.Equal(t, echo, must(t, db, echo, text("bound, not pasted")))
}

func TestMySQLValues(t *testing.T) {
	db := open(t, use(t, "mysql"), engine.Spec{})
	must(t, db, `CREATE TABLE t (a DECIMAL(5,2), b BIGINT UNSIGNED, c BLOB, d TIMESTAMP(3) NULL, e DATETIME, f YEAR, g FLOAT(7,3), h BOOL, i TIME);
		INSERT INTO t VALUES (1.5, 18446744073709551615, 'ab', FROM_UNIXTIME(1), '0001-01-01', 0, 2.5, true, '-100:00:00')`)
	const want = "1.50|18446744073709551615|ab|1970-01-01 00:00:01.000|0001-01-01 00:00:00|0000|2.500|1|-100:00:00"
	assert.Equal(t, want, must(t, db, "SELECT * FROM t"))
	assert.Equal(t, want, must(t, db, "SELECT * FROM t WHERE h = ?", integer(1)))
	row := first(t, db, "SELECT * FROM t")
	assert.Equal(t, []engine.Kind{engine.Decimal, engine.Decimal, engine.Blob, engine.Text}, []engine.Kind{row[0].Kind, row[1].Kind, row[2].Kind, row[3].Kind})
}

// The driver parses numbers, so the engine prints them again. The server's client shows what was sent;
// CONCAT would not do, since on MySQL it has a narrower field to print in.
func TestMySQLRealsPrintAsTheServerDoes(t *testing.T) {
	db := open(t, use(t, "mysql"), engine.Spec{})
	random := rand.New(rand.NewPCG(1, 2))
	rows := []string{"(0, 0)", "(-0e0, -0e0)"}
	for exponent := -22; exponent <= 22; exponent++ {
		for _, digits := range []int{0, 2, 5, 10, 14, 15, 16} {
			x := fmt.Sprintf("%.*e", digits, (random.Float64()*20-10)*math.Pow10(exponent))
			rows = append(rows, "("+x+", "+x+")")
		}
	}
	must(t, db, "CREATE TABLE t (d DOUBLE, f FLOAT); INSERT INTO t VALUES "+strings.Join(rows, ","))
	const query = "SELECT d, f, ROUND(d, 2), d + 0, f * 1e0 FROM t"
	u, err := url.Parse(os.Getenv("SQLTEST_MYSQL_URL"))
	require.NoError(t, err)
	password, _ := u.User.Password()
	client := exec.CommandContext(t.Context(), "mysql", "--no-defaults", "-N", "-h", u.Hostname(), "-P", u.Port(), "-u", u.User.Username(),
		"-e", query, must(t, db, "SELECT DATABASE()"))
	client.Env = append(os.Environ(), "MYSQL_PWD="+password)
	shown, err := client.Output()
	require.NoError(t, err)
	assert.Equal(t, strings.Fields(strings.ReplaceAll(string(shown), "\t", "|")), strings.Fields(must(t, db, query)))
}
