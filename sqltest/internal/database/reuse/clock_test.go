package reuse

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

func TestClock(t *testing.T) {
	const table = "CREATE TABLE t (at timestamptz DEFAULT now());"
	for script, want := range map[string]Clock{
		table: {},
		"INSERT INTO t VALUES (1 + 1, 'it is now')":                         {},
		table + "INSERT INTO t DEFAULT VALUES":                              {Stored: true},
		"CREATE FUNCTION f() AS $$ SELECT clock_timestamp() $$; SELECT f()": {Stored: true},
		"INSERT INTO t VALUES ('NOW')":                                      {Stored: true, Named: true},
		"CREATE TABLE t AS SELECT current_date":                             {Stored: true, Named: true},
		"UPDATE t SET at = now() + '1 second'":                              {Stored: true, Named: true, Shifted: true},
		"ALTER TABLE t ADD at timestamptz DEFAULT now()":                    {},
		"INSERT INTO t VALUES (1); ALTER TABLE t ADD at date DEFAULT now()": {Stored: true},
	} {
		var got Clock
		for statement := range sqltext.Split(engine.PostgreSQL, script) {
			got.Read(engine.PostgreSQL, statement)
		}
		assert.Equal(t, want, Clock{Stored: got.Stored, Named: got.Named, Shifted: got.Shifted}, script)
	}
}

func TestTheClockInEverySpelling(t *testing.T) {
	for dialect, scripts := range map[engine.Dialect][]string{
		engine.SQLite: {
			"INSERT INTO t VALUES (datetime())",
			`INSERT INTO t VALUES (datetime("now"))`,
			"CREATE TABLE t (at DEFAULT (strftime('%s'))); INSERT INTO t DEFAULT VALUES",
			"CREATE TABLE t AS VALUES (julianday())",
			"CREATE TRIGGER g AFTER DELETE ON t BEGIN INSERT INTO log VALUES (date('now')); END; DELETE FROM t",
		},
		engine.PostgreSQL: {
			"INSERT INTO t VALUES ('tomorrow 13:00')",
			"CREATE FUNCTION f() AS 'SELECT now()'; SELECT f()",
			"INSERT INTO t VALUES (1); ALTER TABLE t ALTER at TYPE date USING now()",
		},
		engine.MySQL: {"/*!40000 INSERT INTO t VALUES (now()) */", "PREPARE s FROM 'INSERT INTO t VALUES (now())'; EXECUTE s"},
	} {
		for _, script := range scripts {
			var got Clock
			for statement := range sqltext.Split(dialect, script) {
				got.Read(dialect, statement)
			}
			assert.True(t, got.Stored, script)
		}
	}
}
