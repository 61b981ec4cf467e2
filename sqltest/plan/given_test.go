package plan_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

func TestFaultsOfGiven(t *testing.T) {
	scaf := func(items string) string { return "query Q ´SELECT 1´ Q { " + items + ` test "t" {} }` }
	const cases = "\n@setup a test t { SELECT 1 } expect { 1 }"
	for text, want := range map[string]string{
		scaf(`given {}`):                                    "expected a table's name",
		scaf(`given task`):                                  "expected a row such as {}",
		scaf(`given task [1]`):                              "a row names its columns",
		scaf(`given a.b.c {}`):                              "as TABLE or as SCHEMA.TABLE",
		scaf(`given task {id: <any>}`):                      "leave the column out",
		scaf(`given task {id: 1, "id": 2}`):                 `already has the column "id"`,
		scaf(`given r = task []`):                           "no row to keep as r",
		scaf(`given true = task {}`):                        "cannot name a row",
		scaf(`given blue = team {} given t {a: bleu.id}`):   `did you mean "blue"`,
		"@database :memory: given a { t {a: b.c} }" + cases: `keeps a row as "b"`,
		"@database :memory: given a { t {a: b} }" + cases:   "text goes in quotes",
		"@database :memory: given a {} setup a {}" + cases:  "already defined",
	} {
		name := "a.scaf"
		if strings.Contains(text, "@database") {
			name = "a.sqltest"
		}
		_, err := plan.Load(sourcesIn(t, map[string]string{name: text}), name, plan.Options{})
		assert.ErrorContains(t, err, want, text)
	}
}

func TestGivenIsStillANameWhereItWasOne(t *testing.T) {
	file := mustLoad(t, "a.scaf", "@migrations m given\nquery given ´SELECT 1 AS given´\ngiven { test \"t\" { setup given() given: 1 } }",
		"m/1.sql", "SELECT 1;", "given/2.sql", "SELECT 2;")
	assert.Len(t, file.Migrations.Sets, 2)
	assert.Len(t, caseNames(file), 1)
}

func TestFormatOfGiven(t *testing.T) {
	for name, texts := range map[string][2]string{
		"a.scaf": {
			"query Q `SELECT 1`\ngiven r=shop . \"Item\"{a:1,}\nQ{test\"t\"{given t[{a:r.a},\n{}]}}",
			"query Q `SELECT 1`\ngiven r = shop.\"Item\" {a: 1}\n\nQ {\n    test \"t\" {\n        given t [\n            {a: r.a},\n            {},\n        ]\n    }\n}\n",
		},
		"a.sqltest": {
			"@database :memory:\ngiven a{r=t{a:'}'} # why\nu{}}\ngiven b{t{}}\n@setup a\ntest a {SELECT 1} expect {1}",
			"@database :memory:\n\ngiven a {\n    r = t {a: '}'} # why\n    u {}\n}\n\ngiven b { t {} }\n\n@setup a\ntest a {\n    SELECT 1\n}\nexpect {\n    1\n}\n",
		},
	} {
		formatted, err := plan.Format(sourcesIn(t, map[string]string{name: texts[0]}), name, plan.Options{})
		require.NoError(t, err)
		assert.Equal(t, texts[1], formatted.After)
	}
}

func TestSubjectOf(t *testing.T) {
	for sql, want := range map[string]string{
		`SELECT extract(year FROM at) FROM Task t JOIN team ON true`: "task",
		`UPDATE ONLY shop."Line item" SET n = 1`:                     `shop."Line item"`,
		`-- name: Drop :exec` + "\nDELETE FROM task":                 "task",
		`INSERT INTO task SELECT * FROM draft`:                       "",
		`WITH t AS (SELECT 1) SELECT * FROM t`:                       "",
		`SELECT * FROM unnest($1)`:                                   "",
		`SELECT * FROM (SELECT 1) t`:                                 "",
		`SELECT 1`:                                                   "",
	} {
		assert.Equal(t, want, plan.SubjectOf(sql, plan.Options{Engine: "postgres"}), sql)
	}
}
