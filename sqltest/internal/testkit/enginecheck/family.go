package enginecheck

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// SQLiteFamily checks what the .sqltest format asks of an engine with SQLite's dialect and files.
func SQLiteFamily(t *testing.T, e engine.Engine) {
	t.Helper()
	for name, check := range map[string]func(*testing.T, engine.Engine){
		"values": exactValues, "errors": errorFormat, "dot commands": dotCommands,
		"many rows": manyRows, "base": baseOnce, "files": files,
	} {
		t.Run(name, func(t *testing.T) {
			scratch := t.TempDir()
			t.Setenv("TMPDIR", scratch)
			t.Run("run", func(t *testing.T) { check(t, e) })
			// Whatever the engine has started knows this TMPDIR.
			if idler, ok := e.(engine.Idler); ok {
				require.NoError(t, idler.Idle())
			}
			left, err := os.ReadDir(scratch)
			require.NoError(t, err)
			assert.Empty(t, left, "files are left behind")
		})
	}
}

func exactValues(t *testing.T, e engine.Engine) {
	values := []engine.Value{
		{}, govalue.Int(math.MinInt64), govalue.Int(math.MaxInt64),
		{Kind: engine.Blob}, {Kind: engine.Blob, Text: "\x00\xff\n'"},
	}
	for _, text := range []string{"", "NULL", "12", "a|b,c", "it's \"\\n\"\t", "one\ntwo\r\n\n", "\x01\x1b[0m", "X'00'", "é😀;", ".quit"} {
		values = append(values, govalue.Text(text))
	}
	reals := []float64{20, 0.1, 1.0 / 3, 1e15, math.MaxFloat64, math.SmallestNonzeroFloat64, math.Inf(1), math.Inf(-1)}
	for random := rand.New(rand.NewPCG(1, 2)); len(reals) < 40; {
		reals = append(reals, math.Ldexp(random.Float64()-0.5, random.IntN(2000)-1000))
	}
	for _, f := range reals {
		values = append(values, sqlitefamily.Real(f))
	}
	db := Open(t, e, engine.Spec{})
	for _, v := range values {
		assert.Equal(t, []engine.Value{v, v}, Run(t, db, "SELECT ?1, ?1", engine.Arg{Name: "v", Value: v}).First().Values)
	}
	assert.Equal(t, "1|[1]", strings.Join(Run(t, db, "SELECT ?2, ?1",
		engine.Arg{Value: engine.Value{Kind: engine.List, Text: "[1]"}}, engine.Arg{Value: govalue.Bool(true, "true", "")}).Lines(""), ""))
	assert.Equal(t, "2024-03-01T10:00|2024-03-01",
		Output(t, db, "CREATE TABLE t (a DATETIME, b DATE); INSERT INTO t VALUES ('2024-03-01T10:00', '2024-03-01'); SELECT * FROM t"))
	assert.Equal(t, []string{"a\nb", "c|'d"}, Run(t, db, "SELECT 1 AS \"a\nb\", 2 AS \"c|'d\" WHERE 0").Names)
	assert.Equal(t, "2|4|3", Output(t, db, "SELECT 4\n/\n2, length('a\r\nb'), 3\ngo\n; /* no end"))
}

func errorFormat(t *testing.T, e engine.Engine) {
	db := Open(t, e, engine.Spec{})
	Run(t, db, "CREATE TABLE t (a UNIQUE); CREATE TABLE u (a); CREATE TRIGGER no BEFORE INSERT ON u BEGIN SELECT RAISE(ABORT, 'one\n  two'); END")
	for sql, want := range map[string]string{
		"SELEC 1":                          `Parse error: near "SELEC": syntax error`,
		"SELECT 1;\nSELECT nothing_here;":  "Parse error: no such column: nothing_here",
		"INSERT INTO t VALUES (1), (1)":    "UNIQUE constraint failed: t.a",
		"SELECT abs(-9223372036854775808)": "integer overflow",
		"INSERT INTO u VALUES (1)":         "one\n  two",
	} {
		assert.Equal(t, want, Rejection(t, db, sql))
	}
	for _, unfinished := range []string{"SELECT 'a;", "SELECT (", "CREATE TRIGGER x AFTER INSERT ON t BEGIN SELECT 1;"} {
		assert.Contains(t, Rejection(t, db, unfinished), "Parse error: ")
	}
	Fault(t, db.Run(t.Context(), engine.Query{SQL: "SELECT 1\x00, 2"}, &compare.Result{}), "NUL")
}

func dotCommands(t *testing.T, e engine.Engine) {
	db := Open(t, e, engine.Spec{})
	assert.Equal(t, "t\nn\n1\n2", Output(t, db, "CREATE TABLE t (n);\n.tables\n.headers on\nSELECT 1 AS n;\n.headers off\nSELECT 2;"))
	Fault(t, db.Run(t.Context(), engine.Query{SQL: ".quit"}, &compare.Result{}), `cannot run ".quit"`)
}

type limited struct{ left int }

var errEnough = errors.New("enough")

func (*limited) Columns([]string) {}

func (l *limited) Row([]engine.Value) error {
	l.left--
	if l.left < 0 {
		return errEnough
	}
	return nil
}

func manyRows(t *testing.T, e engine.Engine) {
	db := Open(t, e, engine.Spec{})
	rows := Run(t, db, "SELECT value, hex(zeroblob(50)) FROM generate_series(1, 3000)").Rows
	require.Len(t, rows, 3000)
	for i, row := range rows {
		require.EqualValues(t, i+1, row.Values[0].Int)
	}
	err := db.Run(t.Context(), engine.Query{SQL: "SELECT value FROM generate_series(1, 1000000000000)"}, &limited{left: 100})
	assert.ErrorIs(t, err, errEnough)
}

func baseOnce(t *testing.T, e engine.Engine) {
	builds := 0
	base := Base("PRAGMA journal_mode = wal; CREATE TABLE t (n); INSERT INTO t VALUES (1)", &builds)
	for range 2 {
		db := Open(t, e, engine.Spec{Base: base, ReadOnly: true})
		Rejection(t, db, "DELETE FROM t")
		assert.Equal(t, "1", Output(t, db, "SELECT n FROM t"))
	}
	assert.Equal(t, 1, builds)
	Open(t, e, engine.Spec{Base: base, Fresh: true})
	assert.Equal(t, 2, builds)

	for range 2 {
		_, err := e.Open(t.Context(), engine.Spec{Base: Base("CREATE TABLE t (n); SELECT * FROM missing", &builds)})
		require.ErrorContains(t, err, "no such table: missing")
	}
}

func files(t *testing.T, e engine.Engine) {
	for _, onDisk := range []bool{false, true} {
		db := Open(t, e, engine.Spec{OnDisk: onDisk})
		Run(t, db, "CREATE TABLE t (n); BEGIN; INSERT INTO t VALUES (1)")
		command, err := db.Keep(t.Context())
		require.NoError(t, err)
		require.NoError(t, db.Close())
		path := strings.Trim(command[strings.LastIndex(command, " ")+1:], "'")
		before, err := os.ReadDir(filepath.Dir(path))
		require.NoError(t, err)

		assert.Equal(t, "0", Output(t, Open(t, e, engine.Spec{Path: path}), "DELETE FROM t; SELECT count(*) FROM t"))
		shared := Open(t, e, engine.Spec{Path: path, ReadOnly: true})
		Rejection(t, shared, "DELETE FROM t")
		assert.Equal(t, "1", Output(t, shared, "SELECT count(*) FROM t"))
		after, err := os.ReadDir(filepath.Dir(path))
		require.NoError(t, err)
		assert.Len(t, after, len(before), "files have appeared beside the original")

		require.NoError(t, os.WriteFile(path, []byte(strings.Repeat("not a database\n", 500)), 0o600))
		_ = os.Remove(path + "-wal")
		_, err = e.Open(t.Context(), engine.Spec{Path: path, ReadOnly: true})
		Fault(t, err, "cannot open the database")

		require.NoError(t, os.RemoveAll(filepath.Dir(path)))
		_, err = e.Open(t.Context(), engine.Spec{Path: path})
		Fault(t, err, path)
	}
}
