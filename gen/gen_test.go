package gen_test

import (
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/layout"
)

const (
	one  = "@database :memory:\ntest a { SELECT 1 } expect { 1 }\n"
	tree = "@isolation %s query Q `x` Q { test 'a' {} group '\"%%s{' { test '(' {} } test 'b' {} group 'empty' {} }"
)

func write(t testing.TB, dir string, files ...string) string {
	for i := 0; i < len(files); i += 2 {
		name := filepath.Join(dir, files[i])
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		require.NoError(t, os.WriteFile(name, []byte(files[i+1]), 0o644))
	}
	return dir
}

func generate(t testing.TB, dir string, d layout.Directive) *gen.Result {
	result, err := gen.Generate(dir, d)
	require.NoError(t, err)
	return result
}

func sources(r *gen.Result) (names []string) {
	for _, f := range r.Files {
		names = append(names, f.Source)
	}
	return names
}

func ExampleGenerate() {
	result, err := gen.Generate("../examples/library", layout.Directive{})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, f := range result.Files {
		fmt.Println(f.Source, "gives", f.File)
	}
	// Output: books.scaf gives books_scaf_test.go
}

func TestOutputIsAsGofmtHasIt(t *testing.T) {
	dir := write(t, t.TempDir(), "main.go", "package main", "gen.go", "//go:build ignore\n\npackage other",
		"a.sqltest", one+"@database :postgres: @database :mine:", "none.sqltest", "@database :memory:", "broken.sqltest", "x",
		"p.scaf", fmt.Sprintf(tree, "fresh"), "s.scaf", fmt.Sprintf(tree, "shared"), "100% (a{.sqltest", one)
	for _, d := range []layout.Directive{{}, {Tags: "a&&(b||!c)", Bench: true, Engine: "turso"}} {
		result := generate(t, dir, d)
		require.Len(t, result.Files, 6)
		for _, f := range result.Files {
			formatted, err := format.Source(f.Content)
			require.NoError(t, err, "%s", f.Content)
			assert.Equal(t, string(formatted), string(f.Content))
			file, err := parser.ParseFile(token.NewFileSet(), "", f.Content, parser.ParseComments)
			require.NoError(t, err)
			assert.True(t, ast.IsGenerated(file))
			assert.Equal(t, "main_test", file.Name.Name)
		}
	}
}

func TestSubtestsAreParallelUnlessInOrder(t *testing.T) {
	for mode, want := range map[string]int{"fresh": 7, "transaction": 7, "savepoint": 1, "shared": 1, "reset": 1, "none": 1} {
		content := generate(t, write(t, t.TempDir(), "a.scaf", fmt.Sprintf(tree, mode)), layout.Directive{}).Files[0].Content
		assert.Equal(t, want, strings.Count(string(content), "t.Parallel()"), mode)
	}
}

func TestWhichSourcesAreTaken(t *testing.T) {
	dir := write(t, t.TempDir(), "a.sqltest", one, "B.SQLTEST", one, "_x/c.sqltest", one, "lib.scaf", "", "notes.txt", "",
		".hidden/a.sqltest", one, ".#a.sqltest", one, "vendor/a.sqltest", one, "pkg/a.sqltest", one, "pkg/a.go", "package a",
		"pkg/below/a.sqltest", one, "mod/go.mod", "", "mod/a.sqltest", one, "testdata/a.go", "package a", "testdata/a.sqltest", one)
	require.NoError(t, os.Symlink("..", filepath.Join(dir, "_x", "loop")))
	assert.Equal(t, []string{"B.SQLTEST", "_x/c.sqltest", "a.sqltest", "testdata/a.sqltest"}, sources(generate(t, dir, layout.Directive{})))
	assert.Equal(t, []string{"a.sqltest", "pkg/a.sqltest", "pkg/below/a.sqltest"},
		sources(generate(t, dir, layout.Directive{Paths: []string{"pkg", "a*.sqltest", filepath.Join(dir, "a.sqltest")}})))
	for says, d := range map[string]layout.Directive{
		"gone: no such file":           {Paths: []string{"gone"}},
		"not a .sqltest or .scaf":      {Paths: []string{"notes.txt"}},
		"-tags takes a build":          {Tags: "a\npackage x"},
		"-engine takes a name such as": {Engine: "a b"},
	} {
		_, err := gen.Generate(dir, d)
		assert.ErrorContains(t, err, says)
	}
}

func TestNamesStayDistinct(t *testing.T) {
	var files []string
	for _, name := range []string{"a-b", "a_b", "a b", "a/b", "aB", "é", "e\u0301", "1st", "_x", "x_linux", "-", "世界", strings.Repeat("long", 60)} {
		files = append(files, name+".sqltest", one)
	}
	result, seen := generate(t, write(t, t.TempDir(), files...), layout.Directive{}), map[string]bool{}
	require.NoError(t, result.Write())
	for _, f := range result.Files {
		assert.True(t, token.IsIdentifier(f.Test), f.Test)
		assert.Regexp(t, `^[^_.][^.]*_sqltest_test\.go$`, f.File)
		seen[f.Test], seen[strings.ToLower(f.File)] = true, true
	}
	assert.Len(t, seen, len(files))
}

func TestWriteTouchesOnlyWhatItMust(t *testing.T) {
	dir := write(t, t.TempDir(), "a.sqltest", one, "b.sqltest", one, "c.sqltest", one, "d.scaf", fmt.Sprintf(tree, "fresh"), "mine_sqltest_test.go", "package x")
	assert.Len(t, generate(t, dir, layout.Directive{}).Stale(), 4)
	require.NoError(t, generate(t, dir, layout.Directive{}).Write())
	old := time.Now().Add(-time.Hour).Truncate(time.Second)
	require.NoError(t, os.Chtimes(filepath.Join(dir, "a_sqltest_test.go"), old, old))

	write(t, dir, "a.sqltest", "\n\n"+strings.ReplaceAll(one, "1", "2"), "b.sqltest", one+"test b {} expect {}", "d.scaf", "// a library now")
	require.NoError(t, os.Remove(filepath.Join(dir, "c.sqltest")))
	assert.Equal(t, []string{"c_sqltest_test.go is orphaned"}, generate(t, dir, layout.Directive{Paths: []string{"a.sqltest"}}).Stale())
	result := generate(t, dir, layout.Directive{})
	assert.Equal(t, []string{"b_sqltest_test.go is stale, for b.sqltest", "c_sqltest_test.go is orphaned", "d_scaf_test.go is orphaned"}, result.Stale())
	require.NoError(t, result.Write())
	assert.Empty(t, generate(t, dir, layout.Directive{}).Stale())
	info, err := os.Stat(filepath.Join(dir, "a_sqltest_test.go"))
	require.NoError(t, err)
	assert.True(t, info.ModTime().Equal(old))

	write(t, dir, "mine.sqltest", one)
	assert.ErrorContains(t, generate(t, dir, layout.Directive{}).Write(), "which sqltestgen did not write")
	mine, err := os.ReadFile(filepath.Join(dir, "mine_sqltest_test.go"))
	require.NoError(t, err)
	assert.Equal(t, "package x", string(mine))
}

func TestALaterDirectiveOwnsItsSources(t *testing.T) {
	dir := write(t, t.TempDir(), "a.sqltest", one, "pg/b.sqltest", one,
		"doc.go", "package x\n//go:generate go tool sqltestgen\n//go:generate go run x/sqltestgen@v1 -engine postgres -tags \"a || b\" pg\n")
	directives, err := layout.Directives(dir)
	require.NoError(t, err)
	require.Equal(t, []layout.Directive{{Paths: []string{}}, {Paths: []string{"pg"}, Engine: "postgres", Tags: "a || b"}}, directives)
	for _, d := range directives {
		require.NoError(t, generate(t, dir, d).Write())
	}
	for _, d := range directives {
		assert.Empty(t, generate(t, dir, d).Stale())
	}
}
