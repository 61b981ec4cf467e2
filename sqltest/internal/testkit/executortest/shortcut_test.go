package executortest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// traps are what a setup may leave, each with SQL that would notice its loss, and the answer.
var traps = []struct{ setup, probe, want string }{
	{"PRAGMA foreign_keys = ON", "PRAGMA foreign_keys", "1"},
	{"PRAGMA case_sensitive_like = ON", "SELECT 'a' LIKE 'A'", "0"},
	{`PRAGMA main."recursive_triggers" = ON`, "SELECT * FROM pragma_recursive_triggers", "1"},
	{"PRAGMA query_only = ON", "PRAGMA query_only", "1"},
	{"PRAGMA user_version = 7", "PRAGMA user_version", "7"},
	{"PRAGMA journal_mode = OFF", "PRAGMA journal_mode", "off"},
	{"PRAGMA journal_mode = OFF; PRAGMA journal_mode = MEMORY", "BEGIN; DELETE FROM t; ROLLBACK; SELECT count(*) FROM t", "3"},
	{"PRAGMA recursive_triggers = ON; CREATE TRIGGER g AFTER DELETE ON t BEGIN DELETE FROM t WHERE a = OLD.a + 1; END", "DELETE FROM t WHERE a = 1; SELECT count(*) FROM t", "0"},
	{"CREATE TEMP TABLE tmp AS SELECT 5", "SELECT * FROM tmp", "5"},
	{"CREATE TABLE temp.tmp2 AS SELECT 5", "SELECT * FROM tmp2", "5"},
	{"CREATE TEMP TRIGGER tg AFTER DELETE ON t BEGIN SELECT RAISE(IGNORE); END", "SELECT count(*) FROM temp.sqlite_schema", "1"},
	{"ALTER TABLE t RENAME a TO b", "SELECT sum(b) FROM t", "6"},
	{"ATTACH ':memory:' AS other; CREATE TABLE other.o AS SELECT 5", "SELECT * FROM o", "5"},
	{"BEGIN; DELETE FROM t", "ROLLBACK; SELECT count(*) FROM t", "3"},
	{"SAVEPOINT s; DELETE FROM t", "ROLLBACK TO s; SELECT count(*) FROM t", "3"},
	{"UPDATE t SET a = a WHERE a < 3", "SELECT changes(), total_changes ()", "2|5"},
	{"CREATE VIEW v AS SELECT total_changes()", "SELECT * FROM v", "3"},
	{"INSERT INTO t (rowid) VALUES (40)", "SELECT last_insert_rowid()", "40"},
	{"CREATE VIRTUAL TABLE f USING fts5(a); INSERT INTO f VALUES ('x')", "SELECT a FROM f('x')", "x"},
	{"CREATE INDEX i ON t (a); ANALYZE", "SELECT stat FROM sqlite_stat1", "3 1"},
	{".headers on\n", "SELECT 1 AS h", "h\n1"},
	{"SELECT 1", "SELECT count(*) FROM pragma_database_list WHERE name = 'temp'", "0"},
	{"SELECT 1", "PRAGMA schema_version", "1"},
}

const table = "setup table { CREATE TABLE t (a); INSERT INTO t VALUES (1), (2), (3) }\n"

func TestShortcutsAreInvisible(t *testing.T) {
	for _, trap := range traps {
		text := "@database :memory: @database :temp:\n" + table + "setup trap {\n" + trap.setup + "\n}\n"
		for i := range 3 {
			text += fmt.Sprintf("@setup table @setup trap test t%d { %s } expect {\n%s\n}\n", i, trap.probe, trap.want)
		}
		assert.Empty(t, run(t, "a.sqltest", text), trap.setup)
	}
	assert.Empty(t, run(t, "a.sqltest", "@database :temp:\n"+table+`setup wal { PRAGMA journal_mode = WAL; DELETE FROM t }
@setup table @setup wal test a { SELECT count(*) FROM t } expect { 0 }
@setup table @setup wal test b { PRAGMA journal_mode } expect { wal }`))
}

func TestAViewInAMigrationCannotSeeAShortcut(t *testing.T) {
	f := newFolder(t)
	f.write("m/1.sql", "CREATE VIEW v AS SELECT total_changes()")
	f.write("a.sqltest", "@database :memory: @migrations m\n"+table+
		"@setup table test a { SELECT * FROM v } expect { 3 } @setup table test b { SELECT * FROM v } expect { 3 }")
	assert.Empty(t, f.run("a.sqltest"))
}

func TestCommonSettingsKeepASetupShared(t *testing.T) {
	const setup = "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; CREATE VIRTUAL TABLE f USING fts5(a)"
	f := newFolder(t)
	s := newSpy(f)
	f.write("a.sqltest", "@database :memory: setup s { "+setup+` }
@setup s test a { INSERT INTO f VALUES (1); SELECT count(*) FROM f } expect { 1 }
@setup s test b { SELECT count(*), (SELECT * FROM pragma_synchronous) FROM f } expect { 0|0 }`)
	assert.Empty(t, f.run("a.sqltest"))
	assert.EqualValues(t, 1, s.count(setup))
}

// Whatever one case does to a connection, in whatever order, the next cannot tell.
func TestCasesLeaveNothingBehind(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"DROP TABLE t", "ALTER TABLE t ADD b", "CREATE TABLE u (x)", "CREATE TABLE u (y, z)", "SELECT * FROM u", "SELECT * FROM t", "SELECT sql FROM sqlite_schema"}
	for _, trap := range traps {
		pieces = append(pieces, trap.setup, trap.probe)
	}
	pick := func() string { return "\n" + pieces[random.IntN(len(pieces))] + "\n" }
	text := "@database :memory:\n" + table
	for i := range 8 {
		text += fmt.Sprintf("setup s%d {%s}\n", i, pick())
	}
	for i := range 600 {
		text += fmt.Sprintf("@setup table @setup s%d test t%d {%s;%s; SELECT * FROM t } expect { show }\n", random.IntN(8), i, pick(), pick())
	}
	assert.Len(t, run(t, "a.sqltest", text), 600)
}

func TestEachChainRunsOnce(t *testing.T) {
	f := newFolder(t)
	f.parallel = 8
	s := newSpy(f)
	text := "@database :memory:\nsetup a { CREATE TABLE t (a) } setup a2 { SELECT 2 } setup b { INSERT INTO t VALUES (1) } setup c { INSERT INTO t VALUES (2) }\n"
	for i := range 20 {
		text += fmt.Sprintf("@setup a @setup a2 @setup %c test t%d { DELETE FROM t RETURNING a } expect { %d }\n", 'b'+i%2, i, 1+i%2)
	}
	f.write("a.sqltest", text)
	f.write("b.sqltest", text)

	other, file := f.open("b.sqltest")
	assert.Empty(t, f.run("a.sqltest"))
	cases := slices.Collect(other.Root.Cases())
	for _, n := range cases[:19] {
		assert.Empty(t, textOf(file.Run(context.Background(), n)))
	}
	assert.EqualValues(t, 1, s.count("CREATE TABLE t (a)"))
	assert.EqualValues(t, 1, s.count("INSERT INTO t VALUES (2)"))
	assert.EqualValues(t, 3, s.snapshots.Load(), "one where the chains part, and one at each end")
	assert.EqualValues(t, 2, s.liveSnapshots.Load(), "that of b went with its last case")
	file.Leave(other.Root)
	assert.Zero(t, s.liveSnapshots.Load())
	assert.Zero(t, s.open.Load())

	s.opens.Store(0)
	assert.Empty(t, f.run("a.sqltest", "t7"))
	assert.EqualValues(t, 1, s.opens.Load(), "one case opens one database")

	f.Fresh = true
	assert.Empty(t, f.run("a.sqltest"))
	assert.EqualValues(t, 22, s.count("CREATE TABLE t (a)"))
}

func TestConcurrentCases(t *testing.T) {
	for _, n := range []int{10, 50, 100, 1000} {
		var text strings.Builder
		text.WriteString("query Add ´INSERT INTO t VALUES ($v); SELECT group_concat(a) AS all_ FROM t´ setup ´CREATE TABLE t (a)´ Add {\n")
		for g := range 5 {
			fmt.Fprintf(&text, "group 'g%d' { setup Add($v: 'g%[1]d')\n", g)
			for i := range n / 5 {
				// Every seventh fails, so that results can be compared too.
				fmt.Fprintf(&text, "test 't%d' { $v: %d all_: 'g%d,%d' }\n", i, i, g, i+(i+1)%7/6)
			}
			text.WriteString("}\n")
		}
		f := newFolder(t)
		s := newSpy(f)
		f.write("a.scaf", text.String()+"}")
		serial := f.run("a.scaf")
		assert.Len(t, serial, 5*((n/5+1)/7))
		f.parallel = n
		assert.Equal(t, serial, f.run("a.scaf"))
		assert.Zero(t, s.open.Load()+s.liveSnapshots.Load())
	}
}
