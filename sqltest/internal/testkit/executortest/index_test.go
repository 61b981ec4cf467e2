package executortest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

const indexedSchema = `
CREATE TABLE account (id int PRIMARY KEY, email varchar(99), name varchar(50), team int, age int, bio text);
CREATE UNIQUE INDEX by_email ON account (email);
CREATE INDEX by_name ON account (name);
CREATE INDEX by_team ON account (team, age);
CREATE TABLE sale (id int PRIMARY KEY, buyer int, total int, day int);
CREATE INDEX by_buyer ON sale (buyer, total);
CREATE INDEX by_day ON sale (day);
CREATE VIEW named AS SELECT id, name, team FROM account;
`

const twoRows = `INSERT INTO account VALUES (1, 'b', 'n', 1, 1, ''), (2, 'c', 'n', 1, 1, ''); INSERT INTO sale VALUES (1, 1, 5, 1), (2, 1, 5, 1);`

// A search is a statement, and an index that must narrow it. With "!" in front, it must not.
type search struct{ index, sql string }

var searches = []search{
	{"by_email", "SELECT * FROM account WHERE email = 'a'"},
	{"BY_EMAIL", "SELECT * FROM account WHERE email IN ('a', 'b') ORDER BY id"},
	{"PRIMARY", "SELECT * FROM account WHERE id = 7"},
	{"by_team", "SELECT * FROM account WHERE team > 0 ORDER BY id LIMIT 1"},
	{"by_team", "SELECT max(age) FROM account WHERE team = 1"},
	{"by_team", "SELECT * FROM account WHERE name = 'n' OR team = 1"},
	{"by_name", "SELECT * FROM account a WHERE a.id = 7 AND a.name > 'a'"},
	{"by_name", "SELECT * FROM named WHERE name = 'n'"},
	{"by_buyer", "SELECT * FROM account JOIN sale ON buyer = account.id WHERE email = 'a' AND total = 5"},
	{"by_day", "SELECT * FROM account a, sale AS s WHERE s.buyer = a.id AND a.id = 7 AND s.day > 0"},
	{"by_name", "SELECT * FROM named WHERE name > 'a' AND team = 1"},
	{"by_name", "UPDATE account SET age = 1 WHERE name = 'n'"},
	{"by_day", "DELETE FROM sale WHERE day < 0"},
	{"by_email", "SELECT * FROM account WHERE email IS NOT NULL AND email > 'a'"},
	{"!by_email", "SELECT * FROM account WHERE lower(email) = 'a'"},
	{"!by_email", "SELECT * FROM account a WHERE a.email IS NOT NULL AND lower(email) = 'a'"},
	{"!PRIMARY", "SELECT * FROM account WHERE lower(email) = 'a' ORDER BY id"},
	{"!by_email", "SELECT email FROM account WHERE lower(email) = 'a' ORDER BY email"},
	{"!by_name", "SELECT count(name) FROM account"},
	{"!by_name", "SELECT max(name) FROM account"},
	{"!by_name", "SELECT name FROM account WHERE name LIKE '%a'"},
	{"!by_name", "SELECT * FROM account WHERE name = 'n' OR bio = ''"},
	{"!by_name", "SELECT * FROM account WHERE email = 'a' ORDER BY name"},
	{"!by_team", "SELECT team FROM account WHERE age = 1 GROUP BY team"},
	{"!by_team", "UPDATE account SET bio = '' WHERE team + 1 = 2"},
	{"!by_day", "SELECT * FROM account WHERE id = 7"},
}

const partialIndexes = `CREATE TABLE job (id int PRIMARY KEY, name text, done int, ref varchar(9)); CREATE TABLE tag (name text);
CREATE INDEX open_jobs ON job (name) WHERE done IS NULL;
CREATE UNIQUE INDEX by_ref ON job (ref) WHERE ref IS NOT NULL;
CREATE INDEX by_filled_ref ON job (ref) WHERE ref <> '';`

var partialSearches = []search{
	{"open_jobs", "SELECT * FROM job WHERE done IS NULL AND name = 'a'"},
	{"open_jobs", "SELECT * FROM job WHERE done IS NULL ORDER BY name"},
	{"open_jobs", "UPDATE job SET done = 1 WHERE name IN (SELECT name FROM job WHERE done IS NULL ORDER BY name LIMIT 1)"},
	{"!open_jobs", "SELECT * FROM job WHERE done IS NULL AND lower(name) = 'a'"},
	{"!open_jobs", "SELECT * FROM job WHERE name = 'a'"},
	{"open_jobs", "WITH n AS (SELECT name FROM job WHERE done IS NULL ORDER BY name LIMIT 9) UPDATE job SET done = 1 FROM n WHERE job.name = n.name"},
	{"open_jobs", "SELECT * FROM job, tag t WHERE done IS NULL AND lower(t.name) = 'a' ORDER BY job.name"},
	{"!open_jobs", "SELECT * FROM tag t JOIN job j ON lower(j.name) = t.name WHERE done IS NULL"},
	{"!open_jobs", "SELECT * FROM tag t JOIN job j ON t.name = j.name || 'x' WHERE done IS NULL"},
	{"!open_jobs", "SELECT * FROM job WHERE done IS NULL AND (name = 'a' OR -id = 1)"},
	{"by_ref", "SELECT * FROM job WHERE ref IS NOT NULL"},
	{"by_ref", "SELECT * FROM job WHERE ref IS NOT NULL AND ref = 'a'"},
	{"!by_ref", "SELECT * FROM job WHERE lower(ref) = 'a'"},
	{"!by_ref", "SELECT * FROM job WHERE ref IS NOT NULL AND ref LIKE '%a'"},
	{"by_filled_ref", "SELECT * FROM job WHERE ref <> ''"},
	{"!by_filled_ref", "SELECT * FROM job WHERE ref <> '' AND lower(ref) = 'a'"},
}

// checkSearches runs a case for each search. They share a database, so each also shows that the one before has left the indexes.
func checkSearches(t *testing.T, engine, schema string, all []search) {
	f := newFolder(t)
	f.engine = engine
	f.write("m/1.sql", schema)
	source := "@migrations m\n@isolation shared\n"
	for n, s := range all {
		source += fmt.Sprintf("query S%d ´%s´\nS%[1]d { test \"t\" { expect index %[3]q } }\n", n, s.sql, strings.TrimPrefix(s.index, "!"))
	}
	f.write("a.scaf", source)
	got := f.run("a.scaf")
	for n, s := range all {
		text := got[fmt.Sprintf("S%d/t", n)]
		if name, isRed := strings.CutPrefix(s.index, "!"); isRed {
			assert.Contains(t, text, "wrong result: the planner cannot narrow the search with the index "+name+"\n", s.sql)
			assert.Contains(t, text, "\n  plan:\n", s.sql)
		} else {
			assert.Empty(t, text, s.sql)
		}
	}
}

// checkIndexBesideOthers tries a named query, in a mode that has its own transaction too.
func checkIndexBesideOthers(t *testing.T, engine, dropIndex string) {
	for _, mode := range []string{"fresh", "transaction"} {
		f := newFolder(t)
		f.engine = engine
		f.write("m/1.sql", indexedSchema+twoRows)
		f.write("a.scaf", "@migrations m\n@isolation "+mode+`
query Find ´SELECT id FROM account WHERE email = $email AND team = $team´
query Rename ´UPDATE account SET email = $email WHERE name = $name´
Find {
    test "rows" { $email: "b" $team: 1 expect index "by_email" expect index "by_team" expect rows [{id: 1}] }
    test "other rows" { $email: "b" $team: 1 expect index "by_email" id: 2 }
    test "misspelt" { $email: "b" $team: 1 expect index "by_emial" }
}
Rename {
    test "fails" { $email: "b" $name: "n" expect index "by_name" expect error "unique|duplicate" }
    test "none" { $email: "b" $name: "x" expect index "by_name" expect affected 0 }
}`)
		got := f.run("a.scaf").firstLines()
		assert.Len(t, got, 2, "%s: %v", mode, got)
		assert.Contains(t, got["Find/other_rows"], "wrong result: ")
		assert.Contains(t, got["Find/misspelt"], `there is no index by_emial; did you mean "by_email"?`)
	}

	f := newFolder(t)
	f.engine = engine
	f.write("m/1.sql", indexedSchema)
	f.write("a.sqltest", `@database :memory:
@migrations m
test dropped { `+dropIndex+`; SELECT * FROM account WHERE name = 'n' } expect index { by_name }
test last { SELECT * FROM account WHERE name = 'n'; SELECT 1 } expect index { by_name }
test unreached { SELECT nothing; SELECT * FROM account WHERE name = 'n' } expect error {} expect index { by_name }
test own-transaction { BEGIN; `+twoRows+` SELECT count(*) FROM account WHERE name = 'n' AND id = 1 } expect { 1 } expect index { by_name }
`)
	got := f.run("a.sqltest").firstLines()
	assert.Len(t, got, 3, "%v", got)
	assert.Contains(t, got["memory/dropped"], "wrong result: there is no index by_name")
	assert.Contains(t, got["memory/last"], "cannot narrow the search")
	assert.Contains(t, got["memory/unreached"], "has not come to a last statement")
}

func TestExpectIndex(t *testing.T) {
	own := `CREATE INDEX by_lower ON account (lower(bio)); CREATE INDEX unnamed ON sale (id) WHERE total IS NULL;
		CREATE TABLE tag (id INTEGER PRIMARY KEY, name text UNIQUE);`
	all := append([]search{
		{"by_lower", "SELECT * FROM account WHERE lower(bio) = 'a'"},
		{"unnamed", "SELECT * FROM sale WHERE total IS NULL"},
		{"!unnamed", "SELECT * FROM sale WHERE id = 1"},
		{"PRIMARY", "SELECT * FROM tag WHERE id > 1 AND name = 'a'"},
		{"!PRIMARY", "SELECT max(id) FROM tag"},
		{"by_buyer", "SELECT * FROM account WHERE id NOT IN (SELECT buyer FROM sale)"},
		{"PRIMARY", "SELECT * FROM account WHERE age NOT IN (SELECT id FROM tag)"},
	}, searches...)
	checkSearches(t, "sqlite", indexedSchema+own, all)
	checkSearches(t, "sqlite", indexedSchema+own+twoRows+"ANALYZE", all)
	checkSearches(t, "sqlite", partialIndexes, partialSearches)
	checkIndexBesideOthers(t, "sqlite", "DROP INDEX by_name")
}

func TestUpdatingLeavesAnIndexToAPerson(t *testing.T) {
	f := newFolder(t)
	f.Update = true
	const start = "@database :memory:\ntest a { CREATE TABLE t (n); CREATE INDEX i ON t (n); SELECT count(*) FROM t WHERE -n = 1 } expect index { i }\n"
	f.write("a.sqltest", start+"expect {\n    1\n}\n")
	assert.Contains(t, f.run("a.sqltest")["memory/a"], "an index that cannot be used is for a person to judge")
	assert.Equal(t, start+"expect {\n    0\n}\n", f.read("a.sqltest"))
}
