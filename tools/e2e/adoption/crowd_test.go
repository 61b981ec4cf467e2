//go:build integration

package adoption

import (
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// crowd has 200 tests that close nothing, and two that wait for a connection that they hold.
const crowd = `package app

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

var config = sqltest.Config{Engine: "postgres", Migrations: "m", Fixtures: "t.csv"}

func TestCrowd(t *testing.T) {
	ctx := context.Background()
	for i := range 200 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			var pool *pgxpool.Pool
			if i%4 == 0 {
				pool, _ = pgxpool.New(ctx, sqltest.URL(t, config))
			} else {
				pool = postgres.Pool(t, config)
			}
			var id int
			err := pool.QueryRow(ctx, "INSERT INTO t DEFAULT VALUES RETURNING id").Scan(&id)
			if err != nil || id != 8 {
				t.Fatal(id, err)
			}
			if i%5 == 0 {
				tx, err := pool.Begin(ctx)
				if err != nil {
					t.Fatal(err)
				}
				tx.Exec(ctx, "DELETE FROM t")
			}
		})
	}
}

var one = sqltest.Config{Engine: "postgres", Connections: 1}

func TestStuckDB(t *testing.T) {
	t.Parallel()
	db := sqltest.DB(t, one)
	db.Begin()
	db.Exec("SELECT 1")
}

func TestStuckPool(t *testing.T) {
	t.Parallel()
	pool := postgres.Pool(t, one)
	pool.Begin(context.Background())
	pool.Exec(context.Background(), "SELECT 1")
}
`

// startServer starts a PostgreSQL whose connections and databases are this test's alone.
func startServer(t *testing.T, app *testenv.Module) (url string) {
	t.Helper()
	script := filepath.Join(testenv.Root(), ".ci", "servers")
	dir, status := app.Run(script, "folder")
	require.Zero(t, status, dir)
	dir = strings.TrimSpace(dir)
	t.Cleanup(func() { app.Run(script, "stop", dir) })
	out, status := app.Run("bash", "-c", `"$0" start "$1" >"$1/out" 2>&1 && . "$1/env" && printf %s "$SQLTEST_POSTGRES_URL" || ! cat "$1/out"`, script, dir)
	require.Zero(t, status, out)
	return out
}

func TestPoolsThatAreLeftOpenOrUsedUp(t *testing.T) {
	t.Parallel()
	app := testenv.NewModule(t)
	url := startServer(t, app)
	app.Env = []string{"SQLTEST_POSTGRES_URL=" + url}
	app.Write("app_test.go", crowd)
	app.Write("m/1.sql", "CREATE TABLE t (id serial PRIMARY KEY)")
	app.Write("t.csv", "id\n7")
	app.Go("test", "-c", "-vet=off", "-ldflags=-s -w", "-o", "app.test")

	// To the server, four packages are four processes.
	var packages sync.WaitGroup
	for range 4 {
		packages.Go(func() {
			out, err := app.Command("./app.test", "-test.v", "-test.run=Crowd", "-test.parallel=200", "-test.timeout=8m").CombinedOutput()
			assert.NoError(t, err, "%s", out)
			assert.Equal(t, 200, strings.Count(string(out), "--- PASS: TestCrowd/"))
		})
	}
	packages.Wait()

	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	var limit string
	var left, templates int
	// The template of the migrations is kept for the next run, and takes no connections.
	require.NoError(t, conn.QueryRow(t.Context(), `SELECT current_setting('max_connections'), count(*) FILTER (WHERE datallowconn),
		count(*) FILTER (WHERE NOT datallowconn) FROM pg_database WHERE datname LIKE 'sqltest%'`).Scan(&limit, &left, &templates))
	assert.Equal(t, "100", limit)
	assert.Zero(t, left)
	assert.Equal(t, 1, templates)

	app.Env = append(app.Env, "SQLTEST_TIMEOUT=1s")
	out, _ := app.Run("./app.test", "-test.run=Stuck", "-test.timeout=2m")
	assert.Equal(t, 2, strings.Count(out, "error: the test waited 1s (SQLTEST_TIMEOUT) for a connection, since all 1 of its pool were in use"), out)
	assert.Contains(t, out, "Config.Connections")
}
