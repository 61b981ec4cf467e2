//go:build integration

package cli

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

func TestConformance(t *testing.T) { enginetest.Run(t, newEngine(t, "")) }

func TestSQLiteFamily(t *testing.T) { enginecheck.SQLiteFamily(t, newEngine(t, "")) }

func TestTheUsersStartupFileIsNotRead(t *testing.T) {
	home := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(home, "rc"), []byte("PRAGMA foreign_keys = 1;\n"), 0o600))
	// The shell finds ~/.sqliterc through the password file, so a wrapper stands in for it.
	db := enginecheck.Open(t, newEngine(t, script(t, "sqlite3", `exec sqlite3 -init `+home+`/rc "$@"`)), engine.Spec{})
	assert.Equal(t, "0", enginecheck.Output(t, db, "PRAGMA foreign_keys"))
}

func TestParametersLeaveNoTrace(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t, ""), engine.Spec{})
	got := enginecheck.Run(t, db, "SELECT hex(?)", engine.Arg{Value: govalue.Text("a\x00\xff")})
	assert.Equal(t, []string{"6100FF"}, got.Lines(""))
	assert.Equal(t, "NULL|0", enginecheck.Output(t, db, "SELECT ?1, count(*) FROM sqlite_temp_schema"))
}

func TestDBConfig(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t, ""), engine.Spec{})
	assert.Equal(t, "a", enginecheck.Output(t, db, ".dbconfig dqs_dml on\nSELECT \"a\""))
	assert.Contains(t, enginecheck.Rejection(t, db, ".dbconfig dqs_dml off\nSELECT \"a\""), "no such column")
	enginecheck.Fault(t, db.Run(t.Context(), engine.Query{SQL: ".dbconfig nothing on"}, &compare.Result{}), "nothing")
}

func TestRowsBeforeAnError(t *testing.T) {
	var got compare.Result
	err := enginecheck.Open(t, newEngine(t, ""), engine.Spec{}).Run(t.Context(),
		engine.Query{SQL: "SELECT abs(column1) FROM (VALUES (-1), (-9223372036854775808))"}, &got)
	assert.Equal(t, &engine.Error{Message: "integer overflow", Code: "SQLITE_ERROR"}, err)
	assert.Equal(t, []string{"1"}, got.Lines(""))
}

func TestAHangIsKilled(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t, ""), engine.Spec{})
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, db.Run(ctx, engine.Query{SQL: enginecheck.Endless}, &compare.Result{}), context.DeadlineExceeded)
	assert.ErrorContains(t, db.(*database).process.Lost(), "killed")
}

func TestACrashIsNoSQLError(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t, ""), engine.Spec{})
	defer time.AfterFunc(20*time.Millisecond, db.(*database).process.Kill).Stop()
	for range 2 {
		enginecheck.Fault(t, db.Run(t.Context(), engine.Query{SQL: enginecheck.Endless}, &compare.Result{}), "sqlite3 ended unexpectedly")
	}
}

func TestADeadlockIsRefusedAtOnce(t *testing.T) {
	db := enginecheck.Open(t, newEngine(t, ""), engine.Spec{Connections: 1})
	reader, err := db.Connect(t.Context())
	require.NoError(t, err)
	defer reader.Close()
	enginecheck.Run(t, db, "CREATE TABLE t (n); BEGIN IMMEDIATE")
	assert.Equal(t, "database is locked", enginecheck.Rejection(t, reader, "BEGIN; SELECT * FROM t; INSERT INTO t VALUES (1)"))
}
