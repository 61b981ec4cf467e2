package sqltext

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func TestSplit(t *testing.T) {
	for dialect, statements := range map[engine.Dialect][]string{
		engine.SQLite: {
			"SELECT ';', \";\", [;], `;` /* ; */ -- ;\n;",
			"CREATE TEMP TRIGGER g AFTER INSERT ON t BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 1; END;",
			"CREATE TABLE \"trigger\" (a);", "BEGIN;", ".headers on",
		},
		engine.PostgreSQL: {
			`SELECT E'\';', a$b$c, $1 /* /* ; */ ; */;`,
			"CREATE FUNCTION f() RETURNS int AS $x$ BEGIN; $$; END $x$ LANGUAGE plpgsql;",
			"CREATE OR REPLACE FUNCTION g() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; SELECT 2; END;",
			"CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2);", "BEGIN;", "END;",
		},
		engine.MySQL: {
			`SELECT 'a\';', 1--1;`,
			"CREATE DEFINER=x PROCEDURE p() BEGIN IF 1 THEN SELECT IF(1,2,3); END IF; l: LOOP LEAVE l; END LOOP; CASE WHEN 1 THEN SELECT 1; END CASE; END;",
			"CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET NEW.a = 1;", "BEGIN;", "BEGIN NOT ATOMIC SELECT 1; END;",
		},
	} {
		script := strings.Join(statements, "\n-- between\n")
		assert.Equal(t, statements, slices.Collect(Split(dialect, script)))
		assert.Equal(t, statements[:1], slices.Collect(Split(dialect, ";;"+statements[0]+"; -- end")))
	}
	assert.Equal(t, []string{"CREATE PROCEDURE p() BEGIN SELECT '$$'; END", "SELECT 1;"},
		slices.Collect(Split(engine.MySQL, "DELIMITER $$\nCREATE PROCEDURE p() BEGIN SELECT '$$'; END$$\nDELIMITER ;\nSELECT 1;")))
}

func TestAStatementStaysWholeWhenItIsSplitAgain(t *testing.T) {
	const trigger = "CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW IF 1 THEN SET NEW.a = '//'; END IF -- why"
	assert.Equal(t, []string{trigger + "\n"}, slices.Collect(Split(engine.MySQL, Whole(engine.MySQL, trigger))))
	assert.Equal(t, "SELECT 1;", Whole(engine.MySQL, "SELECT 1;"))
}

func TestCopyComesWithItsData(t *testing.T) {
	var got [][2]string
	for statement := range Split(engine.PostgreSQL,
		"\\restrict key\nCOPY t FROM stdin;\nit's; $x\n\\.\nCOPY u FROM stdin;\n\\.\nCOPY t TO stdout;\n\\unrestrict key\n\\connect other") {
		sql, input := CutInput(statement)
		got = append(got, [2]string{sql, input})
	}
	assert.Equal(t, [][2]string{{"COPY t FROM stdin;", "it's; $x\n"}, {"COPY u FROM stdin;"}, {"COPY t TO stdout;"}, {`\connect other`}}, got)
	_, err := Bind(engine.PostgreSQL, "COPY t FROM stdin;\n$x @y\n\\.\n", nil)
	assert.NoError(t, err)
}

func TestACommentThatDoesNotEnd(t *testing.T) {
	const rest = "/* forgotten\nSELECT 2;"
	assert.Equal(t, []string{"SELECT 1;"}, slices.Collect(Split(engine.SQLite, "SELECT 1; "+rest)))
	for _, dialect := range []engine.Dialect{engine.PostgreSQL, engine.MySQL, engine.Cypher} {
		assert.Equal(t, []string{"SELECT 1;", rest}, slices.Collect(Split(dialect, "SELECT 1; "+rest)))
	}
}

func TestBind(t *testing.T) {
	item := engine.Value{Kind: engine.Int}
	args := []engine.Arg{{Name: "a"}, {Name: "b"}, {Name: "1"}, {Name: "2"}, {Name: "none", Value: engine.Value{Kind: engine.List}},
		{Name: "ids", Value: engine.Value{Kind: engine.List, List: []engine.Value{item, item}}}}
	for _, c := range []struct {
		dialect   engine.Dialect
		sql, want string
	}{
		{engine.SQLite, "SELECT $b, :a, @b, '$x' -- $y", "SELECT ?1, ?2, ?1, '$x' -- $y [b a]"},
		{engine.SQLite, "SELECT ?2, ?1; SELECT 3; SELECT $a", "SELECT ?1, ?2; [2 1] SELECT 3; [] SELECT ?1 [a]"},
		{engine.SQLite, "SELECT ?; SELECT ?", "SELECT ?1; [1] SELECT ?1 [2]"},
		{engine.SQLite, "SELECT SQLC.ARG(a)", "SELECT ?1 [a]"},
		{engine.SQLite, "SELECT a$x; SELECT 2", "SELECT a$x; SELECT 2 []"},
		{engine.SQLite, "SELECT $x, :y, $x, @z", "no value for $x, $y, $z"},
		{engine.PostgreSQL, "SELECT $2::text, @a, j ? 'k', x[1:n], x[:n], y <@z, t @@q, $q$ $x $q$", "SELECT $1::text, $2, j ? 'k', x[1:n], x[:n], y <@z, t @@q, $q$ $x $q$ [2 a]"},
		{engine.PostgreSQL, "SELECT 1 WHERE id=@id", "no value for $id"},
		{engine.PostgreSQL, "PREPARE p AS SELECT $9", "PREPARE p AS SELECT $9 []"},
		{engine.MySQL, "SELECT $a, $a, @var, @@version, @v := 1, sqlc.arg(b) # $x", "SELECT ?, ?, @var, @@version, @v := 1, ? # $x [a a b]"},
		{engine.MySQL, "SELECT sqlc.embed(t) WHERE a IN (sqlc.slice('ids')) OR b IN (sqlc.slice(none))", "SELECT t.* WHERE a IN (?, ?) OR b IN (NULL) [ids[0] ids[1]]"},
		{engine.Cypher, "MATCH (u:a {x: $a})--(v) RETURN $`b`, '$x' // $y", "MATCH (u:a {x: $a})--(v) RETURN $`b`, '$x' // $y [a b]"},
	} {
		queries, err := Bind(c.dialect, c.sql, args)
		var got []string
		for _, q := range queries {
			var names []string
			for _, arg := range q.Args {
				names = append(names, arg.Name)
			}
			got = append(got, strings.Fields(fmt.Sprint(q.SQL, " ", names))...)
		}
		if err != nil {
			got = []string{err.Error()}
		}
		assert.Equal(t, c.want, strings.Join(got, " "))
	}
}
