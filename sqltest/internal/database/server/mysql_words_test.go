//go:build integration

package server_test

var mysqlWords = vocabulary{
	common: `CREATE TABLE log (n INT AUTO_INCREMENT PRIMARY KEY, what TEXT, weight FLOAT DEFAULT 1234.5678);
		CREATE TABLE heap (n INT, f FLOAT, s VARCHAR(9), r VARCHAR(9));
		INSERT INTO heap VALUES (3, 1234.5678, 'c', 'd'), (1, NULL, '👍', NULL), (2, 0.1, '', NULL);
		CREATE TABLE word (w VARCHAR(9) CHARSET latin1, n INT, PRIMARY KEY (w, n));
		INSERT INTO word VALUES ('é', 1), ('é', 2), ('it''s', 1);
		CREATE TABLE old (id INT AUTO_INCREMENT PRIMARY KEY, n INT) ENGINE = MyISAM AUTO_INCREMENT = 5;
		INSERT INTO old (n) VALUES (1); ALTER TABLE old AUTO_INCREMENT = 9;
		CREATE TABLE bare (n INT);
		CREATE TABLE doc (id INT PRIMARY KEY, body TEXT, FULLTEXT (body)); INSERT INTO doc VALUES (1, 'apple'), (2, 'pear'), (3, 'plum');
		CREATE TABLE quiet (n INT PRIMARY KEY); INSERT INTO quiet VALUES (1);
		/*M! CREATE SEQUENCE ids */;
		CREATE PROCEDURE log_in(u INT) SET @app_user = u;
		CREATE FUNCTION sneak() RETURNS INT DETERMINISTIC BEGIN DELETE FROM word WHERE n = 2; RETURN 1; END`,
	tables: []string{
		"CREATE TABLE {t} (id INT AUTO_INCREMENT PRIMARY KEY, parent INT, n INT, s TEXT)",
		"CREATE TABLE {t} (id INT AUTO_INCREMENT, parent INT, n INT DEFAULT 7, s TEXT, UNIQUE (id))",
		"CREATE TABLE {t} (id INT AUTO_INCREMENT PRIMARY KEY, parent INT, n INT, s VARCHAR(20) DEFAULT '📌', size INT AS (LENGTH(s)))",
	},
	features: []string{
		"CREATE TRIGGER note_{t} AFTER INSERT ON {t} FOR EACH ROW INSERT INTO log (what) VALUES ('{t}')",
		"ALTER TABLE {t} ADD FOREIGN KEY (parent) REFERENCES {p} (id) ON DELETE CASCADE",
		"CREATE INDEX n ON {t} (n)",
		"CREATE TRIGGER gone_{t} AFTER DELETE ON {t} FOR EACH ROW BEGIN SET @app_user = OLD.id; INSERT INTO log (what) VALUES ('gone'); END",
	},
	seed: "INSERT INTO {t} (parent, n, s) VALUES (1, 1, 'a'), (1, 2, 'b'), (1, 3, 'c'), (1, 4, 'd')",
	setups: []string{
		"INSERT INTO {t} (parent, n, s) VALUES (1, 1, 'of a setup')",
		"CREATE TABLE made AS SELECT * FROM {t}",
		"CREATE TABLE made (n INT); SELECT {n} INTO @app_user",
	},
	acts: []string{
		"SELECT 1",
		"INSERT INTO {t} (parent, n, s) VALUES (1, {n}, 'new')",
		"BEGIN; INSERT INTO {t} (parent, n) VALUES (1, 1); ROLLBACK",
		"BEGIN; DELETE FROM {t}",
		"UPDATE t0 SET s = 'changed' WHERE id <> {n}",
		"DELETE FROM t0 WHERE id = 1",
		"DELETE FROM heap WHERE n = 3; INSERT INTO heap VALUES (3, 1234.5678, 'c', 'd')",
		"UPDATE heap SET s = 'cd', r = '' WHERE n = 3",
		"UPDATE heap SET s = NULL, r = '' WHERE n = 2",
		"UPDATE heap SET f = 1234.568 WHERE n = 3",
		"UPDATE word SET w = UPPER(w)",
		"SELECT sneak()",
		"INSERT INTO old VALUES (1, 7), (2, 8); DELETE FROM old WHERE n > 6",
		"TRUNCATE quiet",
		"INSERT INTO bare VALUES ({n})",
		"UPDATE doc SET body = 'fig' WHERE id = 2; UPDATE doc SET body = 'pear' WHERE id = 2",
		"SELECT 1 /*M! , NEXTVAL(ids) */",
		"LOCK TABLES heap WRITE; DELETE FROM heap",
		"DELETE FROM heap; START TRANSACTION READ ONLY",
		"CREATE TABLE extra (n INT)",
		"PREPARE p FROM 'DROP PROCEDURE log_in'; EXECUTE p",
		"DELETE FROM heap; CREATE TEMPORARY TABLE heap (n INT)",
		"CALL log_in({n}); SET sql_mode = '', foreign_key_checks = 0; DELETE FROM t0",
		"SELECT @app_user := 1, LAST_INSERT_ID(9)",
		"DELETE FROM word; SET sql_select_limit = 3",
	},
	look: "SELECT * FROM {t}; INSERT INTO {t} (parent, n, s) VALUES (1, 1, 'z'); SELECT max(id) FROM {t}",
	lookAround: `SELECT @app_user, @@sql_mode, @@foreign_key_checks, LAST_INSERT_ID();
		SHOW TABLES; CALL log_in(0);
		INSERT INTO log (what) VALUES ('look'); SELECT n, what, weight * 1e0 FROM log;
		SELECT n, f * 1e0, s, r FROM heap; SELECT * FROM word; SELECT n /*M! , NEXTVAL(ids) */ FROM quiet;
		INSERT INTO old (n) VALUES (2), (3); SELECT * FROM old;
		SELECT * FROM bare; SELECT id FROM doc WHERE MATCH (body) AGAINST ('apple pear plum')`,
}

// plainMySQLWords leave out what would hide a part of the restore: a sequence, which a case that writes nothing
// can still move; an emoji in a definition, with which a second connection costs a clone; and the tables that
// are rebuilt, which also commits.
var plainMySQLWords = vocabulary{
	common: "CREATE TABLE heap (n INT); INSERT INTO heap VALUES (3), (1), (2); CREATE PROCEDURE log_in(u INT) SET @app_user = u",
	tables: []string{"CREATE TABLE {t} (id INT PRIMARY KEY, n INT)", "CREATE TABLE {t} (id INT, n INT)"},
	seed:   "INSERT INTO {t} VALUES (1, 1), (2, 2), (3, 3), (4, 4)",
	setups: []string{"INSERT INTO {t} VALUES (9, 9)"},
	acts: []string{
		"SELECT 1",
		"SELECT @app_user := 1, LAST_INSERT_ID(9)",
		"CALL log_in({n})",
		"UPDATE heap SET n = n + 1; BEGIN; UPDATE heap SET n = n - 1",
	},
	visits: []string{"DELETE FROM t0 WHERE id = {n}", "CREATE TABLE extra (n INT)"},
	// After the pause, a table's time is old enough to clear it, and TRUNCATE leaves it so.
	ending:     []string{"DO SLEEP(1.2)", "TRUNCATE heap"},
	look:       "INSERT INTO {t} VALUES (5, 5); SELECT * FROM {t}",
	lookAround: "SELECT @app_user, LAST_INSERT_ID(); SHOW TABLES; SELECT * FROM heap",
}
