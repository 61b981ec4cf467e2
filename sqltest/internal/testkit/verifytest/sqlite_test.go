package verifytest

import "testing"

const sqliteSchema = `
CREATE TABLE team (id integer PRIMARY KEY, name text NOT NULL UNIQUE, motto varchar(40));
CREATE TABLE task (id integer PRIMARY KEY, team_id integer NOT NULL REFERENCES team, title text, state text NOT NULL DEFAULT 'new');
CREATE TABLE tag (label text);
CREATE INDEX task_title ON task (title);
CREATE VIEW titles AS SELECT title FROM task;
CREATE TRIGGER tidy AFTER DELETE ON team BEGIN DELETE FROM task WHERE team_id = old.id; END;`

// rebuilt makes a table anew with other columns, as SQLite needs for most changes.
func rebuilt(table, columns string) string {
	return "DROP TABLE " + table + "; CREATE TABLE " + table + " " + columns
}

func TestDownOnSQLite(t *testing.T) {
	judge(t, "sqlite", sqliteSchema, down, map[string]change{
		"the order of columns does not count": {
			schema: "CREATE TABLE t (a int, b text);",
			up:     "ALTER TABLE t DROP a;", down: "ALTER TABLE t ADD a int;",
		},
		"nor do quotes, case and white space": {
			schema: "CREATE TABLE t (a int CHECK (a>0), b text UNIQUE, c text UNIQUE); CREATE INDEX i ON t (a);",
			up:     "ALTER TABLE t RENAME TO u;",
			down:   `DROP TABLE u; create table "t" (c TEXT unique, b TEXT unique, "a" INT check ("a" > 0)); create index i on "t"("a");`,
		},
		"a down that fails": {
			up: "CREATE TABLE x (n int);", down: "DROP TABLE y;",
			want: says("2_change.sql:4: the down migration fails: ", "no such table: y", "DROP TABLE y"),
		},
		"a missing table is one line": {
			up: "DROP TABLE tag;", down: "SELECT 1;",
			want: says("differences:\nthe table tag is missing\n2_change.sql:2: the migration cannot be applied again"),
		},
		"another type": {
			up: "DROP TABLE tag;", down: "CREATE TABLE tag (label int NOT NULL);",
			want: says("the column tag.label differs\n  before: TEXT\n  now:    INT NOT NULL"),
		},
		"rows stop the second time": {
			up: "INSERT INTO team (name) VALUES ('blue');", down: "SELECT 1;",
			want: says("2_change.sql:2: the migration cannot be applied again after its down migration: UNIQUE constraint failed"),
		},
		"a view that is left broken": {
			up: "CREATE TABLE x (n int); CREATE VIEW v AS SELECT n FROM x;", down: "DROP TABLE x;",
			want: says("the view v is left over"),
		},
	})
}

func TestDownMissesNoStatementOnSQLite(t *testing.T) {
	schema := sqliteSchema + `CREATE TABLE a (n int); CREATE TABLE b (n int); CREATE TABLE c (n int); CREATE TABLE d (n int);
		CREATE TABLE e (n integer PRIMARY KEY); CREATE TABLE f (n int); CREATE TABLE g (n text);`
	dropEachStatement(t, "sqlite", schema, []undoable{
		{"CREATE TABLE extra (n int)", "DROP TABLE extra"},
		{"ALTER TABLE team ADD size int", "ALTER TABLE team DROP size"},
		{"ALTER TABLE team RENAME motto TO slogan", "ALTER TABLE team RENAME slogan TO motto"},
		{"ALTER TABLE tag RENAME TO label", "ALTER TABLE label RENAME TO tag"},
		{"DROP INDEX task_title", "CREATE INDEX task_title ON task (title)"},
		{"DROP VIEW titles; CREATE VIEW titles AS SELECT state FROM task", "DROP VIEW titles; CREATE VIEW titles AS SELECT title FROM task"},
		{"DROP TRIGGER tidy", "CREATE TRIGGER tidy AFTER DELETE ON team BEGIN DELETE FROM task WHERE team_id = old.id; END"},
		{rebuilt("a", "(n int CHECK (n > 0))"), rebuilt("a", "(n int)")},
		{rebuilt("b", "(n int UNIQUE)"), rebuilt("b", "(n int)")},
		{rebuilt("c", "(n int REFERENCES team)"), rebuilt("c", "(n int)")},
		{rebuilt("d", "(n int DEFAULT 1)"), rebuilt("d", "(n int)")},
		{rebuilt("e", "(n integer PRIMARY KEY AUTOINCREMENT)"), rebuilt("e", "(n integer PRIMARY KEY)")},
		{rebuilt("f", "(n int) STRICT"), rebuilt("f", "(n int)")},
		{rebuilt("g", "(n text COLLATE NOCASE)"), rebuilt("g", "(n text)")},
	})
}

func TestCompatibleOnSQLite(t *testing.T) {
	judge(t, "sqlite", sqliteSchema, compatible, map[string]change{
		"additions":               {up: "CREATE TABLE x (n int NOT NULL); ALTER TABLE team ADD size int NOT NULL DEFAULT 1; ALTER TABLE team ADD note text;"},
		"a size is not enforced":  {schema: "CREATE TABLE t (s varchar(40));", up: rebuilt("t", "(S varchar(4));")},
		"a view keeps a name":     {up: "ALTER TABLE tag RENAME TO label; CREATE VIEW tag AS SELECT * FROM label;"},
		"a dropped table":         {up: "DROP TABLE tag;", want: says("the migration drops the table tag, which breaks code that is still running")},
		"a dropped view":          {up: "DROP VIEW titles;", want: says("drops the view titles")},
		"a renamed table":         {up: "ALTER TABLE tag RENAME TO label;", want: says("renames the table tag to label")},
		"a dropped column":        {up: "SELECT 1;\nALTER TABLE team DROP motto;\nSELECT 2;", want: says("2_change.sql:3: the migration drops the column team.motto")},
		"a renamed column":        {up: "ALTER TABLE team RENAME motto TO slogan;", want: says("replaces the column team.motto with slogan")},
		"a narrower type":         {up: rebuilt("tag", "(label integer);"), want: says("narrows the type of tag.label from TEXT to INTEGER")},
		"a new required column":   {up: rebuilt("tag", "(label text, rank int NOT NULL);"), want: says("requires a value in the new column tag.rank")},
		"a check requires it":     {up: rebuilt("tag", "(label text CHECK (label <> '' AND (label IS NOT NULL)));"), want: says("tag.label, where NULL was allowed")},
		"a check allows NULL":     {up: rebuilt("tag", "(label text, n int, CHECK (n > 0 AND label IS NOT NULL OR n = 0), CHECK ((label IS NOT NULL) = (n > 0)));")},
		"a column turns required": {up: rebuilt("tag", "(label text NOT NULL);"), want: says("requires a value in tag.label, where NULL was allowed")},
	})
}

func TestLocksSkipOnSQLite(t *testing.T) {
	judge(t, "sqlite", sqliteSchema, locks, map[string]change{
		"an index": {up: "CREATE INDEX i ON task (state);", want: says("skip: locks are checked on PostgreSQL and MySQL only")},
	})
}

func TestRowsOnSQLite(t *testing.T) {
	copied := func(columns string) string {
		return "CREATE TABLE next " + columns + "; INSERT INTO next SELECT * FROM tag; DROP TABLE tag; ALTER TABLE next RENAME TO tag;"
	}
	judge(t, "sqlite", sqliteSchema, rows, map[string]change{
		"changes that any rows allow": {up: "ALTER TABLE team ADD size int NOT NULL DEFAULT 1; CREATE UNIQUE INDEX i ON team (name, motto);" + copied("(label text, CHECK (1))")},
		"a required column":           {up: "ALTER TABLE tag ADD size int NOT NULL;", want: says("2_change.sql:2: the migration fails once the tables hold rows", "the row of tag that broke it")},
		"not null":                    {up: copied("(label text NOT NULL)"), want: says("the row of tag that broke it:\n{label: null}")},
		"a unique key":                {up: "CREATE UNIQUE INDEX i ON task (team_id, title);", want: says("UNIQUE constraint failed", "the row of task that broke it", `title: "some-title`)},
		"a stricter type":             {up: copied("(label int) STRICT"), want: says(`{label: "some-label`)},
		"each column of a key repeats": {
			schema: "CREATE TABLE t (a int, b int, PRIMARY KEY (a, b)) WITHOUT ROWID;",
			up:     "CREATE UNIQUE INDEX i ON t (b);", want: says("the row of t that broke it"),
		},
		"a key of the rows that are not deleted": {
			schema: "CREATE TABLE t (id int PRIMARY KEY, email text, deleted_at text);",
			up:     "CREATE UNIQUE INDEX i ON t (email) WHERE deleted_at IS NULL;", want: says("UNIQUE constraint failed", "deleted_at: null"),
		},
		"a key of the rows with certain values": {
			schema: "CREATE TABLE t (owner int, shown boolean, gone boolean, kind int, state text);",
			up:     `CREATE UNIQUE INDEX i ON "t" (owner) WHERE (shown AND NOT "gone" AND kind = 7 AND state IN ('new', 'open'));`, want: says("UNIQUE constraint failed"),
		},
		"a partial key becomes a whole one": {
			schema: "CREATE TABLE t (email text, deleted_at text); CREATE UNIQUE INDEX i ON t (email) WHERE deleted_at IS NULL;",
			up:     "CREATE UNIQUE INDEX j ON t (email);", want: says("UNIQUE constraint failed"),
		},
		"a partial key that an old one implies": {
			schema: "CREATE TABLE t (a text, b text, deleted_at text); CREATE UNIQUE INDEX i ON t (a) WHERE deleted_at IS NULL;",
			up:     "CREATE UNIQUE INDEX j ON t (a, b) WHERE deleted_at IS NULL;",
		},
		"a trigger forbids one value": {
			schema: "CREATE TABLE t (s text, closed text); CREATE TRIGGER g BEFORE INSERT ON t WHEN new.closed IS NOT NULL BEGIN SELECT RAISE(ABORT, 'no'); END;",
			up:     "CREATE UNIQUE INDEX i ON t (s);", want: says("UNIQUE constraint failed", "note: could not give every column of the table t a value"),
		},
		"each of two rivals gets a value": {
			schema: "CREATE TABLE t (a int, b int, CHECK ((a IS NULL) <> (b IS NULL))); CREATE TABLE log (n int CHECK (n < 2));",
			up:     "INSERT INTO log SELECT (count(a) > 0) + (count(b) > 0) FROM t;", want: says("CHECK constraint failed"),
		},
		"an index for text search stays whole": {
			schema: `CREATE TABLE t (s text); CREATE VIRTUAL TABLE words USING fts5(s);
				CREATE TRIGGER indexed AFTER INSERT ON t BEGIN INSERT INTO words VALUES (new.s); END;`,
			up: "INSERT INTO words (words) VALUES ('integrity-check');",
		},
		"a table that takes no row": {
			schema: "CREATE TABLE t (n int NOT NULL CHECK (n < n));",
			up:     "ALTER TABLE t ADD m int;", want: says("note: could not fill the table t"),
		},
	})
}
