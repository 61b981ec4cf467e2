package sqltext_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// In these scripts, ¶ is a line break that must split and \n is one that must not.
func splitCypher(script string) (statements []string) {
	for s := range sqltext.CypherStatements(script) {
		statements = append(statements, s.SQL)
	}
	return statements
}

func TestSplitCypherAtLines(t *testing.T) {
	for name, marked := range map[string]string{
		"wipe, then create":      "MATCH (n) DETACH DELETE n¶CREATE (a:User {id: 1})¶CREATE (b:User {id: 2})",
		"lower case":             "match (n) detach delete n¶create (:A)",
		"clauses on own lines":   "MATCH (n)\nWHERE n.old\nDETACH DELETE n¶MERGE (a:A)\nON CREATE SET a.x = 1\nON\nMATCH SET a.x = 2",
		"used later":             "MATCH (n) DETACH DELETE n¶CREATE (a:A)\nCREATE (b:B)\nCREATE (:C)\nCREATE (a)-[:R]->(b)¶CREATE (:D)",
		"used in a property":     "CREATE (a:A {id: 1})\nCREATE (:B {owner: a.id})",
		"used as a map's value":  "UNWIND [1, 2] AS i CREATE (:A)\nCREATE (:B {n: i})",
		"used in a slice":        "UNWIND [1, 2] AS i CREATE (:A)\nCREATE (:B {n: [1, 2][0..i]})",
		"used in a subquery":     "CREATE (a:A)\nCALL { WITH a SET a.x = 1 }",
		"used after a match":     "CREATE (a:A)\nMATCH (b:B)\nCREATE (a)-[:R]->(b)",
		"used once deleted":      "MATCH (n) DELETE n\nCREATE (:Log {of: id(n)})",
		"used past a shadow":     "CREATE (x:A)\nCREATE (:B {l: [x IN [1] | x]})\nCREATE (x)-[:R]->()",
		"quoted variable":        "CREATE (`a`:A)\nCREATE (a)-[:R]->()",
		"relationship":           "MATCH (a)-[r]->(b) SET a.x = 1\nCREATE (:L {t: type(r)})",
		"path":                   "CREATE p = (:A)-[:R]->(:B)\nCREATE (:L {n: length(p)})",
		"yielded":                "CALL db.labels() YIELD label CREATE (:A)\nCREATE (:B {l: label})",
		"returned by a subquery": "CALL { MATCH (n) RETURN n.id AS id }\nCREATE (:A)\nCREATE (:B {id: id})",
		"not whole yet":          "MATCH (u:User)\nCREATE (:Audit)",
		"all rows":               "MATCH (n) DELETE n\nWITH count(*) AS c CREATE (:Gone {c: c})",
		"all variables":          "CREATE (a:A)\nWITH *\nMATCH (b:B) DELETE b",
		"a with of its own":      "MATCH (n) DELETE n¶WITH ['a'] AS names\nUNWIND names AS name\nCREATE (:A {name: name})",
		"name of a deleted node": "MATCH (n) DETACH DELETE n¶CREATE (n:A)¶MATCH (n:B) DELETE n¶MATCH (n) DELETE n",
		"name bound again":       "UNWIND [1] AS i CREATE (:A {i: i})¶UNWIND [2] AS i CREATE (:B {i: i})",
		"look-alikes":            "MATCH (n) SET n.x = 1¶CREATE (a:n {n: $n, s: 'n'})\nSET a.n = 1",
		"keywords as names":      "MATCH (n:Create)\nWHERE n.set STARTS\nWITH $delete\nCREATE (:A)",
		"in brackets":            "FOREACH (i IN [1] |\nCREATE (:A)\nCREATE (:B))¶CREATE (:C {s: 'x\nCREATE (y)'})",
		"union":                  "MATCH (a) RETURN 1 AS x\nUNION\nMATCH (b) RETURN 2 AS x¶CREATE (:A)",
		"one line":               "MATCH (n) DELETE n CREATE (:A)",
		"procedure":              "CALL db.clearQueryCaches()¶CREATE (:A)",
		"schema": "CREATE CONSTRAINT c FOR (u:User)\nREQUIRE u.id IS UNIQUE¶" +
			"CREATE INDEX i\nFOR (u:User) ON (u.name)¶DROP INDEX old¶CREATE (u:User)",
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, strings.Split(marked, "¶"), splitCypher(strings.ReplaceAll(marked, "¶", "\n")))
		})
	}
}

func TestSplitCypherAtSemicolons(t *testing.T) {
	script := "// first; of all\nCREATE (a:A {s: 'x;y'}); ;\n/* ; */ MATCH (a)--(b) DELETE a // done\nCREATE (:B);\n// end"
	assert.Equal(t, []string{"CREATE (a:A {s: 'x;y'})", "MATCH (a)--(b) DELETE a", "CREATE (:B)"}, splitCypher(script))
	assert.Empty(t, splitCypher(" // nothing\n;"))
}

func FuzzSplitCypherKeepsTheText(f *testing.F) {
	f.Add("MATCH (n) DELETE n\nCREATE (:A);)) 'open")
	f.Fuzz(func(t *testing.T, script string) {
		for _, statement := range splitCypher(script) {
			var found bool
			_, script, found = strings.Cut(script, statement)
			assert.True(t, found && statement != "", "%q is not the next piece of the script", statement)
		}
	})
}
