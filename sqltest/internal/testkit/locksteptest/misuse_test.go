package locksteptest

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	_ "github.com/ncruces/go-sqlite3/driver"
	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest"
)

func sends(statements ...string) func(*sqltest.Database) {
	return func(own *sqltest.Database) {
		for _, statement := range statements {
			_, _ = own.DB().Exec(statement)
		}
	}
}

func TestWhatWouldProveNothingOrHangFails(t *testing.T) {
	t.Parallel()
	type database = sqltest.Database
	one, runs := sends("SELECT 1"), 0
	for name, c := range map[string]struct {
		each func(*testing.T, sqltest.Config, func(*testing.T, *database))
		body func(*testing.T, *database)
		want []string
	}{
		"no Together": {sqltest.EachOrder, func(*testing.T, *database) {}, []string{"misuse_test.go:", "never called d.Together"}},
		"no Faulty":   {sqltest.EachFault, func(*testing.T, *database) {}, []string{"never called d.Faulty"}},
		"the other method": {sqltest.EachFault, func(_ *testing.T, d *database) { d.Together(one, one) },
			[]string{"Together works only on the Database that sqltest.EachOrder gives"}},
		"no functions": {sqltest.EachOrder, func(_ *testing.T, d *database) { d.Together() }, []string{"Together has no functions"}},
		"the body's handle": {sqltest.EachOrder, func(_ *testing.T, d *database) { d.Together(one, func(*database) { one(d) }) },
			[]string{"function B sent nothing through its own handles"}},
		"only a ping": {sqltest.EachFault, func(_ *testing.T, d *database) { d.Faulty(func(own *database) { _ = own.DB().Ping() }) },
			[]string{"the function sent nothing through its own handles"}},
		"parallel": {sqltest.EachOrder, func(t *testing.T, d *database) {
			t.Parallel()
			d.Together(one, one)
		}, []string{"must not call t.Parallel"}},
		"a panic": {sqltest.EachOrder, func(_ *testing.T, d *database) { d.Together(one, func(*database) { panic("oh") }) },
			[]string{"function B panicked: oh", "misuse_test.go:"}},
		"FailNow": {sqltest.EachOrder, func(t *testing.T, d *database) { d.Together(one, func(*database) { t.Fatal("gave up") }) },
			[]string{"gave up"}},
		"too many orders": {sqltest.EachOrder, func(_ *testing.T, d *database) { d.Together(one, one, one, one) },
			[]string{"more than the limit of 10 orders"}},
		"other statements": {sqltest.EachOrder, func(_ *testing.T, d *database) {
			runs++
			d.Together(one, sends(fmt.Sprint("SELECT ", runs)))
		}, []string{"function B sends other statements for the same order", "before: SELECT 1", "now:    SELECT 2"}},
		"other statements under a fault": {sqltest.EachFault, func(_ *testing.T, d *database) {
			runs++
			d.Faulty(sends(fmt.Sprint("SELECT ", runs)))
		}, []string{"this fault never happened", "not sent: SELECT 1"}},
		"polling": {sqltest.EachOrder, func(_ *testing.T, d *database) {
			d.Together(func(own *database) {
				for n := 0; n == 0; {
					_ = own.DB().QueryRow("SELECT count(*) FROM payment").Scan(&n)
				}
			}, sends("INSERT INTO payment VALUES (1)"))
		}, []string{"the limit of 1000 statements", "… and 800 more"}},
		"a mutex": {sqltest.EachOrder, func(_ *testing.T, d *database) {
			var mu sync.Mutex
			locked := func(own *database) {
				mu.Lock()
				defer mu.Unlock()
				one(own)
			}
			d.Together(locked, locked)
		}, []string{"function B waits for something other than its own statements", "sync.Mutex.Lock", "misuse_test.go:"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			env := []string{"SQLTEST_MAX_ORDERS=10"}
			if name == "polling" {
				// On a starved machine, the time limit would come before the limit of statements.
				env = append(env, "SQLTEST_TIMEOUT=100s")
			}
			failing(t, func() { c.each(t, onSQLite.config(), c.body) }, func(output string) {
				for _, want := range c.want {
					assert.Contains(t, output, want)
				}
			}, env...)
		})
	}
}

func TestALockThatIsNeverReleased(t *testing.T) {
	eachEngine(t, func(t *testing.T, w way) {
		const update = "UPDATE account SET cents = 0"
		failing(t, func() {
			sqltest.EachOrder(t, w.config(), func(_ *testing.T, d *sqltest.Database) {
				d.Together(sends("BEGIN", update), sends(update))
			})
		}, func(output string) {
			assert.Contains(t, output, "function A has returned")
			assert.Contains(t, output, "function B waits for a lock in "+update)
			assert.Contains(t, output, "B: "+update+" -- waits for a lock")
			assert.NotContains(t, output, "left running")
		})
	})
}

func TestStringsAndSavepointsMayDifferBetweenRuns(t *testing.T) {
	t.Parallel()
	runs := 0
	sqltest.EachOrder(t, onSQLite.config(), func(_ *testing.T, d *sqltest.Database) {
		runs++
		d.Together(sends(fmt.Sprintf("SELECT 'key %d'", runs)), sends(fmt.Sprint("SAVEPOINT sp", runs), fmt.Sprint("RELEASE sp", runs)))
	})
	assert.Equal(t, 3, runs)
}

func TestTheOrdersOfTwoCallsMultiply(t *testing.T) {
	t.Parallel()
	one, runs := sends("SELECT 1"), 0
	sqltest.EachOrder(t, onSQLite.config(), func(_ *testing.T, d *sqltest.Database) {
		runs++
		d.Together(one, one)
		d.Together(one, one)
	})
	assert.Equal(t, 4, runs)
}

func TestAnotherSQLiteDriver(t *testing.T) {
	t.Parallel()
	config := onSQLite.config()
	config.Driver = "sqlite3"
	const update = "UPDATE account SET cents = cents + 1 WHERE id = 1"
	runs := 0
	sqltest.EachOrder(t, config, func(t *testing.T, d *sqltest.Database) {
		runs++
		d.Together(sends("BEGIN IMMEDIATE; "+update, "COMMIT"), sends(update))
		assert.Equal(t, 12, number(t, d, "SELECT cents FROM account WHERE id = 1"))
	})
	assert.Equal(t, 3, runs)
	sqltest.EachFault(t, config, func(t *testing.T, d *sqltest.Database) {
		var err error
		d.Faulty(func(own *sqltest.Database) { _, err = own.DB().Exec(update) })
		assert.Equal(t, strings.Contains(t.Name(), "conflict"), onSQLite.isConflict(err), "%v", err)
	})
}

func TestMoreFunctionsThanConnections(t *testing.T) {
	eachEngine(t, func(t *testing.T, w way) {
		config := w.config()
		config.Connections = 1
		insert := sends("INSERT INTO payment VALUES (1)")
		sqltest.EachOrder(t, config, func(t *testing.T, d *sqltest.Database) {
			d.Together(insert, insert, insert)
			assert.Equal(t, 3, number(t, d, "SELECT count(*) FROM payment"))
		})
	})
}

func TestAFunctionMaySendWhileItReadsRows(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		// The rows are too many for the buffers on their way, so the statement has not ended when the next one comes.
		const wide = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900) SELECT i, '%09000d' FROM n`
		runs := 0
		sqltest.EachOrder(t, w.config(), func(t *testing.T, d *sqltest.Database) {
			runs++
			var err error
			d.Together(w.does(&err, func(a app) error {
				rows, err := a.db.Query(fmt.Sprintf(wide, 0)) //nolint:rowserrcheck // They are left unread on purpose.
				if err != nil {
					return err
				}
				defer rows.Close()
				rows.Next()
				_, err = a.read(a.db, "SELECT 1")
				return err
			}), sends("SELECT 1"))
			assert.NoError(t, err)
		})
		assert.Equal(t, 3, runs)
	})
}
