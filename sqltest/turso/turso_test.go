package turso

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

func newEngine(t *testing.T) engine.Engine {
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	t.Setenv("SQLTEST_TURSO_MVCC", "")
	e := &tursoEngine{}
	t.Cleanup(e.workers.dismiss)
	return e
}

func TestConformance(t *testing.T) {
	enginetest.Run(t, newEngine(t))
}

func TestSQLiteFamily(t *testing.T) {
	enginecheck.SQLiteFamily(t, newEngine(t))
}

func TestMVCC(t *testing.T) {
	e := newEngine(t)
	assert.Empty(t, e.Traits().Conditions)
	assert.Equal(t, "wal", enginecheck.Output(t, enginecheck.Open(t, e, engine.Spec{}), "PRAGMA journal_mode"))

	t.Setenv("SQLTEST_TURSO_MVCC", "1")
	assert.Equal(t, []string{"mvcc"}, e.Traits().Conditions)
	assert.Equal(t, "mvcc", enginecheck.Output(t, enginecheck.Open(t, e, engine.Spec{}), "PRAGMA journal_mode"))
	enginetest.Run(t, e)

	t.Run("concurrent writers conflict", func(t *testing.T) {
		db := enginecheck.Open(t, e, engine.Spec{Connections: 1})
		other, err := db.Connect(t.Context())
		require.NoError(t, err)
		defer other.Close()
		enginecheck.Output(t, db, "CREATE TABLE t (n); INSERT INTO t VALUES (1); BEGIN CONCURRENT; UPDATE t SET n = 2")
		assert.Contains(t, enginecheck.Rejection(t, other, "BEGIN CONCURRENT; UPDATE t SET n = 3; COMMIT"), "conflict")
	})

	t.Setenv("SQLTEST_TURSO_MVCC", "yes please")
	_, err := e.Open(t.Context(), engine.Spec{})
	assert.ErrorContains(t, err, `SQLTEST_TURSO_MVCC is "yes please"`)
}

func TestTextKeepsItsNUL(t *testing.T) {
	assert.Equal(t, "a\x00b", enginecheck.Output(t, enginecheck.Open(t, newEngine(t), engine.Spec{}), "SELECT 'a' || char(0) || 'b'"))
}

func TestACrashFailsOneCase(t *testing.T) {
	e := newEngine(t)
	db := enginecheck.Open(t, e, engine.Spec{})
	process := db.(*database).Conn.(*remote).worker.process
	defer time.AfterFunc(20*time.Millisecond, process.Kill).Stop()
	for range 2 {
		err := db.Run(t.Context(), engine.Query{SQL: enginecheck.Endless}, &compare.Result{})
		enginecheck.Fault(t, err, "Turso crashed")
	}
	require.NoError(t, db.Close())
	assert.Equal(t, "1", enginecheck.Output(t, enginecheck.Open(t, e, engine.Spec{}), "SELECT 1"))
}

func TestAWaitForALockEndsWithTheContext(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t), engine.Spec{Connections: 1})
	other, err := db.Connect(t.Context())
	require.NoError(t, err)
	enginecheck.Output(t, db, "CREATE TABLE t (n); BEGIN IMMEDIATE")
	ctx, cancel := context.WithTimeoutCause(t.Context(), 20*time.Millisecond, errors.New("too long"))
	defer cancel()
	enginecheck.Fault(t, other.Run(ctx, engine.Query{SQL: "INSERT INTO t VALUES (1)"}, &compare.Result{}), "too long")
	assert.NoError(t, other.Close())
}

func TestALibraryThatCannotLoad(t *testing.T) {
	e := newEngine(t)
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	t.Setenv("TURSO_GO_CACHE_DIR", file)
	_, err := e.Open(t.Context(), engine.Spec{})
	enginecheck.Fault(t, err, "cannot load Turso")
}

func TestAReadOnlyPoolRefusesWrites(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t), engine.Spec{Base: enginecheck.Base("CREATE TABLE t (n)", new(int)), ReadOnly: true, Connections: 1})
	pool, err := db.(engine.Pooler).Pool(t.Context())
	require.NoError(t, err)
	defer pool.Close()
	_, err = pool.ExecContext(t.Context(), "INSERT INTO t VALUES (1)")
	assert.ErrorContains(t, err, "query_only")
}
