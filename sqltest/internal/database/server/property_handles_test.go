//go:build integration

package server_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"os"
	"strconv"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

// A handleSuite has tests act through each handle in turn, and looks at the database that the next test gets.
type handleSuite struct {
	generator
	dialect engine.Dialect
	config  sqltest.Config
	// driver is the application's own, and sleep a statement that outlasts any test.
	driver, sleep string
	// leftovers are the goroutines that tests have left running.
	leftovers sync.WaitGroup
}

// A handle calls use with a pool that it has made in one of the ways. It closes nothing that the test would not.
type handle func(t *testing.T, s *handleSuite, use func(*sql.DB))

var handleKinds = []handle{
	func(t *testing.T, s *handleSuite, use func(*sql.DB)) { use(sqltest.DB(t, s.config)) },
	func(t *testing.T, s *handleSuite, use func(*sql.DB)) { use(s.open(t, sqltest.URL(t, s.config))) },
	func(t *testing.T, s *handleSuite, use func(*sql.DB)) {
		config := s.config
		config.Driver = s.driver
		use(sqltest.New(t, config).DB())
	},
	func(t *testing.T, s *handleSuite, use func(*sql.DB)) {
		url, discard, err := sqltest.NewDatabase(t.Context(), s.config)
		require.NoError(t, err)
		use(s.open(t, url))
		require.NoError(t, discard())
	},
	func(t *testing.T, s *handleSuite, use func(*sql.DB)) {
		name, config := rand.Text(), s.config
		sqltest.SetupURL(name, func(_ context.Context, url string) error {
			use(s.open(t, url))
			// A setup that fails gives its database back, where one that succeeds would turn it into a snapshot.
			return errors.New("on purpose")
		})
		config.Migrations += " go:" + name
		_, _, err := sqltest.NewDatabase(t.Context(), config)
		require.ErrorContains(t, err, "on purpose")
	},
}

func pgxPool(t *testing.T, s *handleSuite, use func(*sql.DB)) {
	use(stdlib.OpenDBFromPool(postgres.PoolOf(sqltest.New(t, s.config))))
}

func (s *handleSuite) open(t *testing.T, url string) *sql.DB {
	db, err := sql.Open(s.driver, url)
	assert.NoError(t, err)
	return db
}

// TestRestoresAreInvisibleThroughEachHandle runs SQLTEST_SEED, or else a fixed seed.
func TestRestoresAreInvisibleThroughEachHandle(t *testing.T) {
	seed, _ := strconv.ParseUint(os.Getenv("SQLTEST_SEED"), 10, 64)
	random := mathrand.New(mathrand.NewPCG(seed, 12))
	t.Run("postgres", func(t *testing.T) {
		s := &handleSuite{generator: generator{random, postgresWords}, dialect: engine.PostgreSQL, driver: "pgx", sleep: "SELECT pg_sleep(600)"}
		s.run(t, "postgres", append([]handle{pgxPool}, handleKinds...))
	})
	t.Run("mysql", func(t *testing.T) {
		s := &handleSuite{generator: generator{random, mysqlWords}, dialect: engine.MySQL, driver: "mysql", sleep: "DO SLEEP(600)"}
		s.run(t, "mysql", handleKinds)
	})
}

func (s *handleSuite) run(t *testing.T, name string, kinds []handle) {
	restores := canRestore(t, name)
	schema, observer := s.schema(), s.observer()
	s.config = sqltest.Config{Engine: name, Migrations: "m", FS: fstest.MapFS{"m/1.sql": {Data: []byte(schema)}}}
	defer s.leftovers.Wait()

	var want []string
	t.Run("fresh", func(t *testing.T) {
		t.Setenv("SQLTEST_FRESH", "1")
		want, _ = s.observe(t, observer)
	})
	require.Greater(t, len(want), 2*tableCount)

	copies := map[string]bool{}
	for i, act := range s.Perm(len(s.acts)) {
		script := s.fill(s.acts[act], s.IntN(tableCount))
		t.Run("acts", func(t *testing.T) {
			kinds[i%len(kinds)](t, s, func(db *sql.DB) { s.act(t, db, script) })
		})
		t.Run("looks", func(t *testing.T) {
			got, copyName := s.observe(t, observer)
			copies[copyName] = true
			require.Equal(t, want, got, "after handle %d ran\n%s\non\n%s", i%len(kinds), script, schema)
		})
	}
	t.Logf("%d acts took %d copies", len(s.acts), len(copies))
	if restores {
		assert.Less(t, len(copies), len(s.acts)*2/3, "many tests must take the path that is under test")
	}
}

// act runs script on one of two connections, and leaves as much behind as a careless test could.
func (s *handleSuite) act(t *testing.T, db *sql.DB, script string) {
	ctx := context.Background()
	var conns [2]*sql.Conn
	for i := range conns {
		var err error
		if conns[i], err = db.Conn(ctx); !assert.NoError(t, err) {
			return
		}
	}
	conn := conns[s.IntN(len(conns))]
	for statement := range sqltext.Split(s.dialect, script) {
		// Some acts are meant to fail.
		_, _ = conn.ExecContext(ctx, statement)
	}

	const write = "INSERT INTO log (what) VALUES ('late')"
	switch s.IntN(3) {
	case 0:
		short, cancel := context.WithTimeout(ctx, 5*time.Millisecond)
		defer cancel()
		_, err := db.ExecContext(short, write+"; "+s.sleep)
		assert.Error(t, err)
	case 1:
		s.leftovers.Go(func() { _, _ = db.ExecContext(ctx, s.sleep+"; "+write) })
	}
	s.leftovers.Go(func() {
		// It goes on, and connects anew, well into the next test.
		for failures := 0; failures < 20; time.Sleep(time.Millisecond) {
			if _, err := db.ExecContext(ctx, write); err != nil {
				failures++
			}
		}
		for _, c := range conns {
			_ = c.Close()
		}
		_ = db.Close()
	})
	time.Sleep(time.Duration(s.IntN(3000)) * time.Microsecond)
}

// observe returns all that a test can see on each of three connections, and the name of its database.
func (s *handleSuite) observe(t *testing.T, observer string) (lines []string, name string) {
	db := sqltest.DB(t, s.config)
	for _, script := range []string{observer, s.lookAround, s.lookAround} {
		conn, err := db.Conn(t.Context())
		require.NoError(t, err)
		defer conn.Close()
		for statement := range sqltext.Split(s.dialect, script) {
			lines = append(lines, rowsOf(t, conn, statement)...)
		}
		query := map[engine.Dialect]string{engine.PostgreSQL: "SELECT current_database()", engine.MySQL: "SELECT DATABASE()"}[s.dialect]
		require.NoError(t, conn.QueryRowContext(t.Context(), query).Scan(&name))
	}
	return lines, name
}

func rowsOf(t *testing.T, conn *sql.Conn, statement string) (lines []string) {
	rows, err := conn.QueryContext(t.Context(), statement)
	require.NoError(t, err, statement)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(t, err)
	for rows.Next() {
		values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		require.NoError(t, rows.Scan(targets...))
		lines = append(lines, fmt.Sprint(values))
	}
	require.NoError(t, rows.Err(), statement)
	return lines
}
