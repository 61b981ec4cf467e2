//go:build integration

package locksteptest

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"testing"
	"time"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

var onPostgres = way{"postgres", "DB", throughDB, isPostgresConflict}

func init() {
	ways = append(ways, onPostgres,
		way{"postgres", "Pool", throughPool, isPostgresConflict},
		way{"postgres", "URL", throughURL("pgx"), isPostgresConflict},
		way{"mysql", "DB", throughDB, isMySQLConflict},
		way{"mysql", "URL", throughURL("mysql"), isMySQLConflict})
	// The driver logs each connection that is lost.
	_ = mysqldriver.SetLogger(&mysqldriver.NopLogger{})
}

func throughPool(d *sqltest.Database) (*sql.DB, func()) {
	db := stdlib.OpenDBFromPool(postgres.PoolOf(d))
	return db, func() { _ = db.Close() }
}

func throughURL(driver string) func(*sqltest.Database) (*sql.DB, func()) {
	return func(d *sqltest.Database) (*sql.DB, func()) {
		db, err := sql.Open(driver, d.URL())
		if err != nil {
			panic(err)
		}
		return db, func() { _ = db.Close() }
	}
}

func isPostgresConflict(err error) bool {
	own, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (own.Code == "40001" || own.Code == "40P01")
}

func isMySQLConflict(err error) bool {
	own, ok := errors.AsType[*mysqldriver.MySQLError](err)
	const deadlock, changedSinceRead = 1213, 1020
	return ok && (own.Number == deadlock || own.Number == changedSinceRead)
}

func addInABatch(own *sqltest.Database) error {
	var batch pgx.Batch
	batch.Queue("UPDATE account SET cents = cents + $1 WHERE id = 1", 1)
	batch.Queue("UPDATE account SET cents = cents + $1 WHERE id = 2", 1)
	return postgres.PoolOf(own).SendBatch(context.Background(), &batch).Close()
}

func TestTheStatementsOfABatchAreOrdered(t *testing.T) {
	t.Parallel()
	runs := 0
	sqltest.EachOrder(t, onPostgres.config(), func(t *testing.T, d *sqltest.Database) {
		runs++
		add := func(own *sqltest.Database) { assert.NoError(t, addInABatch(own)) }
		d.Together(add, add)
		assert.Equal(t, 24, number(t, d, "SELECT sum(cents) FROM account"))
	})
	// The second starts after the first one's end, or blocks after its first statement.
	assert.Equal(t, 4, runs)
}

func TestABatchFailsAsAWhole(t *testing.T) {
	t.Parallel()
	sqltest.EachFault(t, onPostgres.config(), func(t *testing.T, d *sqltest.Database) {
		d.Faulty(func(own *sqltest.Database) { _ = addInABatch(own) })
		want := 20
		if strings.Contains(t.Name(), "no-fault") || strings.Contains(t.Name(), "2-lost-after") {
			want = 22
		}
		assert.Equal(t, want, number(t, d, "SELECT sum(cents) FROM account"))
	})
}

func TestOwnURLAlwaysLeadsThroughTheRelay(t *testing.T) {
	t.Setenv("SQLTEST_URL_VIA", "server")
	w := way{"postgres", "URL", throughURL("pgx"), isPostgresConflict}
	assert.Greater(t, lostUpdate.eachOrder(t, w, lostUpdate.repaired), 2)
}

// TestOrdersAgainstPlainTests checks the number of orders, and only logs their cost. No benchmark can, since EachOrder needs a *testing.T.
func TestOrdersAgainstPlainTests(t *testing.T) {
	apart := func(a app, customer int) error {
		return a.inTransaction(sql.LevelDefault, func(q querier) error {
			if _, err := a.read(q, "SELECT cents FROM account WHERE id = ?", customer); err != nil {
				return err
			}
			return a.add(q, customer, 1)
		})
	}
	for name, c := range map[string]struct {
		race
		orders int
	}{
		"apart":    {race{repaired: apart, query: "SELECT sum(cents) FROM account", want: 22}, 70},
		"blocking": {lostUpdate, 24},
	} {
		t.Run(name, func(t *testing.T) {
			plain := func(t *testing.T) {
				d := sqltest.New(t, onPostgres.config())
				for customer := 1; customer <= 2; customer++ {
					require.NoError(t, c.repaired(app{d.DB(), onPostgres}, customer))
				}
				require.Equal(t, c.want, number(t, d, c.query))
			}
			t.Run("warm-up", plain)
			began := time.Now()
			for range c.orders {
				t.Run("plain", plain)
			}
			plainTime, began := time.Since(began), time.Now()
			assert.Equal(t, c.orders, c.eachOrder(t, onPostgres, c.repaired))
			t.Logf("an order takes %.2f times the %v of a plain test", float64(time.Since(began))/float64(plainTime), plainTime/time.Duration(c.orders))
		})
	}
}
