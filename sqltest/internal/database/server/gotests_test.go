//go:build integration

package server_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"flag"
	"os"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

var (
	pausedTests = flag.Int("paused", 12, "how many tests hold a database over their parallel subtests")
	pausedLimit = flag.String("paused-limit", "10", "SQLTEST_MAX_CONNECTIONS for them")
)

// onBothConfigs gives test a Config with an empty table, and the name of the application's driver.
func onBothConfigs(t *testing.T, test func(t *testing.T, config sqltest.Config, driver string)) {
	files := fstest.MapFS{"1.sql": {Data: []byte("CREATE TABLE t (n int)")}}
	for name, driver := range map[string]string{"postgres": "pgx", "mysql": "mysql"} {
		t.Run(name, func(t *testing.T) {
			use(t, name)
			test(t, sqltest.Config{Engine: name, FS: files, Migrations: "1.sql"}, driver)
		})
	}
}

func openURL(t *testing.T, driver, url string) *sql.DB {
	db, err := sql.Open(driver, url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func countRows(t *testing.T, db *sql.DB) (n int) {
	t.Helper()
	require.NoError(t, db.QueryRowContext(t.Context(), "SELECT count(*) FROM t").Scan(&n))
	return n
}

func TestTestsHoldADatabaseOverParallelSubtests(t *testing.T) {
	const variable = "SQLTEST_MAX_CONNECTIONS"
	require.NoError(t, os.Setenv(variable, *pausedLimit)) //nolint:usetesting // t.Setenv rules out parallel subtests.
	defer os.Unsetenv(variable)
	onBothConfigs(t, func(t *testing.T, config sqltest.Config, driver string) {
		for i := range *pausedTests {
			t.Run("", func(t *testing.T) {
				t.Parallel()
				d := sqltest.New(t, config)
				exec := func(sql string) error {
					_, err := d.DB().ExecContext(t.Context(), sql)
					return err
				}
				switch {
				case i%3 == 1:
					own := openURL(t, driver, d.URL())
					exec = func(sql string) error {
						_, err := own.ExecContext(t.Context(), sql)
						return err
					}
				case i%3 == 2 && config.Engine == "postgres":
					exec = func(sql string) error {
						_, err := postgres.PoolOf(d).Exec(t.Context(), sql+" RETURNING $1::int", 1)
						return err
					}
				}
				// This leaves an idle connection in the pool.
				require.NoError(t, exec("INSERT INTO t VALUES (1)"))
				t.Cleanup(func() {
					var n int
					require.NoError(t, d.DB().QueryRowContext(context.Background(), "SELECT count(*) FROM t").Scan(&n))
					assert.Equal(t, 3, n)
				})
				for range 2 {
					t.Run("", func(t *testing.T) {
						t.Parallel()
						require.NoError(t, exec("INSERT INTO t VALUES (1)"))
					})
				}
			})
		}
	})
}

func TestOpenTransactionsThatHoldEveryConnection(t *testing.T) {
	t.Setenv("SQLTEST_MAX_CONNECTIONS", "5")
	ended := make(chan error)
	for _, name := range []string{"postgres", "mysql"} {
		use(t, name)
		config := sqltest.Config{Engine: name}
		_, err := sqltest.DB(t, config).BeginTx(t.Context(), nil)
		require.NoError(t, err)
		go func() {
			_, _, err := sqltest.NewDatabase(t.Context(), config)
			ended <- err
		}()
	}
	for range 2 {
		assert.ErrorContains(t, <-ended, "so waiting would not end: tests may have 5, and 1 tests of this package hold 1")
	}
}

func TestAURLThatLeadsStraightToTheServer(t *testing.T) {
	t.Setenv("SQLTEST_URL_VIA", "server")
	onBothConfigs(t, func(t *testing.T, config sqltest.Config, driver string) {
		url, discard, err := sqltest.NewDatabase(t.Context(), config)
		require.NoError(t, err)
		other, discardOther, err := sqltest.NewDatabase(t.Context(), config)
		require.NoError(t, err)
		defer func() { require.NoError(t, discardOther()) }()
		assert.Equal(t, databaseName.ReplaceAllString(url, ""), databaseName.ReplaceAllString(other, ""), "a relay would have a port of its own")

		app := openURL(t, driver, url)
		_, err = app.ExecContext(t.Context(), "INSERT INTO t VALUES (1)")
		require.NoError(t, err)
		require.NoError(t, discard())
		assert.Zero(t, countRows(t, sqltest.DB(t, config)))
		for range 2 {
			_, err = app.ExecContext(t.Context(), "INSERT INTO t VALUES (1)")
			require.Error(t, err)
		}
	})
}

func TestASetupThatTimedOutCanWriteNowhere(t *testing.T) {
	t.Setenv("SQLTEST_TIMEOUT", "300ms")
	onBothConfigs(t, func(t *testing.T, config sqltest.Config, driver string) {
		late := make(chan *sql.DB, 1)
		keepGoing := func(ctx context.Context, db *sql.DB) error { //nolint:unparam // It is a setup, which claims success after its time.
			_, _ = db.ExecContext(context.WithoutCancel(ctx), "INSERT INTO t VALUES (1)")
			late <- db
			<-ctx.Done()
			time.Sleep(50 * time.Millisecond)
			return nil
		}
		withDB, withURL := rand.Text(), rand.Text()
		sqltest.Setup(withDB, keepGoing)
		sqltest.SetupURL(withURL, func(ctx context.Context, url string) error { return keepGoing(ctx, openURL(t, driver, url)) })
		for _, name := range []string{withDB, withURL} {
			slow := config
			slow.Migrations += " go:" + name
			_, _, err := sqltest.NewDatabase(t.Context(), slow)
			require.ErrorContains(t, err, "300ms")

			next := sqltest.DB(t, config)
			_, err = (<-late).ExecContext(t.Context(), "INSERT INTO t VALUES (2)")
			require.Error(t, err)
			assert.Zero(t, countRows(t, next))
		}
	})
}
