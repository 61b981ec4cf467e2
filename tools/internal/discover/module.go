package discover

import (
	"bytes"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

const ownModule = "github.com/go-sqltest/sqltest"

// ModuleRoot returns the folder of the go.mod that governs dir, or "".
func ModuleRoot(dir string) string { return layout.ModuleRoot(dir) }

// UsesSQLTest reports whether the module in root is sqltest or names it.
func UsesSQLTest(root string) bool {
	text, _ := os.ReadFile(filepath.Join(root, "go.mod")) // no file, no use
	return root != "" && bytes.Contains(text, []byte(ownModule))
}

// ImportPath returns the import path of a folder of the module in root.
func ImportPath(root, dir string) string {
	text, _ := os.ReadFile(filepath.Join(root, "go.mod")) // the go command reports a broken one
	return path.Join(modfile.ModulePath(text), relative(root, dir))
}

// packagesBelow returns the packages that root/... matches, but for root itself.
func packagesBelow(root string) []string {
	var dirs []string
	for folder := range layout.Walk(root, layout.Packages) {
		if folder.Path != filepath.Clean(root) && (folder.HasGoFiles() || folder.IsModule()) {
			dirs = append(dirs, folder.Path)
		}
	}
	return dirs
}

// sqlcMark asks for the command too, since a migration may well have a comment "name: ...".
var sqlcMark = regexp.MustCompile(`(?:--|#|/\*)\s*name:\s*[\pL\d_]+\s+:[a-z]`)

// HasNamedQueries reports whether a .sql file is a query file.
func HasNamedQueries(file string) (bool, error) {
	text, err := os.ReadFile(file)
	return sqlcMark.Match(text), err
}

// HasGoFiles reports whether dir is a Go package.
func HasGoFiles(dir string) bool {
	return layout.ReadFolder(dir).HasGoFiles()
}

// enclosingPackage returns the nearest package above a file, if its module can use sqltest.
func enclosingPackage(file string) string {
	root := ModuleRoot(filepath.Dir(file))
	if !UsesSQLTest(root) {
		return ""
	}
	for dir := filepath.Dir(file); ; dir = filepath.Dir(dir) {
		if HasGoFiles(dir) && !slices.Contains(strings.Split(relative(root, dir), "/"), "testdata") {
			return dir
		}
		if dir == root {
			return ""
		}
	}
}

func relative(dir, path string) string {
	if rel, err := filepath.Rel(dir, path); err == nil {
		path = rel
	}
	return filepath.ToSlash(path)
}

func within(dir, path string) bool {
	rel, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(rel)
}

// Show returns an absolute path as the user would type it.
func Show(path string) string {
	cwd, err := os.Getwd()
	if rel := relative(cwd, path); err == nil && (within(cwd, path) || len(rel) < len(path)) {
		return rel
	}
	return path
}
