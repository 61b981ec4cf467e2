package gotesttest

import (
	"database/sql"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
)

const feedSchema = `CREATE TABLE author (id int PRIMARY KEY, name varchar(20));
CREATE TABLE post (id int PRIMARY KEY, author_id int);
INSERT INTO author VALUES (1, 'Ann'), (2, 'Bo');
INSERT INTO post VALUES (1, 1), (2, 2), (3, 1);`

func column[T any](t *testing.T, db *sql.DB, query string, args ...any) (values []T) {
	t.Helper()
	rows, err := db.Query(query, args...)
	require.NoError(t, err, query)
	defer rows.Close()
	for rows.Next() {
		var value T
		require.NoError(t, rows.Scan(&value), query)
		values = append(values, value)
	}
	require.NoError(t, rows.Err(), query)
	return values
}

func TestRecordCatchesNPlusOne(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		d := sqltest.New(t, configOf(h.engine, feedSchema))
		db := h.open(t, d)
		const join = "SELECT name FROM post JOIN author ON author.id = author_id ORDER BY post.id"
		var oneByOne, joined []string

		many := d.Record(func() {
			for _, id := range column[int](t, db, "SELECT author_id FROM post ORDER BY id") {
				oneByOne = append(oneByOne, column[string](t, db, h.bind("SELECT name FROM author WHERE id = ?"), id)...)
			}
		})
		one := d.Record(func() { joined = column[string](t, db, join) })

		assert.Equal(t, joined, oneByOne, "the results cannot tell them apart")
		assert.Len(t, many, 1+3)
		assert.Equal(t, []sqltest.Statement{{SQL: join}}, one)
	})
}

func TestRecordHoldsOnlyTheApplicationsStatements(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		d := sqltest.New(t, configOf(h.engine, feedSchema))
		db := h.open(t, d)
		sent := d.Record(func() {
			require.NoError(t, db.Ping())
			tx, err := db.Begin()
			require.NoError(t, err)
			_, err = tx.Exec("SAVEPOINT s; DELETE FROM post; DELETE FROM author")
			require.NoError(t, err)
			require.NoError(t, tx.Commit())
			_, err = db.Exec(h.bind("DELETE FROM missing WHERE id = ?"), 1)
			require.Error(t, err)
		})
		require.Len(t, sent, 3)
		assert.Equal(t, []sqltest.Statement{{SQL: "DELETE FROM post"}, {SQL: "DELETE FROM author"}}, sent[:2])
		assert.ErrorContains(t, sent[2].Err, "missing")
	})
}

func TestRecordFailsWhereItCannotSee(t *testing.T) {
	output, failed := play(t, func(t testing.TB) {
		d := sqltest.New(t, sqltest.Config{})
		d.Record(func() { d.URL() })
	})
	assert.True(t, failed)
	assert.Contains(t, output, "cannot be seen")
}

func TestFailureShowsTheLastStatements(t *testing.T) {
	for _, h := range handles {
		if h.name == "simple" {
			continue // Its driver writes the parameters into the SQL.
		}
		outputOf := func(verbose string, fails bool) string {
			t.Setenv("SQLTEST_VERBOSE", verbose)
			output, _ := play(t, func(t testing.TB) {
				db := h.open(t, sqltest.New(t, configOf(h.engine, feedSchema)))
				for i := range 11 {
					_, _ = db.Exec(fmt.Sprintf("SELECT %d + 0", i+1))
				}
				_, _ = db.Exec(h.bind("INSERT INTO author VALUES (1, ?)"), "hunter2")
				if fails {
					t.Fail()
				}
			})
			return output
		}
		plain := outputOf("", true)
		assert.Contains(t, plain, "the last 10 of the test's 12 statements", h)
		assert.Contains(t, plain, "3. SELECT 3 + 0\n", h)
		assert.NotContains(t, plain, "SELECT 2 + 0", h)
		assert.Regexp(t, `12\. INSERT INTO author .*\n +error: .*(?i:duplicate|unique)`, plain, h)
		assert.NotContains(t, plain, "hunter2", h)
		assert.Contains(t, outputOf("1", true), `parameters: "hunter2"`, h)
		assert.Empty(t, outputOf("", false), h)
	}
}
