package shape_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/shape"
)

func of(t *testing.T, sql string) shape.Shape {
	t.Helper()
	s, ok := shape.Of(engine.SQLite, sql)
	require.True(t, ok, sql)
	return s
}

func TestHowTwoStatementsCompare(t *testing.T) {
	for _, c := range [][3]string{
		{"text", "SELECT a FROM t WHERE b = sqlc.arg(b);", "-- name: A :one\nselect a\nfrom t where b=?1"},
		{"text", "SELECT a FROM t WHERE b IN (sqlc.slice('b'))", "SELECT a FROM t WHERE b IN (?,?,?)"},
		{"text", "SELECT a FROM t WHERE b IN (sqlc.slice('b'))", "SELECT a FROM t WHERE b IN (NULL)"},
		{"text", "INSERT INTO t VALUES ($1, $2)", "INSERT INTO t VALUES ($1,$2),($3,$4),($5,$6)"},
		{"text", "-- name: Wipe :exec\nTRUNCATE t;", "-- name: Wipe :exec\nTRUNCATE t"},
		{"text", "-- name: Add :copyfrom\nINSERT INTO s.t (a, b) VALUES ($1, $2);", `copy "s"."t" ( "a", "b" ) from stdin binary;`},
		{"text", "-- name: Add :copyfrom\nINSERT INTO t (a, b) VALUES (?, ?);", "LOAD DATA LOCAL INFILE 'Reader::x' INTO TABLE `t` LINES TERMINATED BY ';' (a, b)"},
		{"other", "-- name: Add :copyfrom\nINSERT INTO t (a) VALUES ($1);", `copy "t" ( "a", "b" ) from stdin binary;`},
		{"other", "-- name: Add :copyfrom\nINSERT INTO u (a) VALUES ($1);", `copy "t" ( "a" ) from stdin binary;`},
		{"other", "-- name: Add :exec\nINSERT INTO t (a) VALUES ($1);", `copy "t" ( "a" ) from stdin binary;`},
		{"filled in", "SELECT a FROM t WHERE b = ? AND c = 'x'", "SELECT a FROM t WHERE b = -1.5 AND c = 'x'"},
		{"form", "SELECT a FROM t WHERE b = ? AND c = 'x'", "SELECT a FROM t WHERE b = 1 AND c = 'y'"},
		{"form", "SELECT a FROM t WHERE c = 'x'", "SELECT a FROM t WHERE c = 'X'"},
		{"expanded", "SELECT * FROM t WHERE b = @b", "SELECT a, b FROM t WHERE b = $1"},
		{"expanded", "SELECT t.*, sqlc.embed(u) FROM t, u", "SELECT t.a, t.b, u.a, u.b FROM t, u"},
		{"expanded", "DELETE FROM t RETURNING *", "DELETE FROM t RETURNING a, b"},
		{"other", "SELECT a FROM t", "SELECT a, b FROM t"},
		{"other", "SELECT * FROM t", "SELECT a FROM u UNION SELECT a FROM t"},
		{"other", "SELECT * FROM t", "SELECT a FROM t WHERE b"},
		{"other", "SELECT f(?) FROM t", "SELECT f(?, ?) FROM t"},
	} {
		query, sent, got := of(t, c[1]), of(t, c[2]), "other"
		switch {
		case sent.Text == query.Text:
			got = "text"
		case sent.FillsIn(query):
			got = "filled in"
		case sent.Form == query.Form:
			got = "form"
		case sent.Expands(query):
			got = "expanded"
		}
		assert.Equal(t, c[0], got, c)
	}
}

func TestNamesAndTables(t *testing.T) {
	assert.Equal(t, "Get", of(t, "/* app */ -- name: Get :one\nSELECT 1").Name)
	assert.Empty(t, of(t, "SELECT '-- name: Get :one'").Name)
	for sql, want := range map[string][2]bool{
		"SELECT sqlite_version()":                     {true, false},
		`UPDATE "user" SET a = pg_backend_pid()`:      {false, false},
		"SELECT 1 FROM information_schema.tables":     {false, true},
		"SELECT max(id) FROM public.goose_db_version": {false, true},
	} {
		var s shape.Shape
		require.True(t, s.ReadWord(of(t, sql).Word()))
		assert.Equal(t, want, [2]bool{s.HasNoTable(), s.HasSystemTable()}, sql)
	}
	for _, sql := range []string{"", "BEGIN", "CREATE TABLE t AS SELECT 1", "COPY t (a) TO STDOUT"} {
		_, ok := shape.Of(engine.SQLite, sql)
		assert.False(t, ok, sql)
	}
}
