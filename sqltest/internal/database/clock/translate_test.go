package clock

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// check takes § for our schema, and ´ for a backtick. An empty want is the SQL itself.
func check(t *testing.T, dialect engine.Dialect, cases map[string]string) {
	t.Helper()
	spell := strings.NewReplacer("§", Schema+".", "´", "`").Replace
	for sql, want := range cases {
		if want == "" {
			want = sql
		}
		got := MethodOf(dialect).Translate(spell(sql))
		assert.Equal(t, Translation{SQL: spell(want)}, got)
		assert.Equal(t, got, MethodOf(dialect).Translate(got.SQL), "a second time")
	}
}

func TestPostgres(t *testing.T) {
	check(t, engine.PostgreSQL, map[string]string{
		`SELECT NOW (), pg_catalog.now(), "now"()`:             `SELECT §now (), §now(), §now()`,
		`SELECT CURRENT_DATE, current_timestamp(3) - 1`:        `SELECT §"current_date"(), §"current_timestamp"(3) - 1`,
		`CREATE TABLE t (at time DEFAULT localtime)`:           `CREATE TABLE t (at time DEFAULT §"localtime"())`,
		`SELECT DISTINCT ON (id) age(born), age(a, b)`:         `SELECT DISTINCT ON (id) §age(born), age(a, b)`,
		`SELECT 1 FROM a JOIN b ON age(born) > '1 day'`:        `SELECT 1 FROM a JOIN b ON §age(born) > '1 day'`,
		`SELECT 'now'::date, CAST('today' AS date)`:            `SELECT (§spelt('now') || '')::date, CAST((§spelt('today') || '') AS date)`,
		`SELECT 'today UTC'::timestamptz`:                      `SELECT (§spelt('today UTC') || '')::timestamptz`,
		`SELECT time(0) with time zone 'now'`:                  `SELECT CAST((§spelt('now') || '') AS time(0) with time zone)`,
		`ALTER TABLE t ADD d date DEFAULT ('now'::text)::date`: `ALTER TABLE t ADD d date DEFAULT ((§spelt('now') || '')::text)::date`,

		`DO $a$ BEGIN PERFORM now(); END $a$`:                                      `DO $a$ BEGIN PERFORM §now(); END $a$`,
		`DO $$ BEGIN EXECUTE 'SELECT ''a'', ' || 'now()::date'; END $$`:            `DO $$ BEGIN EXECUTE 'SELECT ''a'', ' || '§now()::date'; END $$`,
		`CREATE FUNCTION f() RETURNS text AS 'SELECT ''a'' || now()' LANGUAGE sql`: `CREATE FUNCTION f() RETURNS text AS 'SELECT ''a'' || §now()' LANGUAGE sql`,
		`CREATE FUNCTION f() RETURNS date LANGUAGE sql RETURN current_date`:        `CREATE FUNCTION f() RETURNS date LANGUAGE sql RETURN §"current_date"()`,
		`DO $$ BEGIN FOR i IN 1..current_date - d LOOP END LOOP; END $$`:           `DO $$ BEGIN FOR i IN 1..§"current_date"() - d LOOP END LOOP; END $$`,
		`DO $$ DECLARE current_time time := localtime; BEGIN END $$`:               `DO $$ DECLARE current_time time := §"localtime"(); BEGIN END $$`,

		`DO $$ DECLARE n int; localtime time; BEGIN SELECT t INTO localtime; END $$`:                  "",
		`SELECT '{"due": "today"}', '["now"]'::jsonb, '{now}'::text[], '(for now)', 'select one now'`: "",
		`SELECT now, t.current_date, 1 AS localtime, app.now(), "current_date" FROM t -- now()`:       "",
		`INSERT INTO note VALUES ('call now() or current_date', $$now()!$$, 'today'::text)`:           "",
		`CREATE TABLE age (id int); CREATE INDEX i ON age (id); INSERT INTO age (id) VALUES (1)`:      "",
		`WITH a AS (SELECT 1), age (n) AS (SELECT 2) SELECT * FROM unnest(x) age (n)`:                 "",
		`CREATE FUNCTION now() RETURNS int AS 'SELECT 1' LANGUAGE sql`:                                "",
	})
}

func TestMySQL(t *testing.T) {
	check(t, engine.MySQL, map[string]string{
		"SELECT DISTINCT SYSDATE(), 1, sysdate(6) + 1.5 FROM t":      "SELECT DISTINCT NOW() AS ´SYSDATE()´, 1, NOW(6) + 1.5 AS ´sysdate(6) + 1.5´ FROM t",
		"SELECT SYSDATE() a, SYSDATE() AS b, SYSDATE() 'c';":         "SELECT NOW() a, NOW() AS b, NOW() 'c';",
		"SELECT SYSDATE() + INTERVAL 1 DAY, SYSDATE() day":           "SELECT NOW() + INTERVAL 1 DAY AS ´SYSDATE() + INTERVAL 1 DAY´, NOW() day",
		"SELECT SYSDATE() IS NULL, SYSDATE() > ´a´":                  "SELECT NOW() IS NULL AS ´SYSDATE() IS NULL´, NOW() > ´a´ AS ´SYSDATE() > ´´a´´´",
		"SELECT * FROM (SELECT SYSDATE()) t WHERE at < SYSDATE()":    "SELECT * FROM (SELECT NOW() AS ´SYSDATE()´) t WHERE at < NOW()",
		"SELECT sysdate, app.sysdate(), schedule FROM t # SYSDATE()": "",
	})
}

func TestMissedFormsAreNamed(t *testing.T) {
	for _, c := range []struct {
		dialect   engine.Dialect
		sql, want string
	}{
		{engine.PostgreSQL, `SELECT 1 FROM t WHERE due < 'Tomorrow 13:00'`, `'Tomorrow 13:00', if it is taken as a time`},
		{engine.PostgreSQL, `CREATE TABLE t (at timestamp DEFAULT 'now()'::timestamp)`, `'now()' in a definition`},
		{engine.PostgreSQL, `CREATE TRIGGER g BEFORE UPDATE ON t EXECUTE FUNCTION moddatetime(at)`, "moddatetime()"},
		{engine.PostgreSQL, `DO $$ BEGIN q := 'SELECT now()'; EXECUTE q; END $$`, `the string 'SELECT now()' in a routine`},
		{engine.PostgreSQL, `DO $$ plpy.execute(now()) $$ LANGUAGE plpython3u`, "the language plpython3u"},
		{engine.PostgreSQL, `CREATE FUNCTION age(date) RETURNS int RETURN 1`, "named age"},
		{engine.PostgreSQL, `SELECT * FROM crosstab($$ SELECT a, b, current_date FROM t $$) t (a text, b date)`, `the string $$ SELECT a, b, current_date`},
		{engine.PostgreSQL, `INSERT INTO t (valid) VALUES ('[now,)')`, `'[now,)', if it is taken as times`},
		{engine.PostgreSQL, `SELECT '{2024-01-01, "today"}'::date[]`, `"today"}', if it is taken as times`},
		{engine.MySQL, `PREPARE s FROM 'SELECT SYSDATE()'`, "SYSDATE() in a string"},
		{engine.MySQL, `CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO SELECT 1`, "an event"},
	} {
		got := MethodOf(c.dialect).Translate(c.sql)
		assert.Equal(t, c.sql, got.SQL)
		assert.Contains(t, strings.Join(got.Missed, "\n"), c.want)
	}
}
