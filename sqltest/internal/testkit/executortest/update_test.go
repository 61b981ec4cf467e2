package executortest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// update rewrites a source, and checks that it then passes and stays as it is.
func update(t *testing.T, name, text string) string {
	t.Helper()
	f := newFolder(t)
	f.write(name, text)
	f.Update = true
	f.run(name)
	updated := f.read(name)
	assert.Empty(t, f.run(name), "after the update of\n%s\nto\n%s", text, updated)
	assert.Equal(t, updated, f.read(name))
	return updated
}

func TestUpdateSQLTest(t *testing.T) {
	for _, c := range []struct{ sql, before, after string }{
		{"VALUES (1), (NULL)", "{}", "{\n    1\n\n}"},
		{"SELECT 2", "{ 1 }", "{ 2 }"},
		{"SELECT 2 WHERE 0", "{ 1 }", "{\n}"},
		{"SELECT 2", "{\n\t\t1\n}", "{\n\t\t2\n}"},
		{"SELECT ' a'", "{}", "raw {\n a\n}"},
		{`SELECT '{"a":1}', 'a\b'`, "{}", "{\n    {\"a\":1}|a\\b\n}"},
		{`SELECT char(125, 92, 92)`, "{}", "{\n    \\}\\\\\\\\\n}"},
		{`SELECT char(123) || '{expr_depth_limit}' || char(125)`, "{}", "{\n    \\{\\{expr_depth_limit\\}\\}\n}"},
		{"VALUES (1), (2), (3)", "unordered {\n  3\n  9\n  1\n}", "unordered {\n  3\n  1\n  2\n}"},
		{"VALUES (1.0001), (5)", "{\n  1.0\n  4\n}", "{\n  1.0\n  5\n}"},
		{"SELECT 1", "{ 9 } expect @cli { 8 }", "{ 9 } expect @cli { 1 }"},
	} {
		const text = "@database :memory: @tolerance 1e-3\n\n# kept\ntest a { %s }\nexpect %s # kept too\ntest b {SELECT 1} expect {1}"
		assert.Equal(t, fmt.Sprintf(text, c.sql, c.after), update(t, "a.sqltest", fmt.Sprintf(text, c.sql, c.before)))
	}
}

func TestUpdateScaf(t *testing.T) {
	for before, after := range map[string]string{
		`a: 9 // why` + "\n  b: 'x'":                            `a: 1 // why` + "\n  b: 'x'",
		`a: false  b: null`:                                     `a: true  b: "x"`,
		`expect rows []`:                                        "expect rows [\n    {a: 1, b: \"x\", \"c d\": 0.1},\n    {a: 2, b: null, \"c d\": 2.0},\n  ]",
		`expect rows [{a: 0x1}]`:                                "expect rows [{a: 0x1},\n    {a: 2},\n  ]",
		"expect rows [{a: 1}, {a: 3}, {a: 4}]":                  "expect rows [{a: 1}, {a: 2},]",
		"expect rows [\n {a: 1}, // one\n {a: 2},\n {a: 4},\n]": "expect rows [\n {a: 1}, // one\n {a: 2},\n]",
		"expect unordered rows [{a: 2}, {a: 7}]":                "expect unordered rows [{a: 2}, {a: 1}]",
	} {
		const text = "query Q ´SELECT 1 AS a, 'x' AS b, 0.1 AS \"c d\" UNION ALL SELECT 2, NULL, 2.0´\nQ { test 'x' {\n  %s\n} }"
		assert.Equal(t, fmt.Sprintf(text, after), update(t, "a.scaf", fmt.Sprintf(text, before)))
	}
}

func TestAnyTextCanBeWritten(t *testing.T) {
	random, alphabet := rand.New(rand.NewPCG(3, 4)), []rune("{}\\ \t\n|#\"'`é$/a\x01")
	var sqltest, scaf strings.Builder
	sqltest.WriteString("@database :memory:\n")
	for i := range 200 {
		codes := make([]string, 1+random.IntN(8))
		for j := range codes {
			codes[j] = fmt.Sprint(alphabet[random.IntN(len(alphabet))])
		}
		sql := "SELECT char(" + strings.Join(codes, ", ") + ") AS v"
		fmt.Fprintf(&sqltest, "test t%d { %s }\nexpect {}\n", i, sql)
		fmt.Fprintf(&scaf, "query Q%d ´%s´ Q%[1]d { test 'x' { v: 0 expect rows [] } }\n", i, sql)
	}
	assert.NotEqual(t, sqltest.String(), update(t, "a.sqltest", sqltest.String()))
	assert.NotEqual(t, scaf.String(), update(t, "a.scaf", scaf.String()))
}

func TestUpdateKeepsTheEncoding(t *testing.T) {
	const text = "@database :memory:\n# é\ntest a { VALUES ('ü'), (2) }\nexpect {%s}"
	crlf := func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") }
	for name, save := range map[string]func(string) string{
		"CRLF": crlf,
		"BOM":  func(s string) string { return "\uFEFF" + s },
		"UTF-16": func(s string) string {
			var out []byte
			for _, unit := range utf16.Encode([]rune("\uFEFF" + crlf(s))) {
				out = append(out, byte(unit), byte(unit>>8))
			}
			return string(out)
		},
	} {
		assert.Equal(t, save(fmt.Sprintf(text, "\n    ü\n    2\n")), update(t, "a.sqltest", save(fmt.Sprintf(text, ""))), name)
	}
}

func TestWhatUpdateLeavesAlone(t *testing.T) {
	for name, c := range map[string]struct{ file, text, says string }{
		"an unexpected error": {"a.sqltest", "@database :memory:\ntest a { SELECT nope } expect {}", "the SQL failed"},
		"another error":       {"a.sqltest", "@database :memory:\ntest a { SELECT nope } expect error { other }", "for a person to judge"},
		"a pattern":           {"a.sqltest", "@database :memory:\ntest a { SELECT 1 } expect pattern { 2 }", "not rewritten"},
		"databases differ":    {"a.sqltest", "@database :memory: @database :temp:\ntest a { PRAGMA journal_mode } expect {}", "disagree"},
		"one database passes": {"a.sqltest", "@database :memory: @database :temp:\ntest a { PRAGMA journal_mode } expect { memory }", "disagree"},
		"one database errs":   {"a.sqltest", "@database :memory: @database :missing:\ntest a { SELECT 1 } expect {}", "disagree"},
		"a misspelt column":   {"a.scaf", "query Q ´SELECT 1 AS n´ Q { test 'x' { m: 1 } }", "only a column that the query returns"},
		"no row":              {"a.scaf", "query Q ´SELECT 1 AS n WHERE 0´ Q { test 'x' { n: 1 } }", "no row came back"},
		"an assert":           {"a.scaf", "query Q ´SELECT 1 AS n´ Q { test 'x' { assert { n == 2 } } }", "not rewritten"},
	} {
		f := newFolder(t)
		f.Update = true
		f.write(c.file, c.text)
		assert.Contains(t, fmt.Sprint(f.run(c.file)), c.says, name)
		assert.Equal(t, c.text, f.read(c.file), name)
	}
}

func TestUpdateUnderAFilter(t *testing.T) {
	const text = "@database :memory:\ntest one { SELECT 1 } expect { %d }\ntest two { SELECT 2 } expect { 0 }"
	f := newFolder(t)
	f.Update = true
	f.write("a.sqltest", fmt.Sprintf(text, 0))
	require.NoError(t, os.Chmod(filepath.Join(f.dir, "a.sqltest"), 0o600))
	f.run("a.sqltest", "one")
	assert.Equal(t, fmt.Sprintf(text, 1), f.read("a.sqltest"))
	info, err := os.Stat(filepath.Join(f.dir, "a.sqltest"))
	require.NoError(t, err)
	assert.EqualValues(t, 0o600, info.Mode())
}

func TestUpdateNeverWritesOverAnEdit(t *testing.T) {
	const text = "@database :memory:\ntest one { SELECT 1 } expect {}"
	f := newFolder(t)
	f.Update = true
	f.write("a.sqltest", text)
	p, file := f.open("a.sqltest")
	for n := range p.Root.Cases() {
		file.Run(context.Background(), n)
	}
	f.write("a.sqltest", text+" # edited")
	assert.Equal(t, "a.sqltest:2: error: not updated: the file was edited while its tests ran; run them again", textOf(file.Leave(p.Root)))
	assert.Equal(t, text+" # edited", f.read("a.sqltest"))
}
