package sqldb_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func mine(t *testing.T) engine.Engine {
	e, err := engine.Lookup("mine")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, e.(engine.Idler).Idle()) })
	return e
}

func TestConformanceOnFiles(t *testing.T) { enginetest.Run(t, mine(t)) }

func TestTheDriversCodeIsReported(t *testing.T) {
	db := enginecheck.Open(t, mine(t), engine.Spec{})
	err := db.Run(t.Context(), engine.Query{SQL: "CREATE TABLE t (a UNIQUE); INSERT INTO t VALUES (1), (1)"}, engine.Discard)
	var rejection *engine.Error
	require.ErrorAs(t, err, &rejection)
	assert.Equal(t, "SQLITE_CONSTRAINT_UNIQUE", rejection.Code)
}

func TestSQLiteOutput(t *testing.T) {
	db := enginecheck.Open(t, mine(t), engine.Spec{})
	assert.Equal(t, "r|b\n20.0|a", enginecheck.Output(t, db, ".headers on\nSELECT 20.0 AS r, x'61' AS b"))
	assert.Regexp(t, "^Parse error: .*no such column: x", enginecheck.Rejection(t, db, "SELECT x"))
	assert.NotContains(t, enginecheck.Rejection(t, db, "SELECT abs(-9223372036854775808)"), "Parse error")
}

func TestABaseIsBuiltOnce(t *testing.T) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	e, builds := mine(t), 0
	base := enginecheck.Base("CREATE TABLE t (n); INSERT INTO t VALUES (1)", &builds)
	for range 2 {
		db := enginecheck.Open(t, e, engine.Spec{Base: base, ReadOnly: true})
		enginecheck.Rejection(t, db, "DELETE FROM t")
		assert.Equal(t, "1", enginecheck.Output(t, db, "SELECT n FROM t"))
		require.NoError(t, db.Close())
	}
	assert.Equal(t, 1, builds)
	_, err := e.Open(t.Context(), engine.Spec{Base: enginecheck.Base("SELECT * FROM missing", &builds)})
	require.ErrorContains(t, err, "missing")

	require.NoError(t, e.(engine.Idler).Idle())
	left, err := os.ReadDir(scratch)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAKeptFileCanBeACasesStart(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	e := mine(t)
	db := enginecheck.Open(t, e, engine.Spec{})
	enginecheck.Run(t, db, "CREATE TABLE t (n); BEGIN; INSERT INTO t VALUES (1)")
	hint, err := db.Keep(t.Context())
	require.NoError(t, err)
	require.NoError(t, db.Close())
	path := strings.Split(hint, "'")[1]
	for range 2 {
		assert.Equal(t, "1", enginecheck.Output(t, enginecheck.Open(t, e, engine.Spec{Path: path}), "SELECT n FROM t; DELETE FROM t"))
	}

	path = filepath.Join(t.TempDir(), "text")
	require.NoError(t, os.WriteFile(path, []byte(strings.Repeat("no database\n", 100)), 0o600))
	_, err = e.Open(t.Context(), engine.Spec{Path: path})
	enginecheck.Fault(t, err, "not a database")
}
