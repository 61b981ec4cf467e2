//go:build integration

package executortest

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestClockOnServers(t *testing.T) {
	for _, server := range []string{"postgres", "mysql"} {
		t.Run(server, func(t *testing.T) {
			checkClockInEveryMode(t, server)
			checkClockOfOneCase(t, server)
			checkClockAcrossAMigration(t, server)
		})
	}
}

// MySQL's restore goes by when each table was written, so a clock far from the real one must not hide a write.
func TestRestoreUnderAClock(t *testing.T) {
	for _, server := range []string{"postgres", "mysql"} {
		for _, year := range []int{1990, 2035} {
			f := newFolder(t)
			f.engine = server
			f.write("m/1.sql", loans+"INSERT INTO loan (id) VALUES (0);")
			source := fmt.Sprintf("@database :memory:\n@migrations m\n@clock \"%d-01-01\"\n", year)
			for i := range 4 {
				source += fmt.Sprintf("\ntest n%d { UPDATE loan SET id = id + 1; SELECT * FROM loan } expect { 1|%d-01-01 }\n", i, year)
			}
			f.write("a.sqltest", source)
			assert.Empty(t, f.run("a.sqltest"), "%s in %d", server, year)
		}
	}
}

func TestClockOnPostgres(t *testing.T) {
	f := newFolder(t)
	f.engine = "postgres"
	f.write("m/1.sql", loans+"\nCREATE TABLE frozen (at date DEFAULT 'today'::date);")
	f.write("a.sqltest", `@database :memory:
@migrations m
@clock "2024-05-01T23:00:00Z"

test zone { SET TIME ZONE 'Asia/Tokyo'; SELECT current_date, localtime } expect { 2024-05-02|08:00:00 }
test resets { DISCARD ALL; SELECT count(setval(oid, 10000)) FROM pg_class WHERE relkind = 'S'; SELECT current_date } expect {
1
2024-05-01
}
@clock "2030-01-01"
test aborts { BEGIN; SELECT 1 / 0 } expect error { zero }
test untyped { SELECT count(*) FROM loan WHERE since < 'today' AND current_date = '2024-05-01' } expect { 0 }`)
	const warning = ": warning: the real time, and not the clock that was set, holds for "
	assert.Equal(t, report{
		"":               "m/1.sql:2" + warning + "'today' in a definition, where the server reads it only once; write now() or current_date",
		"memory/untyped": "a.sqltest:12" + warning + "'today', if it is taken as a time; cast it to its type, as in 'today'::timestamptz or 'today'::text",
	}, f.run("a.sqltest"))

	f.write("b.sqltest", `@database :memory:
test untouched { SELECT count(*), current_query() LIKE '% now() %' FROM pg_namespace WHERE nspname LIKE 'sqltest%' AND now() IS NOT NULL } expect { 0|t }`)
	assert.Empty(t, f.run("b.sqltest"))
}

func TestClockBeyondMySQL(t *testing.T) {
	f := newFolder(t)
	f.engine = "mysql"
	f.write("a.scaf", "query Q ´SELECT 1´\n@clock \"2040-01-01\"\nQ { test \"a\" {} }")
	assert.Contains(t, f.run("a.scaf")["Q/a"], "a.scaf:2: error: setting the clock failed: this database's clock cannot show 2040-01-01")
}
