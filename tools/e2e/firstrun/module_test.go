package firstrun

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

type files map[string]string

func newApplication(t *testing.T, has files) *testenv.Module {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	m := testenv.BareModule(t)
	m.Write("doc.go", "package app\n")
	for name, text := range has {
		m.Write(name, text)
	}
	return m
}

func runInit(t *testing.T, m *testenv.Module, args ...string) string {
	out, status := m.Run(append([]string{testenv.Tool(t, "sqltest"), "init"}, args...)...)
	require.Zero(t, status, out)
	return out
}

// initIn runs init in a new module, and returns what it said.
func initIn(t *testing.T, has files, args ...string) (*testenv.Module, string) {
	m := newApplication(t, has)
	return m, runInit(t, m, args...)
}

func TestTheWorkbenchIsAddedOnlyWhenAskedFor(t *testing.T) {
	m, _ := initIn(t, files{"go.mod": "module example.com/app\n\ngo 1.26.0\n"})
	assert.NotContains(t, m.Read("go.mod"), "tools/sqltest\n")
	runInit(t, m, "--workbench")
	assert.Contains(t, m.Go("tool", "sqltest", "--version"), "sqltest")
}

func TestAModuleOfTheTestsOwn(t *testing.T) {
	const mod = "module example.com/app/v2\n\ngo 1.24\n\nrequire example.com/words v0.0.0\n\nreplace example.com/words => ./words\n"
	m, out := initIn(t, files{
		"go.mod":                  mod,
		"words/go.mod":            "module example.com/words\n",
		"words/words.go":          "package words\n\nconst Table = \"t\"\n",
		"internal/store/store.go": "package store\n\nconst Count = \"SELECT count(*) FROM t\"\n",
		"doc.go":                  "package main\n\nimport _ \"example.com/words\"\n\nfunc main() {}\n",
		"sqlc.yaml":               "sql: [{engine: sqlite, schema: db.sql, queries: db.sql, gen: {go: {out: internal/store}}}]",
		"db.sql":                  "-- name: Add :exec\nINSERT INTO t (n) VALUES (?);\n\nCREATE TABLE t (n int NOT NULL);\n",
	}, "--module", "dbtest")
	assert.Contains(t, out, "next: go test -C dbtest ./...")
	assert.Equal(t, mod, m.Read("go.mod"))
	assert.NoFileExists(t, filepath.Join(m.Dir, "go.sum"))
	assert.Contains(t, runInit(t, m, "--module", "dbtest"), "nothing to do")

	m.Write("dbtest/store_test.go", `package dbtest

import (
	"testing"

	"example.com/app/v2/internal/store"
	"github.com/go-sqltest/sqltest/sqltest"
)

func TestCount(t *testing.T) {
	rows := -1
	if err := sqltest.DB(t, sqltest.Config{Migrations: "../db.sql"}).QueryRow(store.Count).Scan(&rows); rows != 0 {
		t.Fatal(rows, err)
	}
}
`)
	// go test caches no result that rests on a file which has just been written.
	require.NoError(t, filepath.WalkDir(m.Dir, func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)))
	}))
	test := []string{"test", "-C", "dbtest", "-vet=off", "-v", "./..."}
	out = m.Go(test...)
	assert.Contains(t, out, "--- PASS: TestCount")
	assert.Contains(t, out, "--- PASS: TestScaf_Queries/prepare/Add")
	assert.Contains(t, m.Go(test...), "(cached)")

	m.Write("db.sql", "-- name: Add :exec\nINSERT INTO t (n) VALUES (?);\n\nCREATE TABLE t (other int);\n")
	out, _ = m.Run(append([]string{"go"}, test...)...)
	assert.Contains(t, out, "the database refuses Add", "the test cache sees files outside the tests' module")
}

func TestAWorkspaceKeepsWorking(t *testing.T) {
	for name, args := range map[string][]string{"in the module": nil, "apart": {"--module", "dbtest"}} {
		t.Run(name, func(t *testing.T) {
			m := newApplication(t, files{
				"go.work":        "go 1.24\n\nuse (\n\t.\n\t./words\n)\n",
				"go.mod":         "module example.com/app\n\ngo 1.24\n",
				"doc.go":         "package app\n\nimport _ \"words\"\n",
				"words/go.mod":   "module words\n\ngo 1.24\n",
				"words/words.go": "package words\n",
			})
			m.Env = []string{"GOWORK="}
			assert.Contains(t, runInit(t, m, args...), "wrote go.work\n")
			assert.NotContains(t, m.Read("go.mod"), "words")
			assert.Contains(t, m.Go("list", "-deps", "-test", "work"), testenv.Path+"/sqltest/sqlite\n")
			assert.Contains(t, runInit(t, m, args...), "nothing to do")
		})
	}
}
