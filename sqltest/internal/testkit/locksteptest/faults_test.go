package locksteptest

import (
	"database/sql"
	"errors"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
)

// eachFaultOf expects code to move 8 cents at most once, and once if it says so.
func eachFaultOf(t *testing.T, w way, code func(app) error) {
	sqltest.EachFault(t, w.config(), func(t *testing.T, d *sqltest.Database) {
		var err error
		d.Faulty(w.does(&err, code))
		require.Equal(t, 20, number(t, d, "SELECT sum(cents) FROM account"))
		allowed := []int{18}
		if err != nil {
			allowed = append(allowed, 10)
		}
		require.Contains(t, allowed, number(t, d, "SELECT cents FROM account WHERE id = 2"))
	})
}

func transfer(a app, from, to querier) error {
	if err := a.add(to, 2, 8); err != nil {
		return err
	}
	return a.add(from, 1, -8)
}

func always(error) bool { return true }

func TestFaultyCodeIsFound(t *testing.T) {
	mistakes := map[string]struct {
		code    func(app) error
		failsAt []string
	}{
		"a write outside its transaction": {func(a app) error {
			if err := a.add(a.db, 2, 8); err != nil {
				return err
			}
			return a.inTransaction(sql.LevelDefault, func(q querier) error { return a.add(q, 1, -8) })
		}, []string{"1-lost-after-update", "3-conflict-update", "4-lost-before-commit"}},
		"an ignored commit": {func(a app) error {
			workErr := sql.ErrTxDone
			_ = a.inTransaction(sql.LevelDefault, func(q querier) error {
				workErr = transfer(a, q, q)
				return workErr
			})
			return workErr
		}, []string{"4-conflict-commit", "4-lost-before-commit"}},
		"a retry that pays twice": {func(a app) error {
			return retry(always, func() error {
				return a.inTransaction(sql.LevelDefault, func(q querier) error { return transfer(a, q, q) })
			})
		}, []string{"4-lost-after-commit"}},
	}
	eachWay(t, func(t *testing.T, w way) {
		for name, mistake := range mistakes {
			t.Run(name, func(t *testing.T) {
				failing(t, func() { eachFaultOf(t, w, mistake.code) }, func(output string) {
					assert.Contains(t, subtests(t, output, "PASS"), "no-fault", output)
					failed := strings.ToLower(strings.Join(subtests(t, output, "FAIL"), " "))
					for _, want := range mistake.failsAt {
						assert.Contains(t, failed, want)
					}
				})
			})
		}
	})
}

func TestRepairedCodePassesEveryFault(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		eachFaultOf(t, w, func(a app) error {
			err := retry(always, func() error {
				return a.inTransaction(sql.LevelDefault, func(q querier) error {
					paid, err := a.read(q, "SELECT count(*) FROM payment")
					if err != nil || paid > 0 {
						return err
					}
					if err := a.exec(q, "INSERT INTO payment VALUES (7)"); err != nil {
						return err
					}
					return transfer(a, q, q)
				})
			})
			assert.NoError(t, err, "one fault is not too much for it")
			return err
		})
	})
}

func TestEachFaultDoesWhatItsNameSays(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		var names []string
		sqltest.EachFault(t, w.config(), func(t *testing.T, d *sqltest.Database) {
			var err error
			d.Faulty(w.does(&err, func(a app) error {
				return a.inTransaction(sql.LevelDefault, func(q querier) error { return a.exec(q, "INSERT INTO payment VALUES (?)", 7) })
			}))
			name := strings.ToLower(path.Base(t.Name()))
			names = append(names, name)
			isConflict := strings.Contains(name, "conflict")
			assert.Equal(t, isConflict, w.isConflict(err), "%v", err)
			isStored := number(t, d, "SELECT count(*) FROM payment") == 1
			// database/sql may begin again on another connection.
			if !strings.HasPrefix(name, "1-lost") {
				assert.Equal(t, name == "no-fault", err == nil, "%v", err)
			}
			assert.Equal(t, err == nil || name == "3-lost-after-commit", isStored)
		})
		for _, want := range []string{
			"2-conflict-insert_into_payment", "2-lost-before-insert_into_payment", "2-lost-after-insert_into_payment",
			"3-conflict-commit", "3-lost-before-commit", "3-lost-after-commit",
		} {
			assert.Contains(t, strings.Join(names, " "), want)
		}
	})
}

func TestAFailureShowsItsFaultAndRunsAlone(t *testing.T) {
	t.Parallel()
	const shown = `: the statements of this run:
        UPDATE account SET cents = cents + ? WHERE id = ? -- FAULT: the connection is lost after this has taken effect
    to run only this one: `
	failing(t, func() {
		eachFaultOf(t, onSQLite, func(a app) error { return transfer(a, a.db, a.db) })
	}, func(output string) {
		assert.Contains(t, output, shown)

		alone := repeatAlone(t, output)
		assert.Contains(t, alone, shown)
		assert.Equal(t, []string{"1-lost-after-UPDATE_account_SET_cents_cents_WHERE_id"}, subtests(t, alone, "FAIL"))
		assert.Empty(t, subtests(t, alone, "PASS"))
	})
}

func TestOnlyOwnHandlesFail(t *testing.T) {
	t.Parallel()
	runs := 0
	sqltest.EachFault(t, onSQLite.config(), func(t *testing.T, d *sqltest.Database) {
		runs++
		var err error
		d.Faulty(func(own *sqltest.Database) {
			_, before := d.DB().Exec("DELETE FROM payment")
			_, _ = own.DB().Exec("DELETE FROM payment")
			_, after := d.DB().Exec("DELETE FROM payment")
			err = errors.Join(before, after)
		})
		assert.NoError(t, err)
	})
	assert.Equal(t, 4, runs)
}
