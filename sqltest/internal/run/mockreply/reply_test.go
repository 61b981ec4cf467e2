package mockreply_test

import (
	"database/sql/driver"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/mockreply"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

func of(t *testing.T, database, query, body string) (*mockreply.Answer, error) {
	dir := t.TempDir()
	text := fmt.Sprintf("@database :%s: query Q `%s` Q { test 't' { %s } }", database, query, body)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.scaf"), []byte(text), 0o600))
	file, err := plan.Load(dir, "a.scaf", plan.Options{})
	require.NoError(t, err)
	return mockreply.Of(file, "t")
}

type values = []driver.Value

func TestMatch(t *testing.T) {
	noon := time.Date(2024, 5, 6, 14, 0, 0, 0, time.FixedZone("", 2*60*60))
	for _, c := range []struct {
		database, query, params, sent string
		args                          values
		differs                       string
	}{
		// The rewritings of sqlc 1.31.
		{"postgres", "SELECT sqlc.embed(a) FROM a WHERE n = @n::text OR m > @n::text", `$n: "x"`,
			"-- name: Q :many\nSELECT a.id, a.n FROM a WHERE n = $1::text OR m > $1::text\n", values{"x"}, ""},
		{"mysql", "SELECT * FROM a WHERE n = sqlc.arg(n) OR m > sqlc.arg(n)", `$n: "x"`, "SELECT id, n FROM a WHERE n = ? OR m > ?", values{"x", "x"}, ""},
		{"memory", "DELETE FROM a WHERE id IN (sqlc.slice(ids)) RETURNING *", "$ids: [1, 2]", "DELETE FROM a WHERE id IN (?,?) RETURNING id, n", values{int64(1), int64(2)}, ""},
		{"mysql", "SELECT n FROM a WHERE id IN (sqlc.slice(ids))", "$ids: []", "SELECT n FROM a WHERE id IN (NULL)", nil, ""},
		{"memory", "SELECT *, b FROM (SELECT * FROM a)", "", "SELECT a, c, b FROM (SELECT a, c FROM a)", nil, ""},

		{"memory", "SELECT a * b", "", "SELECT a c b", nil, `at "c b"`},
		{"memory", "SELECT count(*)", "", "SELECT count(a)", nil, `at "a)"`},
		{"memory", "SELECT a.* FROM a, b", "", "SELECT b.id FROM a, b", nil, "the SQL differs"},
		{"memory", "SELECT 'a b'", "", "SELECT 'A b'", nil, "the SQL differs"},
		{"memory", "SELECT 1 LIMIT 1", "", "SELECT 1", nil, "at its end"},
		{"memory", "SELECT $a", "$a: 1", "SELECT 1", nil, "the SQL differs"},
		{"postgres", "SELECT $a", "$a: 1", "SELECT ?", values{int64(1)}, "the SQL differs"},
		{"mysql", "SELECT $a", "$a: 1", "SELECT :a", values{int64(1)}, "the SQL differs"},
		{"postgres", "SELECT $a, $b", "$a: 1 $b: 2", "SELECT $2, $1", values{int64(1), int64(2)}, "$a is 1 in the test, and the argument is 2"},
		{"memory", "SELECT $a", "$a: 1", "SELECT ?", nil, "no argument for $a"},
		{"memory", "SELECT $a", "$a: 1", "SELECT ?", values{int64(1), "x"}, `no place for argument 2, "x"`},
		{"memory", "SELECT $a", "$a: 1", "SELECT ?", values{"1"}, `the argument is "1"`},
		{"memory", "SELECT $a", `$a: ""`, "SELECT ?", values{nil}, "the argument is null"},
		{"memory", "SELECT $a", "$a: 9007199254740993", "SELECT ?", values{9007199254740992.0}, "the argument is"},
		{"postgres", "SELECT $a", "$a: true", "SELECT $1", values{int64(1)}, "the argument is 1"},

		{"memory", "SELECT $a, $b, $c", "$a: true $b: 2 $c: {k: [1]}", "SELECT ?, ?, ?", values{int64(1), 2.0, `{"k": [1]}`}, ""},
		{"postgres", "SELECT $a, $a, $b, $c", `$a: ["x", "y"] $b: "2024-05-06 12:00:00" $c: 1.50`, "SELECT $1, $2, $3, $4",
			values{`{"x","y"}`, []string{"x", "y"}, noon, "1.5"}, ""},
	} {
		a, err := of(t, c.database, c.query, c.params+" expect rows []")
		require.NoError(t, err)
		var args []driver.NamedValue
		for i, v := range c.args {
			args = append(args, driver.NamedValue{Ordinal: i + 1, Value: v})
		}
		if err := a.Match(c.sent, args); c.differs == "" {
			assert.NoError(t, err, c.sent)
		} else {
			assert.ErrorContains(t, err, c.differs, c.sent)
		}
	}
}

func TestRows(t *testing.T) {
	for _, c := range []struct {
		database, query, body string
		want                  []values
	}{
		{"postgres", "SELECT DISTINCT ON (a, b) count(*), a IS DISTINCT FROM b AS differs, t.Name, x::text, ARRAY[1, 2] AS \"order\" FROM t",
			`order: "{1,2}" x: "\\x6869" name: "2024-05-06 07:08:09+00" differs: true count: 1`,
			[]values{{int64(1), true, time.Date(2024, 5, 6, 7, 8, 9, 0, time.UTC), []byte("hi"), "{1,2}"}}},
		{"postgres", "WITH d AS (DELETE FROM t RETURNING z) INSERT INTO u SELECT z FROM d RETURNING a + 1, doc", `doc: {k: 1} "?column?": 2.5`,
			[]values{{2.5, []byte(`{"k":1}`)}}},
		{"mysql", "(SELECT a + b, b, c FROM t) UNION (SELECT 1, 2, 3)", `c: true b: "x" "a + b": 3`, []values{{int64(3), []byte("x"), int64(1)}}},
		{"memory", "SELECT a, b FROM t", "expect rows [{b: 2}, {b: 4}] expect rows [{a: 1}, {a: null}]", []values{{int64(1), int64(2)}, {nil, int64(4)}}},
		{"memory", "SELECT a FROM t", "a: 2 expect unordered rows [{a: 1}, {a: 2}]", []values{{int64(2)}, {int64(1)}}},
	} {
		a, err := of(t, c.database, c.query, c.body)
		require.NoError(t, err)
		_, rows, _, err := a.Rows(c.query, nil)
		require.NoError(t, err)
		assert.Equal(t, c.want, rows, c.query)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ database, query, body, want string }{
		{"memory", "SELECT a FROM t", "assert { a > 1 }", "does not state what the query returns"},
		{"memory", "INSERT INTO t VALUES (1) RETURNING a", "", "does not state what the query returns"},
		{"memory", "SELECT a, b, c FROM t", "b: 1", "add a, c"},
		{"memory", "SELECT a + b, b FROM t", "b: 1", "add a + b (name it with AS)"},
		{"memory", "SELECT a, b FROM t", "expect rows [{a: 1, b: 1}, {a: 1}]", "row 2 does not state the column b"},
		{"memory", "SELECT t.a, u.a FROM t, u", "a: 1", "two columns a"},
		{"memory", "SELECT a FROM t", "a: null", "a row of nulls and no row"},
		{"memory", "PRAGMA user_version", "user_version: 0", "the order of columns is known only"},
		{"memory", "SELECT 1 AS a; SELECT 2 AS a", "expect rows [{a: 1}, {a: 2}]", "one statement"},
		{"memory", "SELECT $a AS a", "a: 1", "no value for $a"},
		{"memory", "SELECT a", `expect error ""`, "does not state the error's message"},
		{"memory", "SELECT a", `expect error "UNIQUE|duplicate"`, "leaves the error's message open"},
		{"postgres", "SELECT a FROM t", "a: [1]", "an array or JSON"},
		{"neo4j", "RETURN 1 AS a", "a: 1", "does not run Cypher"},
	} {
		_, err := of(t, c.database, c.query, c.body)
		assert.ErrorContains(t, err, `a.scaf:1: error: cannot mock "Q/t": `, c.query)
		assert.ErrorContains(t, err, c.want, c.query)
	}
}

func TestAnAmbiguousName(t *testing.T) {
	_, err := of(t, "memory", "x", "} group 'g' { test 't' {} } test 'u' {")
	assert.ErrorContains(t, err, `"t" names both "Q/t" and "Q/g/t"`)
}
