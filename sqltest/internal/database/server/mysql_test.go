//go:build integration

package server_test

import (
	"database/sql"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

func isMariaDB(t *testing.T, e engine.Engine) bool {
	db := open(t, e, engine.Spec{})
	defer db.Close()
	return strings.Contains(must(t, db, "SELECT VERSION()"), "MariaDB")
}

var ownNames = regexp.MustCompile(`sqltest_\w+`)

// observe runs each line of probe, and leaves out the database's name.
func observe(t *testing.T, db engine.Database, probe string) (got []string) {
	for sql := range strings.Lines(probe) {
		got = append(got, strings.TrimSpace(sql)+" → "+ownNames.ReplaceAllString(must(t, db, sql), ""))
	}
	require.NoError(t, db.Close())
	return got
}

func TestAMySQLCopyIsExact(t *testing.T) {
	const setup = `
		CREATE TABLE parent (id INT PRIMARY KEY);
		CREATE TABLE odd (
			id INT AUTO_INCREMENT PRIMARY KEY, a INT, b INT, c INT,
			vote ENUM('👍', '👎') COLLATE utf8mb4_bin DEFAULT '👎', tags SET('🔴', '🔵') COLLATE utf8mb4_bin DEFAULT '🔵',
			icon VARCHAR(4) DEFAULT '📌', note TEXT DEFAULT ('📌é'), raw BINARY(3) DEFAULT x'ff00fe', wide CHAR(1) CHARSET utf16 DEFAULT '😀',
			shown VARCHAR(9) AS (CONCAT(icon, '😀')), hidden INT DEFAULT 7 INVISIBLE,
			FOREIGN KEY (a) REFERENCES parent (id) ON DELETE CASCADE, CONSTRAINT named FOREIGN KEY (b) REFERENCES parent (id), KEY last (c),
			CONSTRAINT polite CHECK (icon <> '💩' COLLATE utf8mb4_bin), CHECK (c > 0)
		) AUTO_INCREMENT = 40 COMMENT 'é';
		CREATE TABLE rate (id INT, f FLOAT DEFAULT 1234.5678, tiny FLOAT NOT NULL DEFAULT 1.0000001, d DOUBLE DEFAULT 0.12345678901234568);
		CREATE TABLE parts (id INT PRIMARY KEY, s CHAR(1) DEFAULT '😀', f FLOAT NOT NULL DEFAULT -1234.5678) PARTITION BY HASH (id) PARTITIONS 2;
		INSERT INTO odd (vote) VALUES ('👎'), ('👍'); INSERT INTO rate (id, f) VALUES (1, 16777215);
		CREATE VIEW smile AS SELECT '😀é' AS face, vote = '👎' AS down FROM odd;
		CREATE TRIGGER pin BEFORE INSERT ON odd FOR EACH ROW SET NEW.note = CONCAT(NEW.note, '🎉');
		ALTER DATABASE COLLATE utf8mb4_bin;
		CREATE FUNCTION same(a CHAR(1), b CHAR(1)) RETURNS INT DETERMINISTIC RETURN a = b;
		ALTER DATABASE COLLATE utf8mb4_general_ci`
	const probe = `SHOW CREATE TABLE odd; SHOW CREATE TABLE rate; SHOW CREATE TABLE parts
		INSERT INTO odd () VALUES (); SELECT id, vote, tags, icon, note, HEX(raw), wide, shown, hidden FROM odd
		INSERT INTO rate (id) VALUES (2); SELECT f * 1e0, tiny * 1e0, d FROM rate
		INSERT INTO parts (id) VALUES (1); SELECT s, f * 1e0 FROM parts PARTITION (p1)
		INSERT IGNORE INTO odd (icon) VALUES ('💩'), ('🌷'); SELECT icon FROM odd
		SELECT * FROM smile; SELECT same('a', 'A'), @@collation_database`
	e := use(t, "mysql")
	snap := snapshotOf(t, e, setup)
	require.NotNil(t, snap)
	fresh := open(t, e, engine.Spec{Fresh: true})
	must(t, fresh, setup)
	want := observe(t, fresh, probe)
	assert.Contains(t, want[1], "42|👎|🔵|📌|📌é🎉|FF00FE|😀|📌😀|7")
	assert.Equal(t, want, observe(t, open(t, e, engine.Spec{From: snap}), probe))
}

const restoredSetup = `
	CREATE TABLE parent (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9) UNIQUE, a VARCHAR(9), b VARCHAR(9), f FLOAT DEFAULT 1234.5678);
	INSERT INTO parent (name, a, b, f) VALUES ('one', 'ab', 'c', 1), ('two', NULL, '', 2), ('gone', '', '', 3); DELETE FROM parent WHERE id = 3;
	CREATE TABLE child (parent INT, n INT, PRIMARY KEY (parent, n), FOREIGN KEY (parent) REFERENCES parent (id) ON DELETE CASCADE);
	INSERT INTO child VALUES (1, 1), (1, 2), (2, 1);
	CREATE TABLE word (w VARCHAR(9) CHARSET latin1 PRIMARY KEY, n INT); INSERT INTO word VALUES ('é', 1), ('it''s', 2);
	CREATE TABLE heap (n INT); INSERT INTO heap VALUES (3), (1), (2);
	CREATE TABLE emptied (n INT PRIMARY KEY); INSERT INTO emptied VALUES (1);
	CREATE TABLE renewed (id INT PRIMARY KEY, n INT); INSERT INTO renewed VALUES (1, 1);
	CREATE TABLE owner (id INT AUTO_INCREMENT PRIMARY KEY); CREATE TABLE owned (owner INT, FOREIGN KEY (owner) REFERENCES owner (id) ON DELETE CASCADE);
	CREATE TABLE unfinished (n INT PRIMARY KEY); INSERT INTO unfinished VALUES (1);
	CREATE TABLE watched (id INT PRIMARY KEY); INSERT INTO watched VALUES (1);
	CREATE TABLE log (id INT AUTO_INCREMENT PRIMARY KEY, what VARCHAR(9));
	CREATE TRIGGER z BEFORE INSERT ON watched FOR EACH ROW INSERT INTO log (what) VALUES ('first');
	CREATE TRIGGER a BEFORE INSERT ON watched FOR EACH ROW INSERT INTO log (what) VALUES ('second');
	CREATE TRIGGER d AFTER DELETE ON watched FOR EACH ROW SET @gone = OLD.id;
	CREATE TABLE old (id INT AUTO_INCREMENT PRIMARY KEY, n INT) ENGINE = MyISAM AUTO_INCREMENT = 5; INSERT INTO old (n) VALUES (1);
	CREATE TABLE doc (id INT PRIMARY KEY, body TEXT, FULLTEXT (body)); INSERT INTO doc VALUES (1, 'apple'), (2, 'pear');
	CREATE FUNCTION sneak() RETURNS INT DETERMINISTIC BEGIN UPDATE word SET n = 9; RETURN 1; END;
	CREATE PROCEDURE run(s TEXT) BEGIN SET @s = s; PREPARE s FROM @s; EXECUTE s; END`

// It writes only to tables that it must, so that the times of the others grow old.
const restoredProbe = `SELECT @gone, @s, @@foreign_key_checks, @@sql_select_limit > 9, @@time_zone, DATABASE() IS NULL
	SELECT id, name, a, b, f * 1e0, DEFAULT(f) * 1e0 FROM parent; SELECT * FROM child; SELECT * FROM word; SELECT * FROM heap; SELECT * FROM emptied
	SELECT * FROM unfinished; SELECT * FROM renewed; SELECT * FROM watched; SELECT * FROM log; SELECT * FROM old; SELECT id FROM doc WHERE MATCH (body) AGAINST ('apple' IN BOOLEAN MODE)
	SHOW CREATE TABLE parent; SHOW CREATE TABLE log; SHOW CREATE TABLE old; SHOW TABLES
	SELECT trigger_name, action_order FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY 1
	INSERT INTO owner () VALUES (); INSERT INTO owned VALUES (1); DELETE FROM owner WHERE id = 1; SELECT count(*) FROM owned
	INSERT INTO old (n) VALUES (2), (3); SELECT * FROM old`

// Each part of the restore has a case here that goes wrong without it.
func TestMySQLRestores(t *testing.T) {
	e := use(t, "mysql")
	setup, probe := restoredSetup, restoredProbe
	type mischief struct {
		sql, discard string
		// visit runs it on a second connection.
		visit bool
	}
	all := []mischief{
		{sql: "BEGIN; DELETE FROM unfinished"},
		{sql: "TRUNCATE emptied"},
		{sql: "ALTER TABLE renewed DROP n; ALTER TABLE renewed ADD n INT", visit: true, discard: "it ran ALTER TABLE"},
		{sql: "DELETE FROM parent WHERE id = 1"},
		{sql: "SELECT sneak()"},
		{sql: "DELETE FROM heap WHERE n = 3; INSERT INTO heap VALUES (3)"},
		{sql: "INSERT INTO watched VALUES (2); DELETE FROM watched WHERE id = 1"},
		{sql: "UPDATE parent SET a = 'a', b = 'bc' WHERE id = 1"},
		{sql: "UPDATE parent SET a = '', b = NULL WHERE id = 2"},
		{sql: "UPDATE parent SET f = 1.0000001 WHERE id = 1"},
		{sql: "UPDATE parent SET name = 'x' WHERE id = 1; UPDATE parent SET name = 'one' WHERE id = 2"},
		{sql: "UPDATE word SET w = UPPER(w)"},
		{sql: "BEGIN; INSERT INTO parent (name) VALUES ('new'); ROLLBACK"},
		{sql: "BEGIN; DELETE FROM parent"},
		{sql: "DELETE FROM heap; START TRANSACTION READ ONLY"},
		{sql: "INSERT INTO owner () VALUES (); INSERT INTO owned VALUES (1)"},
		{sql: "INSERT INTO old VALUES (1, 7), (2, 8); DELETE FROM old WHERE n > 6"},
		{sql: "UPDATE doc SET body = 'apple'"},
		{sql: "SET foreign_key_checks = 0, time_zone = '+09:00', sql_mode = 'ANSI', autocommit = 0; LOCK TABLES heap WRITE; DELETE FROM heap; COMMIT"},
		{sql: "DELETE FROM heap; USE information_schema"},
		{sql: "DELETE FROM child", visit: true},
		{sql: "CALL run('ALTER TABLE log ADD n INT')", discard: "it ran ALTER TABLE"},
		{sql: "ALTER TABLE log ADD n INT", visit: true, discard: "it ran ALTER TABLE"},
		{sql: "DROP TRIGGER d", visit: true, discard: "it ran DROP TRIGGER"},
		{sql: "UPDATE heap SET n = 0; SET sql_select_limit = 130", discard: "the server's counters were reset or hidden"},
	}
	temporary := mischief{sql: "DELETE FROM heap; CREATE TEMPORARY TABLE heap (n INT)", discard: "it ran CREATE TABLE"}
	if isMariaDB(t, e) {
		setup += "; CREATE SEQUENCE ids; CREATE TABLE numbered (id INT DEFAULT NEXTVAL(ids))"
		probe += "\nINSERT INTO numbered () VALUES (); SELECT * FROM numbered"
		temporary.discard = "" // It counts temporary tables apart.
		all = append(all, mischief{sql: "SELECT NEXTVAL(ids)"})
	}
	snap := snapshotOf(t, e, setup)
	require.NotNil(t, snap)
	fresh := open(t, e, engine.Spec{Fresh: true})
	must(t, fresh, setup)
	want := observe(t, fresh, probe)

	// After this the tables' times are old enough to clear them.
	time.Sleep(1200 * time.Millisecond)
	for _, m := range append([]mischief{{sql: "DELETE FROM log"}}, append(all, temporary)...) {
		db := open(t, e, engine.Spec{From: snap, Script: []string{}, Connections: 1})
		var c engine.Conn = db
		if m.visit {
			var err error
			c, err = db.Connect(t.Context())
			require.NoError(t, err)
		}
		must(t, c, m.sql)
		require.NoError(t, db.Close())
		assert.Equal(t, m.discard, db.(engine.Reusable).Path().Reason, m.sql)
		require.Equal(t, want, observe(t, open(t, e, engine.Spec{From: snap, Script: []string{}}), probe), m.sql)
	}
}

func TestAnEmojiInAnotherStatementHindersNothing(t *testing.T) {
	e := use(t, "mysql")
	db := open(t, e, engine.Spec{Connections: 2})
	holder, err := db.Connect(t.Context())
	require.NoError(t, err)
	waiter, err := db.Connect(t.Context())
	require.NoError(t, err)
	must(t, holder, "CREATE TABLE t (s TEXT); INSERT INTO t VALUES (''); BEGIN; DELETE FROM t")
	done := make(chan error)
	go func() {
		_, err := try(t.Context(), waiter, "UPDATE t SET s = '😀'")
		done <- err
	}()
	for waiting := false; !waiting; time.Sleep(5 * time.Millisecond) {
		waiting, _, err = db.(engine.LockWatcher).Waiting(t.Context(), waiter)
		require.NoError(t, err)
	}
	// To drop a database looks for its connections too.
	require.NoError(t, open(t, e, engine.Spec{Fresh: true}).Close())
	must(t, holder, "COMMIT")
	require.NoError(t, <-done)
}

func TestAMySQLAddressIsTakenBack(t *testing.T) {
	e := use(t, "mysql")
	snap := snapshotOf(t, e, "CREATE TABLE t (n INT)")
	db := open(t, e, engine.Spec{From: snap, Connections: 1})
	address, err := db.(reuse.Relayed).TestAccess("test", "").Address()
	require.NoError(t, err)
	app, err := sql.Open("mysql", address)
	require.NoError(t, err)
	defer app.Close()
	_, err = app.ExecContext(t.Context(), "INSERT INTO t VALUES (1); BEGIN; INSERT INTO t VALUES (2)")
	require.NoError(t, err)
	require.NoError(t, db.Close())
	assert.Equal(t, engine.Path{Way: reuse.Restored}, db.(engine.Reusable).Path())

	next := open(t, e, engine.Spec{From: snap})
	_, err = app.ExecContext(t.Context(), "INSERT INTO t VALUES (3)")
	require.Error(t, err)
	assert.Equal(t, "0", must(t, next, "SELECT count(*) FROM t"))
}
