package plan_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// sourcesIn writes files, in which ´ stands for a backtick, and returns their folder.
func sourcesIn(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(text, "´", "`")), 0o600))
	}
	return dir
}

func TestWarningsAndUnused(t *testing.T) {
	dir := sourcesIn(t, map[string]string{
		"a.sqltest": "@database :memory:\n@database :temp:\nsetup idle { SELECT 1 }\ntest a { } expect pattern { ^a|b$ }",
		"a.scaf":    "import \"lib\"\nquery * from \"q.sql\"\nquery Idle ´SELECT 1´\nquery Lent ´SELECT 1´\nGet { test \"t\" { $id: 1 $nick: 1 } }",
		"b.scaf":    "import \"a\"\nquery Q ´SELECT 1´\nQ { setup a.Lent() test \"t\" {} }",
		"lib.scaf":  "query ForOthers ´SELECT 1´",
		"q.sql":     "-- name: Get :one\nSELECT 1 FROM t WHERE id = ?;\n-- name: Untested :one\nSELECT 2;",
	})
	load := func(name string) *plan.File {
		file, err := plan.Load(dir, name, plan.Options{})
		require.NoError(t, err)
		return file
	}
	assert.Equal(t, `a.sqltest:4:1: warning: there is no statement to run
a.sqltest:4:12: warning: this pattern's bars mean "or", so any one part passes it; write \| between columns, or put alternatives in parentheses`,
		plan.Warnings(load("a.sqltest")).Error())
	assert.Equal(t, "a.sqltest:3:1: warning: setup idle is never used", plan.Unused(load("a.sqltest")).Error())
	assert.Equal(t, "a.scaf:5:25: warning: nothing uses the parameter $nick; the query takes $id", plan.Warnings(load("a.scaf")).Error())
	assert.Equal(t, "a.scaf:1:1: warning: import lib is never used\na.scaf:3:7: warning: query Idle is never used",
		plan.Unused(load("a.scaf"), load("b.scaf")).Error())
	assert.Empty(t, plan.Unused(load("b.scaf")))
	assert.Empty(t, plan.Unused(load("lib.scaf")))
}

func TestFaultsOfExpectationsAndKeptRows(t *testing.T) {
	scaf := func(items string) string { return "query Q ´SELECT 1´ Q { " + items + " }" }
	const test = "@database :memory: test a { SELECT 1 } "
	for text, want := range map[string]string{
		scaf(`test "t" { $a: [<any>] }`):                                    "<any> can only be expected",
		scaf(`test "t" { a: <uid> }`):                                       "unknown wildcard <uid>",
		scaf(`setup team = Q() test "t" { a: [tem.id] }`):                   `did you mean "team"`,
		scaf(`setup team = Q($a: team.id) test "t" {}`):                     `no setup before it keeps a row as "team"`,
		scaf(`group "g" { setup r = Q() test "t" {} } test "u" { a: r.a }`): `keeps a row as "r"`,
		scaf(`setup r = go:seed test "t" {}`):                               "only a query has a row to keep",
		scaf(`setup null = Q() test "t" {}`):                                "cannot name a row",
		scaf(`test "t" { expect affected -1 }`):                             "takes a number of rows",
		scaf(`test "t" { expect affected [1] }`):                            "takes a number of rows",
		scaf(`test "t" { expect code "1" expect affected 1 }`):              "a query that fails",
		scaf(`test "t" { expect code "" }`):                                 "takes one code",
		scaf(`@tolerance 2 test "t" {}`):                                    "not a relative tolerance",
		`query * from "q.sql" ` + scaf(""):                                  "query Q is defined both",
		`query * from "none.sql"`:                                           "has no query marked",
		test + "expect code { 1 } expect { 1 }":                             "cannot both fail and succeed",
		test + "expect affected 1 expect affected 2":                        "already an expect block",
		test + "expect affected many":                                       "takes a number of rows",
		"@tolerance -1 absolute\n" + test + "expect { 1 }":                  "not an absolute tolerance",
	} {
		name := "a.scaf"
		if strings.Contains(text, "@database") {
			name = "a.sqltest"
		}
		dir := sourcesIn(t, map[string]string{name: text, "q.sql": "-- name: Q :one\nSELECT 2;", "none.sql": "SELECT 3;"})
		_, err := plan.Load(dir, name, plan.Options{})
		assert.ErrorContains(t, err, want, text)
	}
}

func TestFormatOfExpectationsAndKeptRows(t *testing.T) {
	for name, texts := range map[string][2]string{
		"a.scaf": {
			"@tolerance 1   absolute\nquery*from\"q.sql\"\nsetup r=Q( )\nQ{test\"t\"{a:[<any>,r.a] expect  affected  1 expect notice\"n\" expect  index\"i\"}}",
			"@tolerance 1 absolute\nquery * from \"q.sql\"\nsetup r = Q()\n\nQ {\n    test \"t\" {\n        a: [<any>, r.a]\n" +
				"        expect affected 1\n        expect notice \"n\"\n        expect index \"i\"\n    }\n}\n",
		},
		"a.sqltest": {
			"@database :memory:\ntest a {SELECT 1} expect  affected   1 expect notice{n}expect index{i}",
			"@database :memory:\n\ntest a {\n    SELECT 1\n}\nexpect affected 1\nexpect notice {\n    n\n}\nexpect index {\n    i\n}\n",
		},
	} {
		dir := sourcesIn(t, map[string]string{name: texts[0], "q.sql": "-- name: Q :one\nSELECT 2;"})
		formatted, err := plan.Format(dir, name, plan.Options{})
		require.NoError(t, err)
		assert.Equal(t, texts[1], formatted.After)
	}
}
