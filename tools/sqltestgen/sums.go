package main

import (
	"bytes"
	"os"
	"path"
	"path/filepath"

	"github.com/go-sqltest/sqltest/gen"
)

// drivers are the modules that each engine needs, and the generator does not.
var drivers = map[string][]string{
	"sqlite":   {"github.com/ncruces/go-sqlite3"},
	"postgres": {"github.com/jackc/pgx/v5", "github.com/ory/dockertest/v3"},
	"mysql":    {"github.com/go-sql-driver/mysql", "github.com/ory/dockertest/v3"},
	"neo4j":    {"github.com/neo4j/neo4j-go-driver/v5", "github.com/ory/dockertest/v3"},
	"turso":    {"turso.tech/database/tursogo"},
}

// runtimeModule is one that every generated test needs, and the generator does not.
const runtimeModule = "github.com/gofrs/flock"

// lacksSums reports whether the go.mod or go.sum above dir lacks a module that files need.
// Asking the go command would be exact, but slower than all the rest.
func lacksSums(dir string, files []gen.File) bool {
	root := moduleRoot(dir)
	if root == "" || len(files) == 0 {
		return false
	}
	// A file that is missing lacks everything.
	mod, _ := os.ReadFile(filepath.Join(root, "go.mod"))
	sums, _ := os.ReadFile(filepath.Join(root, "go.sum"))
	needed := map[string]bool{runtimeModule: true}
	for _, f := range files {
		for _, engine := range f.Imports {
			for _, module := range drivers[path.Base(engine)] {
				needed[module] = true
			}
		}
	}
	for line := range bytes.Lines(sums) {
		// go.sum also has what only the tests of a dependency import.
		if fields := bytes.Fields(line); len(fields) == 3 && !bytes.HasSuffix(fields[1], []byte("/go.mod")) && bytes.Contains(mod, fields[0]) {
			delete(needed, string(fields[0]))
		}
	}
	return len(needed) > 0
}

// moduleRoot returns "" outside a module, and in a workspace, where other files count too.
func moduleRoot(dir string) (root string) {
	dir, err := filepath.Abs(dir)
	for ; err == nil; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.work")); err == nil {
			return ""
		}
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil && root == "" {
			root = dir
		}
		if dir == filepath.Dir(dir) {
			break
		}
	}
	return root
}
