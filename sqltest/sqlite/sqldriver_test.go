package sqlite

import (
	"database/sql"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func openPool(t *testing.T, setup string) *sql.DB {
	t.Helper()
	db := enginecheck.Open(t, registered(t), engine.Spec{Connections: 2})
	enginecheck.Run(t, db, setup)
	pool, err := db.(engine.Pooler).Pool(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, pool.Close()) })
	return pool
}

func TestWhatGoCodeStoresAndGetsBack(t *testing.T) {
	pool := openPool(t, "CREATE TABLE t (plain, day DATE, moment datetime, words TEXT)")
	noon := time.Date(2024, 3, 1, 12, 0, 0, 5e8, time.UTC)
	for _, c := range []struct {
		column    string
		arg, want any
	}{
		{"plain", nil, nil},
		{"plain", 7, int64(7)},
		{"plain", 1.5, 1.5},
		{"plain", true, int64(1)},
		{"plain", "a\x00b", "a\x00b"},
		{"plain", "", ""},
		{"plain", []byte{0, 255}, []byte{0, 255}},
		{"plain", []byte{}, []byte{}},
		{"plain", []byte(nil), nil},
		{"moment", noon, noon},
		{"moment", "2024-03-01 12:00:00.5", noon},
		{"moment", "soon", "soon"},
		{"day", "2024-03-01", noon.Truncate(24 * time.Hour)},
		{"words", noon, "2024-03-01T12:00:00.5Z"},
	} {
		var got any
		require.NoError(t, pool.QueryRow("DELETE FROM t; INSERT INTO t ("+c.column+") VALUES (?); SELECT "+c.column+" FROM t", c.arg).Scan(&got))
		assert.Equal(t, c.want, got, "%#v in %s", c.arg, c.column)
	}
}

func TestTheParametersOfGoCode(t *testing.T) {
	pool := openPool(t, "SELECT 1")
	for query, args := range map[string][]any{
		"SELECT ? || ?":           {"a", "b"},
		"SELECT ?2 || ?1":         {"b", "a"},
		"SELECT $2 || $1":         {"b", "a"},
		"SELECT :x || @y":         {sql.Named("y", "b"), sql.Named("x", "a")},
		"SELECT :x || :y":         {"a", "b"},
		"SELECT ?; SELECT ? || ?": {"-", "a", "b"},
	} {
		var got string
		require.NoError(t, pool.QueryRow(query, args...).Scan(&got), query)
		assert.Equal(t, "ab", got, query)

		stmt, err := pool.Prepare(query)
		require.NoError(t, err)
		require.NoError(t, stmt.QueryRow(args...).Scan(&got), query)
		assert.Equal(t, "ab", got, "prepared: %s", query)
		require.NoError(t, stmt.Close())
	}
	_, err := pool.Exec("SELECT ?, :missing", 1)
	assert.ErrorContains(t, err, "no argument for parameter 2 :missing")
}

func TestTheTransactionsOfGoCode(t *testing.T) {
	for name, c := range map[string]struct {
		parent int
		end    func(*sql.Tx) error
		fails  bool
		rows   int
	}{
		"commit":         {1, (*sql.Tx).Commit, false, 1},
		"rollback":       {1, (*sql.Tx).Rollback, false, 0},
		"refused commit": {9, (*sql.Tx).Commit, true, 0},
	} {
		t.Run(name, func(t *testing.T) {
			pool := openPool(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, parent REFERENCES t DEFERRABLE INITIALLY DEFERRED)")
			pool.SetMaxOpenConns(1)
			_, err := pool.Exec("PRAGMA foreign_keys = ON")
			require.NoError(t, err)
			tx, err := pool.Begin()
			require.NoError(t, err)
			result, err := tx.Exec("INSERT INTO t (parent) VALUES (?)", c.parent)
			require.NoError(t, err)
			id, _ := result.LastInsertId()
			affected, _ := result.RowsAffected()
			assert.Equal(t, []int64{1, 1}, []int64{id, affected})
			assert.Equal(t, c.fails, c.end(tx) != nil)

			var rows int
			require.NoError(t, pool.QueryRow("SELECT count(*) FROM t").Scan(&rows))
			assert.Equal(t, c.rows, rows)
		})
	}
}

func TestOpenRowsHoldNoLock(t *testing.T) {
	pool := openPool(t, "CREATE TABLE t (n); INSERT INTO t VALUES (1), (2)")
	rows, err := pool.Query("SELECT n FROM t")
	require.NoError(t, err)
	defer rows.Close()
	require.True(t, rows.Next())
	_, err = pool.Exec("DELETE FROM t")
	require.NoError(t, err)
	assert.True(t, rows.Next())
	assert.NoError(t, rows.Err())
}
