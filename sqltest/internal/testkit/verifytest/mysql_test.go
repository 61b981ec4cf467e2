//go:build integration

package verifytest

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
)

const mysqlSchema = `
CREATE TABLE team (id int AUTO_INCREMENT PRIMARY KEY, name varchar(20) NOT NULL UNIQUE, motto varchar(40), mood enum('sad', 'glad'));
CREATE TABLE task (id bigint AUTO_INCREMENT PRIMARY KEY, team_id int NOT NULL, title varchar(40), state varchar(9) NOT NULL DEFAULT 'new', size int,
	CONSTRAINT owner FOREIGN KEY (team_id) REFERENCES team (id));
CREATE TABLE tag (label text);
CREATE VIEW titles AS SELECT title FROM task;
CREATE PROCEDURE greet(who text) SELECT CONCAT('hello, ', who);`

func TestDownOnMySQL(t *testing.T) {
	judge(t, "mysql", mysqlSchema, down, map[string]change{
		"the order of columns does not count": {up: "ALTER TABLE team DROP motto;", down: "ALTER TABLE team ADD motto varchar(40);"},
		"nor does white space in a routine":   {up: "DROP PROCEDURE greet;", down: "CREATE PROCEDURE greet(who text) SELECT\n\tCONCAT('hello, ',who);"},
		"nor does a counter":                  {up: "INSERT INTO team (name) VALUES ('blue');", down: "DELETE FROM team;"},
		"a down that fails":                   {up: "CREATE TABLE x (n int);", down: "DROP TABLE y;", want: says("2_change.sql:4: the down migration fails: Unknown table")},
		"a foreign key to another table": {
			schema: "CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY); CREATE TABLE t (n int, CONSTRAINT k FOREIGN KEY (n) REFERENCES a (id));",
			up:     "ALTER TABLE t DROP FOREIGN KEY k;", down: "ALTER TABLE t ADD CONSTRAINT k FOREIGN KEY (n) REFERENCES b (id);", want: says("the foreign key k on t differs"),
		},
		"the database's character set": {up: "ALTER DATABASE CHARACTER SET ascii;", down: "SELECT 1;", want: says("the collation of the database differs")},
		"the index of a foreign key stays": {
			up: "ALTER TABLE task ADD CONSTRAINT sized FOREIGN KEY (size) REFERENCES team (id);", down: "ALTER TABLE task DROP FOREIGN KEY sized;",
			want: says("the index sized on task is left over: (`size`)"),
		},
	})
}

func TestDownMissesNoStatementOnMySQL(t *testing.T) {
	dropEachStatement(t, "mysql", mysqlSchema, []undoable{
		{"CREATE TABLE extra (n int)", "DROP TABLE extra"},
		{"ALTER TABLE team ADD size int", "ALTER TABLE team DROP size"},
		{"ALTER TABLE team MODIFY motto varchar(80)", "ALTER TABLE team MODIFY motto varchar(40)"},
		{"ALTER TABLE team MODIFY mood enum('sad', 'glad', 'calm')", "ALTER TABLE team MODIFY mood enum('sad', 'glad')"},
		{"ALTER TABLE task ALTER state SET DEFAULT 'open'", "ALTER TABLE task ALTER state SET DEFAULT 'new'"},
		{"ALTER TABLE task ADD CONSTRAINT small CHECK (size < 9)", "ALTER TABLE task DROP CONSTRAINT small"},
		{"ALTER TABLE task DROP FOREIGN KEY owner", "ALTER TABLE task ADD CONSTRAINT owner FOREIGN KEY (team_id) REFERENCES team (id)"},
		{"CREATE INDEX task_title ON task (title)", "DROP INDEX task_title ON task"},
		{"ALTER VIEW titles AS SELECT title FROM task WHERE id > 0", "ALTER VIEW titles AS SELECT title FROM task"},
		{"DROP PROCEDURE greet", "CREATE PROCEDURE greet(who text) SELECT CONCAT('hello, ', who)"},
		{"CREATE TRIGGER blank BEFORE INSERT ON tag FOR EACH ROW SET NEW.label = ''", "DROP TRIGGER blank"},
		{"ALTER TABLE tag ENGINE = MyISAM", "ALTER TABLE tag ENGINE = InnoDB"},
		{"ALTER TABLE tag MODIFY label text COMMENT 'shown'", "ALTER TABLE tag MODIFY label text"},
	})
}

func TestCompatibleOnMySQL(t *testing.T) {
	judge(t, "mysql", mysqlSchema, compatible, map[string]change{
		"wider types and additions": {up: `ALTER TABLE team MODIFY motto text, MODIFY mood enum('sad', 'glad', 'calm'), ADD ok bool NOT NULL DEFAULT true;
			ALTER TABLE task CHANGE size Size bigint; ALTER TABLE tag MODIFY label longtext;`},
		"narrower types": {
			up:   "ALTER TABLE team MODIFY motto varchar(39), MODIFY mood enum('sad'); ALTER TABLE task MODIFY size bigint unsigned; ALTER TABLE tag MODIFY label tinytext;",
			want: says("team.motto from varchar(40) to varchar(39)", "team.mood: it loses the value 'glad'", "narrows the type of task.size", "tag.label from text to tinytext"),
		},
		"character sets": {
			schema: "CREATE TABLE t (a text CHARSET utf8mb4, b text CHARSET utf8mb3);",
			up:     "ALTER TABLE t MODIFY a text CHARSET utf8mb3, MODIFY b text CHARSET latin1;", want: says("character set of t.a from utf8mb4", "character set of t.b"),
		},
		"wider character sets": {
			schema: "CREATE TABLE t (a text CHARSET latin1, b text CHARSET utf8mb3);",
			up:     "ALTER TABLE t MODIFY a text CHARSET utf8mb3, MODIFY b text CHARSET utf8mb4;",
		},
		"an enum has its first value": {up: "ALTER TABLE tag ADD kind enum('a', 'b') NOT NULL;"},
		"a trigger gives the values": {
			up: "ALTER TABLE tag ADD a int NOT NULL, ADD b int NOT NULL; CREATE TRIGGER fill BEFORE INSERT ON tag FOR EACH ROW SET NEW.a = 1, NEW.`b` = 2;",
		},
		"names and values": {
			up:   "ALTER TABLE team DROP motto, ADD size int NOT NULL; RENAME TABLE tag TO label;",
			want: says("drops the column team.motto", "the new column team.size", "renames the table tag to label"),
		},
	})
}

func TestLocksOnMySQL(t *testing.T) {
	unlessOnline := saysOfACopy(t)
	const stops = "the table task while it holds a lock that stops writes"
	judge(t, "mysql", mysqlSchema, locks, map[string]change{
		"online changes": {up: `ALTER TABLE task ADD note text; CREATE INDEX i ON task (title); DROP INDEX i ON task; ALTER TABLE task MODIFY title varchar(50);
			ALTER TABLE task ADD INDEX (size), LOCK = DEFAULT; ALTER TABLE tag RENAME TO label; UPDATE task SET note = title;`},
		"a new table":              {up: "CREATE TABLE x (n int); ALTER TABLE x MODIFY n bigint; DROP TABLE tag; CREATE TABLE tag (n int); ALTER TABLE tag MODIFY n bigint;"},
		"another type":             {up: "SELECT 1;\nALTER TABLE task MODIFY size bigint;", want: unlessOnline("2_change.sql:3: ", stops, "Cannot change column type", "add a column of the new type")},
		"a fulltext index":         {up: "CREATE FULLTEXT INDEX i ON task (title);", want: unlessOnline(stops)},
		"a foreign key":            {up: "ALTER TABLE task ADD FOREIGN KEY (size) REFERENCES team (id);", want: unlessOnline(stops, "SET foreign_key_checks = 0")},
		"an unchecked key":         {up: "SET foreign_key_checks = 0; ALTER TABLE task ADD FOREIGN KEY (size) REFERENCES team (id);"},
		"a lock asked for":         {up: "ALTER TABLE task ADD INDEX (size), LOCK=SHARED;", want: says(stops, "asks for LOCK=SHARED")},
		"an emptied table":         {up: "TRUNCATE tag; ALTER TABLE tag MODIFY label int;"},
		"a renamed table":          {up: "RENAME TABLE tag TO label; ALTER TABLE label MODIFY label int;", want: unlessOnline("the table label while")},
		"dynamic SQL":              {up: "SET @change = 'ALTER TABLE task MODIFY size bigint'; PREPARE s FROM @change; EXECUTE s;", want: unlessOnline(stops)},
		"a partitioning":           {up: "ALTER TABLE tag ADD n int; ALTER TABLE tag PARTITION BY HASH (n);", want: unlessOnline("the table tag while")},
		"another engine":           {up: "ALTER TABLE tag ENGINE = MyISAM;", want: unlessOnline("the table tag while")},
		"another order":            {up: "ALTER TABLE tag ORDER BY label;", want: unlessOnline("the table tag while")},
		"a rebuild that is online": {up: "ALTER TABLE task ENGINE = InnoDB; ALTER TABLE task FORCE, LOCK=NONE; ALTER TABLE task ADD n int, ALGORITHM=INSTANT;"},
		"locked tables":            {up: "LOCK TABLES task WRITE; UPDATE task SET size = 1; UNLOCK TABLES;", want: says("this scans the table task while LOCK TABLES")},
		"a routine":                {up: "CREATE PROCEDURE widen() ALTER TABLE task MODIFY size bigint; CALL widen();", want: says("note: the statement in line 2 alters a table inside a routine")},
	})
}

func TestLocksBehindMariaDBsOptions(t *testing.T) {
	if !strings.Contains(mysqlVersion(t), "MariaDB") {
		t.Skip("the server is not MariaDB")
	}
	want := saysOfACopy(t)("the table task while it holds a lock that stops writes")
	changes := map[string]change{
		"a wait":               {up: "ALTER TABLE task WAIT 5 MODIFY size bigint;", want: want},
		"a setting":            {up: "SET STATEMENT lock_wait_timeout = 5 FOR ALTER TABLE task MODIFY size bigint;", want: want},
		"a setting that helps": {up: "SET STATEMENT foreign_key_checks = 0 FOR ALTER TABLE task NOWAIT ADD FOREIGN KEY (size) REFERENCES team (id);"},
	}
	// The later versions refuse it.
	if want != nil {
		changes["an algorithm that it does not heed"] = change{up: "ALTER TABLE tag ALGORITHM=INSTANT, ORDER BY label;", want: says("the table tag while")}
	}
	judge(t, "mysql", mysqlSchema, locks, changes)
}

func mysqlVersion(t *testing.T) (version string) {
	t.Run("version", func(t *testing.T) {
		rows, err := catalog.On(t.Context(), open(t, "mysql", nil).Conn)("SELECT version()")
		require.NoError(t, err)
		version = rows[0][0]
	})
	return version
}

// saysOfACopy is says for a change that copies its table. From 11.2 on, MariaDB lets writes go on meanwhile.
func saysOfACopy(t *testing.T) func(...string) []string {
	version := mysqlVersion(t)
	if !strings.Contains(version, "MariaDB") || files.Compare(version, "11.2") < 0 {
		return says
	}
	return func(...string) []string { return nil }
}

func TestRowsOnMySQL(t *testing.T) {
	judge(t, "mysql", mysqlSchema, rows, map[string]change{
		"changes that any rows allow": {up: "ALTER TABLE task ADD n int NOT NULL DEFAULT 1, MODIFY size bigint; ALTER TABLE team ADD UNIQUE (name, motto);"},
		"not null":                    {up: "ALTER TABLE tag MODIFY label text NOT NULL;", want: says("2_change.sql:2: the migration fails once the tables hold rows", "{label: null}")},
		"a unique key":                {up: "ALTER TABLE team ADD n int; ALTER TABLE team ADD UNIQUE (motto);", want: says("Duplicate entry", "the row of team that broke it")},
		"values of rare types repeat": {
			schema: "CREATE TABLE t (a bit(3), b varbinary(9), c set('x', 'y'), d year, e time(3), f json, g point, h decimal(5, 2), i timestamp NULL, j bigint unsigned);",
			up:     "ALTER TABLE t ADD UNIQUE (a, b, c, d, e, h, i, j);", want: says("Duplicate entry"),
		},
		"a cast": {up: "ALTER TABLE task MODIFY title int;", want: says("the row of task that broke it", `title: "some-title`)},
	})
}
