//go:build integration

package postgres_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

var (
	notes      = sqltest.Config{Engine: "postgres", Migrations: "go:notes"}
	migrations atomic.Int64
)

func init() {
	sqltest.Setup("notes", func(ctx context.Context, db *sql.DB) error {
		migrations.Add(1)
		_, err := db.ExecContext(ctx, "CREATE TABLE note (id serial PRIMARY KEY, text text); INSERT INTO note (text) VALUES ('seed')")
		return err
	})
}

// assertNew checks, in a test of its own, that the next database and its connection show nothing of the last.
// It returns the connection's process.
func assertNew(t *testing.T) (pid int) {
	t.Run("next", func(t *testing.T) {
		var got string
		require.NoError(t, postgres.Pool(t, notes).QueryRow(t.Context(), `INSERT INTO note (text) VALUES ('next') RETURNING pg_backend_pid(),
			concat_ws(' ', id, (SELECT string_agg(text, ' ') FROM note), current_setting('app.tenant', true), current_user = session_user)`).Scan(&pid, &got))
		assert.Equal(t, "2 seed t", got)
	})
	return pid
}

func TestTestsInARowShareOneMigrationAndOneConnection(t *testing.T) {
	first, ran := assertNew(t), migrations.Load()
	t.Run("database/sql", func(t *testing.T) {
		db := sqltest.DB(t, notes)
		defer db.Close()
		_, err := db.ExecContext(t.Context(), "UPDATE note SET text = $1", "changed")
		require.NoError(t, err)
	})
	second := assertNew(t)
	assert.Equal(t, ran, migrations.Load())

	var restores bool
	const able = "SELECT current_setting('server_version_num')::int >= 150000 AND current_setting('is_superuser')::bool"
	require.NoError(t, sqltest.DB(t, notes).QueryRowContext(t.Context(), able).Scan(&restores))
	assert.Equal(t, restores, first == second)
}

func TestWhatATestLeavesOpenReachesNoOther(t *testing.T) {
	ctx := t.Context()
	const insert = "INSERT INTO note (text) VALUES ('leaked')"
	// Each leaves something behind, and returns a way to use it later.
	leaks := map[string]func(*testing.T) func() error{
		"a transaction": func(t *testing.T) func() error {
			tx, err := postgres.Pool(t, notes).Begin(ctx)
			require.NoError(t, err)
			_, err = tx.Exec(ctx, insert)
			require.NoError(t, err)
			return func() error { return tx.Commit(ctx) }
		},
		"unread rows": func(t *testing.T) func() error {
			db := sqltest.DB(t, notes)
			rows, err := db.QueryContext(ctx, "INSERT INTO note (text) SELECT repeat('x', 1000) FROM generate_series(1, 2000) RETURNING text")
			require.NoError(t, err)
			require.NoError(t, rows.Err())
			return func() error {
				_ = rows.Close()
				return db.PingContext(ctx)
			}
		},
		"a listener on each connection": func(t *testing.T) func() error {
			pool, ended := postgres.Pool(t, notes), make(chan error, 2)
			for range cap(ended) {
				conn, err := pool.Acquire(ctx)
				require.NoError(t, err)
				_, err = conn.Exec(ctx, "LISTEN news; "+insert)
				require.NoError(t, err)
				go func() {
					defer conn.Release()
					_, err := conn.Conn().WaitForNotification(ctx)
					if err == nil {
						_, err = conn.Exec(ctx, insert)
					}
					ended <- err
				}()
			}
			time.Sleep(10 * time.Millisecond)
			return func() error {
				_, _ = pool.Exec(ctx, "NOTIFY news")
				if err := <-ended; err == nil {
					return nil
				}
				return <-ended
			}
		},
		"a custom setting": func(t *testing.T) func() error {
			pool := postgres.Pool(t, notes)
			_, err := pool.Exec(ctx, "SELECT set_config($1, '7', false)", "app.tenant")
			require.NoError(t, err)
			return func() error { return pool.Ping(ctx) }
		},
		"a statement that was cancelled": func(t *testing.T) func() error {
			pool := postgres.Pool(t, notes)
			short, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
			defer cancel()
			_, err := pool.Exec(short, insert+"; SELECT pg_sleep(60)")
			require.ErrorIs(t, err, context.DeadlineExceeded)
			return func() error {
				_, err := pgx.Connect(ctx, pool.Config().ConnString())
				return err
			}
		},
		"a pool of its own": func(t *testing.T) func() error {
			pool, err := pgxpool.New(ctx, sqltest.URL(t, notes))
			require.NoError(t, err)
			_, err = pool.Exec(ctx, insert)
			require.NoError(t, err)
			return func() error {
				defer pool.Close()
				// The first try finds its connection cut, and the second makes a new one.
				_, _ = pool.Exec(ctx, insert)
				_, err := pool.Exec(ctx, insert)
				return err
			}
		},
	}
	for name, leak := range leaks {
		var use func() error
		require.True(t, t.Run(name, func(t *testing.T) { use = leak(t) }))
		assert.Error(t, use(), name)
		assertNew(t)
	}
}

func TestClosingAConnectionFreesItsLocks(t *testing.T) {
	pool := postgres.Pool(t, notes)
	conn, err := pool.Acquire(t.Context())
	require.NoError(t, err)
	_, err = conn.Exec(t.Context(), "SELECT pg_advisory_lock(1); BEGIN; LOCK note")
	require.NoError(t, err)
	require.NoError(t, conn.Hijack().Close(t.Context()))
	_, err = pool.Exec(t.Context(), "SET lock_timeout = '20s'; SELECT pg_advisory_lock(1) FROM note")
	assert.NoError(t, err)
}

func TestAPoolCopiesAndBatches(t *testing.T) {
	pool := postgres.Pool(t, notes)
	n, err := pool.CopyFrom(t.Context(), pgx.Identifier{"note"}, []string{"text"}, pgx.CopyFromSlice(3000, func(int) ([]any, error) {
		return []any{rand.Text()}, nil
	}))
	require.NoError(t, err)
	assert.EqualValues(t, 3000, n)
	var batch pgx.Batch
	batch.Queue("DELETE FROM note WHERE id > $1", 5)
	batch.Queue("SELECT count(*) FROM note").QueryRow(func(row pgx.Row) error { return row.Scan(&n) })
	require.NoError(t, pool.SendBatch(t.Context(), &batch).Close())
	assert.EqualValues(t, 5, n)
}

func TestPsqlReadsTheURL(t *testing.T) {
	out, err := exec.Command("psql", "-XAt", "-c", "SELECT text, current_setting('timezone') FROM note", sqltest.URL(t, notes)).CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Equal(t, "seed|UTC", strings.TrimSpace(string(out)))
}
