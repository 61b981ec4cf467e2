//go:build integration

package server_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A trap is a case that a careless shortcut would get wrong.
type trap struct {
	name string
	// setup, if set, replaces the one that the traps share.
	setup string
	// steps are run one after another, also after an error.
	steps []string
	// want is a regular expression for all that they give.
	want string
	// warm says that the case must get the quick path.
	warm bool
}

// check runs the traps with every shortcut off, and then with them on. One that
// was restored runs again, to meet whatever it has left.
func check(t *testing.T, e engine.Engine, shared string, traps []trap) {
	common := snapshotOf(t, e, shared)
	require.NotNil(t, common)
	restores := canRestore(t, pick(e, "postgres", "mysql"))
	for i, tr := range traps {
		if testing.Short() && i%4 != 0 {
			continue
		}
		t.Run(tr.name, func(t *testing.T) {
			t.Parallel()
			setup, snap := shared, common
			if tr.setup != "" {
				setup, snap = tr.setup, snapshotOf(t, e, tr.setup)
			}
			for _, fresh := range []bool{true, false, false} {
				var db engine.Database
				err := engine.ErrNoShortcut
				if !fresh && snap != nil {
					db, err = e.Open(t.Context(), engine.Spec{From: snap, Script: tr.steps})
				}
				if errors.Is(err, engine.ErrNoShortcut) {
					db = open(t, e, engine.Spec{Fresh: fresh, Script: append([]string{setup}, tr.steps...)})
					must(t, db, setup)
				} else {
					require.NoError(t, err)
					t.Cleanup(func() { _ = db.Close() })
				}
				var got []string
				for _, step := range tr.steps {
					got = append(got, run(t, db, step))
				}
				assert.Regexp(t, "^"+tr.want+"$", strings.Join(strings.Fields(strings.Join(got, " ")), " "), "fresh: %v", fresh)
				require.NoError(t, db.Close())
				path := db.(engine.Reusable).Path()
				warm := path.Reason == ""
				if tr.warm && restores || fresh {
					assert.Equal(t, !fresh, warm, "the path: %s", path)
				}
				if !fresh && !warm {
					break
				}
			}
		})
	}
}

func steps(sql ...string) []string { return sql }

const postgresSetup = `
	CREATE TABLE item (id serial PRIMARY KEY, name text UNIQUE);
	INSERT INTO item (name) VALUES ('a'), ('b');
	CREATE SEQUENCE unused;
	CREATE TABLE late (item int REFERENCES item DEFERRABLE INITIALLY DEFERRED);
	CREATE TABLE stamped (n int, at timestamptz DEFAULT now());
	CREATE TABLE parent (id int PRIMARY KEY);
	CREATE TABLE child (parent int REFERENCES parent ON DELETE CASCADE);
	INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (1), (2);
	CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $body$
	BEGIN INSERT INTO stamped (n) VALUES (1); RETURN OLD; END; $body$;
	CREATE TRIGGER stamp AFTER DELETE ON child FOR EACH ROW EXECUTE FUNCTION stamp();
	CREATE FUNCTION draw() RETURNS bigint LANGUAGE sql AS 'SELECT nextval(''unused'')';
	CREATE TABLE plain (id serial PRIMARY KEY, name text UNIQUE);
	INSERT INTO plain (name) VALUES ('a'), ('b');
	CREATE TYPE mood AS ENUM ('ok');`

func TestPostgresTraps(t *testing.T) {
	check(t, use(t, "postgres"), postgresSetup, []trap{
		{name: "sequences", warm: true, want: "3 1", steps: steps("INSERT INTO plain (name) VALUES ('c') RETURNING id; SELECT nextval('unused')")},
		{name: "a sequence behind a function", warm: true, want: "1", steps: steps("SELECT draw()")},
		{name: "setval", warm: true, want: "1 50", steps: steps("SELECT nextval('unused'); SELECT setval('unused', 50, false)")},
		{name: "an error keeps earlier statements", warm: true, want: "error: duplicate key.* error: syntax error at end of input 3", steps: steps(
			"INSERT INTO plain (name) VALUES ('c'); INSERT INTO plain (name) VALUES ('c'); DELETE FROM plain", "SELECT 1 +", "SELECT count(*) FROM plain")},
		{name: "commit", warm: true, want: "3", steps: steps("BEGIN; INSERT INTO plain (name) VALUES ('c'); COMMIT; SELECT count(*) FROM plain")},
		{name: "a stray rollback", warm: true, want: "0", steps: steps("DELETE FROM plain; ROLLBACK; SELECT count(*) FROM plain")},
		{name: "a savepoint outside a transaction", warm: true, want: "error: SAVEPOINT can only.*", steps: steps("SAVEPOINT a")},
		{name: "its own transaction", warm: true, want: "error: division by zero error: current transaction is aborted.* 0 2", steps: steps(
			"BEGIN; DELETE FROM plain; SAVEPOINT a; SELECT 1/0", "SELECT 1", "ROLLBACK TO a; SELECT count(*) FROM plain; ROLLBACK; SELECT count(*) FROM plain")},
		{name: "a deferred constraint", warm: true, want: "error: insert or update.*foreign key.*", steps: steps("INSERT INTO late VALUES (9)")},
		{name: "refusing a transaction", want: "2", steps: steps("VACUUM plain; CREATE INDEX CONCURRENTLY i ON plain (name); SELECT count(*) FROM plain")},
		{name: "needing a transaction", warm: true, want: "error: LOCK TABLE can only.*", steps: steps("LOCK plain")},
		{name: "a new enum value", want: "new", steps: steps("ALTER TYPE mood ADD VALUE 'new'; SELECT 'new'::mood")},
		{name: "now", warm: true, want: "2", steps: steps("INSERT INTO plain (name) VALUES (now()); INSERT INTO plain (name) VALUES (now()); SELECT count(*) - 2 FROM plain")},
		{name: "now in a default", warm: true, want: "2", steps: steps("INSERT INTO stamped VALUES (1); INSERT INTO stamped VALUES (2); SELECT count(DISTINCT at) FROM stamped")},
		{name: "now read once", warm: true, want: "1", steps: steps("INSERT INTO stamped VALUES (1), (2); SELECT count(DISTINCT at) FROM stamped")},
		{name: "now behind a cascade and a trigger", warm: true, want: "2", steps: steps(
			"DELETE FROM parent WHERE id = 1; DELETE FROM parent WHERE id = 2; SELECT count(DISTINCT at) FROM stamped")},
		{name: "DDL", want: "2", steps: steps("CREATE TABLE t AS SELECT * FROM plain; DROP TABLE plain; SELECT count(*) FROM t")},
		{name: "temporary tables", want: "0", steps: steps("CREATE TEMP TABLE t (n int) ON COMMIT DELETE ROWS; INSERT INTO t VALUES (1); SELECT count(*) FROM t")},
		{name: "SET", warm: true, want: "NULL 7", steps: steps("SELECT current_setting('app.tenant', true); SET app.tenant = 7; SELECT current_setting('app.tenant')")},
		{name: "SET LOCAL", warm: true, want: "UTC", steps: steps("SET LOCAL timezone = 'Asia/Tokyo'; SHOW timezone")},
		{name: "advisory locks", warm: true, want: "0 t", steps: steps(`SELECT pg_advisory_xact_lock(2);
			SELECT count(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database WHERE locktype = 'advisory' AND datname = current_database();
			SELECT pg_try_advisory_lock(1)`)},
		{name: "statistics of a shared catalog, as autovacuum leaves them", warm: true, want: "1", steps: steps("ANALYZE pg_database; SELECT 1")},
		{name: "prepared statements", warm: true, want: "1", steps: steps("PREPARE p AS SELECT 1; EXECUTE p")},
		{name: "a setup's currval", want: "2 2", steps: steps("SELECT lastval(); SELECT currval('item_id_seq')")},
		{name: "currval within a setup", warm: true, setup: "CREATE SEQUENCE s; CREATE TABLE t AS SELECT nextval('s'), currval('s')", want: `1\|1`, steps: steps("TABLE t")},
		{name: "a setup's SET", setup: "CREATE SCHEMA s; SET search_path = s", want: "s", steps: steps("SELECT current_schema()")},
		{name: "a setup's set_config", setup: "DO $$ BEGIN PERFORM set_config('app.tenant', '7', false); END $$", want: "7", steps: steps("SELECT current_setting('app.tenant')")},
		{name: "a setup's temporary table", setup: "DO $$ BEGIN EXECUTE 'CREATE TE' || 'MP TABLE t AS SELECT 1'; END $$", want: "1", steps: steps("TABLE t")},
		{name: "a setup's open transaction", setup: "CREATE TABLE t (n int); BEGIN; INSERT INTO t VALUES (1)", want: "1 0", steps: steps(
			"SELECT count(*) FROM t; ROLLBACK; SELECT count(*) FROM t")},
		{name: "a setup's cached sequence", setup: "CREATE SEQUENCE s CACHE 10; SELECT nextval('s')", want: "2", steps: steps("SELECT nextval('s')")},
		{name: "COPY", setup: "CREATE TABLE t (s text);\nCOPY t FROM stdin;\nit's; one\ntwo\n\\.\nINSERT INTO t VALUES ('three')", want: "it's; one two three", steps: steps("COPY t TO STDOUT")},
	})
}

const mysqlSetup = `
	CREATE TABLE item (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9) UNIQUE, size INT AS (LENGTH(name)));
	INSERT INTO item (name) VALUES ('a'), ('b'), ('gone'); DELETE FROM item WHERE name = 'gone';
	CREATE TABLE audit (id INT AUTO_INCREMENT PRIMARY KEY, what TEXT, item INT, FOREIGN KEY (item) REFERENCES item (id));
	CREATE TABLE old (n INT) ENGINE = MyISAM;
	CREATE VIEW z_names AS SELECT name FROM item; CREATE VIEW a_count AS SELECT count(*) AS n FROM z_names;
	DELIMITER //
	CREATE TRIGGER z_first AFTER INSERT ON item FOR EACH ROW BEGIN INSERT INTO audit (what) VALUES ('one;'); END//
	CREATE TRIGGER a_second AFTER INSERT ON item FOR EACH ROW INSERT INTO audit (what) VALUES ('two')//
	CREATE PROCEDURE two() BEGIN SELECT 1; SELECT 2; END//
	DELIMITER ;
	CREATE FUNCTION twice(n INT) RETURNS INT DETERMINISTIC RETURN 2 * n;`

func TestMySQLTraps(t *testing.T) {
	check(t, use(t, "mysql"), mysqlSetup, []trap{
		{name: "AUTO_INCREMENT and triggers", warm: true, want: `1 4 1\|one; 2\|two`, steps: steps(
			"SELECT LAST_INSERT_ID(); INSERT INTO item (name) VALUES ('c'); SELECT LAST_INSERT_ID(); SELECT id, what FROM audit")},
		{name: "views, functions and generated columns", warm: true, want: "4 1 1", steps: steps("SELECT twice(n) FROM a_count; SELECT size FROM item")},
		{name: "an error keeps earlier statements", warm: true, want: "error: Duplicate entry.* error: Cannot add.* 3", steps: steps(
			"INSERT INTO item (name) VALUES ('c'); INSERT INTO item (name) VALUES ('c')", "INSERT INTO audit (item) VALUES (99)", "SELECT count(*) FROM item")},
		{name: "procedures", want: "1 2", steps: steps("CALL two()")},
		{name: "commit", want: "1", steps: steps("BEGIN; DELETE FROM item LIMIT 1; COMMIT; SELECT count(*) FROM item")},
		{name: "a stray rollback", want: "0", steps: steps("DELETE FROM item; ROLLBACK; SELECT count(*) FROM item")},
		{name: "its own transaction", warm: true, want: "0 2", steps: steps("BEGIN; DELETE FROM item; SELECT count(*) FROM item; ROLLBACK; SELECT count(*) FROM item")},
		{name: "DDL", want: "1", steps: steps("BEGIN; DELETE FROM item LIMIT 1; CREATE TABLE t (n INT); ROLLBACK; SELECT count(*) FROM item")},
		{name: "a table with no transactions", want: "1", steps: steps("INSERT INTO old VALUES (1); SELECT count(*) FROM old")},
		{name: "variables", want: `NULL 7 1`, steps: steps("SELECT @v; SELECT @v := 7; SELECT @@foreign_key_checks; SET foreign_key_checks = 0")},
		{name: "temporary tables", want: "0", steps: steps("CREATE TEMPORARY TABLE t (n INT); SELECT count(*) FROM t; INSERT INTO t VALUES (1)")},
		{name: "named locks", want: "1", steps: steps("SELECT GET_LOCK('trap', 0)")},
		{name: "a setup's ROW_COUNT", setup: "CREATE TABLE t (n INT); INSERT INTO t VALUES (1), (2)", want: "2", steps: steps("SELECT ROW_COUNT()")},
		{name: "a setup's SET", setup: "SET @v = 7, time_zone = '+09:00'", want: `7\|1970-01-01 09:00:01`, steps: steps("SELECT @v, FROM_UNIXTIME(1)")},
		{name: "a setup's temporary table", setup: "CREATE TEMPORARY TABLE t SELECT 1", want: "1", steps: steps("SELECT * FROM t")},
		{name: "a setup's open transaction", setup: "CREATE TABLE t (n INT); BEGIN; INSERT INTO t VALUES (1)", want: "1 0", steps: steps(
			"SELECT count(*) FROM t; ROLLBACK; SELECT count(*) FROM t")},
		{name: "a setup's collation and row order", warm: true, want: "b A 0", steps: steps("SELECT s FROM t USE INDEX (); SELECT count(*) FROM t WHERE s = 'a'"),
			setup: "ALTER DATABASE COLLATE utf8mb4_bin; CREATE TABLE t (s CHAR(1), KEY (s)); INSERT INTO t VALUES ('b'), ('A')"},
		{name: "a full-text index", setup: "CREATE TABLE t (s TEXT, FULLTEXT (s))", want: "1", steps: steps(
			"INSERT INTO t VALUES ('lighthouse'); SELECT count(*) FROM t WHERE MATCH (s) AGAINST ('lighthouse' IN BOOLEAN MODE)")},
	})
}

func TestMariaDBSequences(t *testing.T) {
	e := use(t, "mysql")
	if !strings.Contains(must(t, open(t, e, engine.Spec{}), "SELECT VERSION()"), "MariaDB") {
		t.Skip("MySQL has no sequences")
	}
	check(t, e, "DO 1", []trap{{name: "next value", setup: "CREATE SEQUENCE s; DO NEXTVAL(s)", want: "2", steps: steps("SELECT NEXTVAL(s)")}})
}

// Dead rows fill the first page, so that a new row goes to the second, and a later, smaller one before it.
func TestRowOrderIsThatOfANewDatabase(t *testing.T) {
	e := use(t, "postgres")
	const (
		wear  = "INSERT INTO t SELECT g, repeat('x', 1800) FROM generate_series(11, 14) g"
		write = "INSERT INTO t VALUES (4, repeat('x', 1800)); UPDATE t SET pad = 'y' WHERE id = 1;"
	)
	snap := snapshotOf(t, e, "CREATE TABLE t (id int PRIMARY KEY, pad text); INSERT INTO t SELECT g, '' FROM generate_series(1, 3) g")
	for _, read := range []string{"SELECT id FROM t", "SELECT string_agg(id::text, ' ') FROM t"} {
		for _, c := range []struct{ sql, want string }{{wear, ""}, {write + read, "2 3 4 1"}} {
			db := open(t, e, engine.Spec{From: snap, Script: []string{c.sql}})
			assert.Equal(t, c.want, must(t, db, c.sql), c.sql)
			require.NoError(t, db.Close())
		}
	}
}

func TestWhatTheScriptDidNotShowIsUndone(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		snap := snapshotOf(t, e, "CREATE TABLE t (n int)")
		for range 3 {
			db := open(t, e, engine.Spec{From: snap, Script: []string{"SELECT 1"}})
			assert.Equal(t, "1", must(t, db, "INSERT INTO t VALUES (1); ROLLBACK; SELECT count(*) FROM t"))
			require.NoError(t, db.Close())
		}
	})
}

func TestNowAsAParameter(t *testing.T) {
	e := use(t, "postgres")
	const insert = "INSERT INTO t VALUES ($1)"
	db := open(t, e, engine.Spec{From: snapshotOf(t, e, "CREATE TABLE t (at timestamptz PRIMARY KEY)"), Script: []string{insert, insert}})
	must(t, db, insert, text("now"))
	must(t, db, insert, text("now"))
}

func TestPostgresSplitsAroundBeginAtomic(t *testing.T) {
	db := open(t, use(t, "postgres"), engine.Spec{})
	want := "2"
	if must(t, db, "SELECT current_setting('server_version_num')::int < 140000") == "t" {
		want = `error: syntax error at or near "BEGIN"`
	}
	assert.Equal(t, want, run(t, db, "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END; SELECT f()"))
}
