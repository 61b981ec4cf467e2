// The same hand-written tests, on each way to get a database. The benchmark
// builds them in a module of its own, so that pgtestdb is no dependency of ours.
package handles

import (
	"cmp"
	"database/sql"
	"os"
	"strings"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

var config = sqltest.Config{Engine: cmp.Or(os.Getenv("BENCH_ENGINE"), "postgres"), Migrations: "migrations"}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// each runs every line of cases.txt as a parallel test: its writes, and then its query.
func each(t *testing.T, run func(t *testing.T, writes []string, query string) string) {
	script, err := os.ReadFile("cases.txt")
	check(t, err)
	for line := range strings.Lines(string(script)) {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			parts := strings.Split(strings.TrimSpace(line), ";")
			last := len(parts) - 1
			if got := run(t, parts[:last-1], parts[last-1]); got != parts[last] {
				t.Errorf("got %s, want %s", got, parts[last])
			}
		})
	}
}

func eachWithDB(t *testing.T, open func(*testing.T) *sql.DB) {
	each(t, func(t *testing.T, writes []string, query string) (got string) {
		db := open(t)
		for _, statement := range writes {
			_, err := db.Exec(statement)
			check(t, err)
		}
		check(t, db.QueryRow(query).Scan(&got))
		return got
	})
}

func TestDB(t *testing.T) {
	eachWithDB(t, func(t *testing.T) *sql.DB { return sqltest.DB(t, config) })
}

func TestURL(t *testing.T) {
	eachWithDB(t, func(t *testing.T) *sql.DB {
		db, err := sql.Open("pgx", sqltest.URL(t, config))
		check(t, err)
		t.Cleanup(func() { check(t, db.Close()) })
		return db
	})
}

func TestPool(t *testing.T) {
	each(t, func(t *testing.T, writes []string, query string) (got string) {
		pool := postgres.Pool(t, config)
		for _, statement := range writes {
			_, err := pool.Exec(t.Context(), statement)
			check(t, err)
		}
		check(t, pool.QueryRow(t.Context(), query).Scan(&got))
		return got
	})
}

// TestThreeConnections holds three connections at once, and sends its statements to them in turn.
func TestThreeConnections(t *testing.T) {
	each(t, func(t *testing.T, writes []string, query string) (got string) {
		db := sqltest.DB(t, config)
		var conns [3]*sql.Conn
		for i := range conns {
			conn, err := db.Conn(t.Context())
			check(t, err)
			defer conn.Close()
			conns[i] = conn
		}
		for i, statement := range writes {
			_, err := conns[i%len(conns)].ExecContext(t.Context(), statement)
			check(t, err)
		}
		check(t, conns[0].QueryRowContext(t.Context(), query).Scan(&got))
		return got
	})
}
