package locksteptest

import (
	"database/sql"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
)

// A race is code that two customers, 1 and 2, run at once. Then query must give want.
type race struct {
	broken, repaired func(a app, customer int) error
	query            string
	want             int
}

func (r race) eachOrder(t *testing.T, w way, code func(app, int) error) (orders int) {
	sqltest.EachOrder(t, w.config(), func(t *testing.T, d *sqltest.Database) {
		orders++
		var first, second error
		d.Together(w.does(&first, func(a app) error { return code(a, 1) }), w.does(&second, func(a app) error { return code(a, 2) }))
		if err := errors.Join(first, second); err != nil {
			t.Fatalf("a customer got an error; conflict=%t: %v", w.isConflict(err), err)
		}
		require.Equal(t, r.want, number(t, d, r.query), "the invariant")
	})
	return orders
}

// test expects the broken code to fail with symptom.
func (r race) test(t *testing.T, w way, symptom string) {
	t.Run("broken", func(t *testing.T) {
		failing(t, func() { r.eachOrder(t, w, r.broken) }, func(output string) {
			assert.Contains(t, output, symptom)
			assert.Len(t, subtests(t, output, "FAIL"), 1, output)
		})
	})
	t.Run("repaired", func(t *testing.T) { assert.Greater(t, r.eachOrder(t, w, r.repaired), 2) })
}

func deposit(a app, q querier, read string) error {
	cents, err := a.read(q, read, 1)
	if err != nil {
		return err
	}
	return a.exec(q, "UPDATE account SET cents = ? WHERE id = 1", cents+1)
}

var lostUpdate = race{
	broken: func(a app, _ int) error {
		return a.weakly(sql.LevelReadCommitted, func(q querier) error { return deposit(a, q, "SELECT cents FROM account WHERE id = ?") })
	},
	repaired: func(a app, _ int) error {
		return a.inTransaction(sql.LevelDefault, func(q querier) error { return deposit(a, q, "SELECT cents FROM account WHERE id = ? FOR UPDATE") })
	},
	query: "SELECT cents FROM account WHERE id = 1", want: 12,
}

func TestALostUpdate(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) { lostUpdate.test(t, w, "the invariant") })
}

// eachEngine is eachWay with one handle of each engine, for what costs more and does not depend on the handle.
func eachEngine(t *testing.T, test func(*testing.T, way)) {
	t.Parallel()
	for _, w := range ways {
		if w.handle == "DB" {
			t.Run(w.engine, func(t *testing.T) {
				t.Parallel()
				test(t, w)
			})
		}
	}
}

func TestWriteSkew(t *testing.T) {
	withdraw := func(a app, customer int) func(querier) error {
		return func(q querier) error {
			total, err := a.read(q, "SELECT sum(cents) FROM account")
			if err != nil || total < 15 {
				return err
			}
			return a.add(q, customer, -15)
		}
	}
	skew := race{
		broken: func(a app, customer int) error { return a.weakly(sql.LevelRepeatableRead, withdraw(a, customer)) },
		repaired: func(a app, customer int) error {
			return retry(a.isConflict, func() error { return a.inTransaction(sql.LevelSerializable, withdraw(a, customer)) })
		},
		query: "SELECT sum(cents) FROM account", want: 5,
	}
	eachEngine(t, func(t *testing.T, w way) { skew.test(t, w, "the invariant") })
}

func payOnce(a app, q querier) error {
	paid, err := a.read(q, "SELECT count(*) FROM payment WHERE request = ?", 7)
	if err != nil || paid > 0 {
		return err
	}
	return a.exec(q, "INSERT INTO payment VALUES (?)", 7)
}

func TestCheckThenInsert(t *testing.T) {
	twice := race{
		broken: func(a app, _ int) error { return payOnce(a, a.db) },
		repaired: func(a app, _ int) error {
			return a.inTransaction(sql.LevelDefault, func(q querier) error {
				if _, err := a.read(q, "SELECT id FROM account WHERE id = 1 FOR UPDATE"); err != nil {
					return err
				}
				return payOnce(a, q)
			})
		},
		query: "SELECT count(*) FROM payment", want: 1,
	}
	eachEngine(t, func(t *testing.T, w way) { twice.test(t, w, "the invariant") })
}

func TestADeadlock(t *testing.T) {
	touch := func(a app, q querier, first, second int) error {
		if err := a.add(q, first, 1); err != nil {
			return err
		}
		return a.add(q, second, 1)
	}
	deadlock := race{
		broken: func(a app, customer int) error {
			if a.engine == "sqlite" {
				// It has one lock for writing. Its deadlock is between two readers that both go on to write.
				return errors.Join(a.exec(a.db, "BEGIN; SELECT * FROM account"), touch(a, a.db, 1, 2), a.exec(a.db, "COMMIT"))
			}
			return a.inTransaction(sql.LevelDefault, func(q querier) error { return touch(a, q, customer, 3-customer) })
		},
		repaired: func(a app, _ int) error {
			return a.inTransaction(sql.LevelDefault, func(q querier) error { return touch(a, q, 1, 2) })
		},
		query: "SELECT sum(cents) FROM account", want: 24,
	}
	eachEngine(t, func(t *testing.T, w way) { deadlock.test(t, w, "conflict=true") })
}

func TestEveryOrderRunsOnce(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		seen := map[string]int{}
		sqltest.EachOrder(t, w.config(), func(t *testing.T, d *sqltest.Database) {
			// No lock is needed: only one function moves at a time.
			order, errs := "", make([]error, 3)
			sends := func(name string, times int) func(app) error {
				return func(a app) (err error) {
					for range times {
						_, err = a.read(a.db, "SELECT cents FROM account WHERE id = ?", 1)
						order += name
					}
					return err
				}
			}
			d.Together(w.does(&errs[0], sends("a", 2)), w.does(&errs[1], sends("b", 1)), w.does(&errs[2], sends("c", 1)))
			require.NoError(t, errors.Join(errs...))
			seen[order]++
		})
		assert.Len(t, seen, 12)
		for order, times := range seen {
			assert.Equal(t, 1, times, order)
		}
	})
}

func TestAFailureShowsItsOrderAndRunsAlone(t *testing.T) {
	t.Parallel()
	const shown = `: the statements of this order:
        A: SELECT cents FROM account WHERE id = ? [1]
        B: SELECT cents FROM account WHERE id = ? [1]
        A: UPDATE account SET cents = ? WHERE id = 1 [11]
        B: UPDATE account SET cents = ? WHERE id = 1 [11]
    to run only this one: go test -run '^TestAFailureShowsItsOrderAndRunsAlone$/^order-AB$'
`
	failing(t, func() { lostUpdate.eachOrder(t, onSQLite, lostUpdate.broken) }, func(output string) {
		assert.Contains(t, output, shown)
		assert.Contains(t, output, "races_test.go:")
		assert.Equal(t, []string{"order-first"}, subtests(t, output, "PASS"))

		alone := repeatAlone(t, output, "SQLTEST_VERBOSE=1")
		assert.Contains(t, alone, shown)
		assert.Empty(t, subtests(t, alone, "PASS"))
	}, "SQLTEST_VERBOSE=1")
}
