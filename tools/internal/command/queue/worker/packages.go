package worker

import (
	"context"
	"errors"
	"fmt"
	"go/build"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A Package is a folder of Go files.
type Package struct {
	// Path is its import path, and Dir its absolute folder.
	Path, Dir string

	hashOnce sync.Once
	hash     string
	hashErr  error
}

func (c *Checkout) add(path, dir string) {
	if c.byPath[path] == nil {
		c.byPath[path] = &Package{Path: path, Dir: dir}
		c.Packages = append(c.Packages, c.byPath[path])
	}
}

// find expands the patterns. go list reads every Go file before it prints anything, so plain
// patterns are walked here. Even on this module it takes over 20 times as long as a walk
// (BenchmarkPackages of package discover), and longer than docs/speed.md gives for the first unit.
func (c *Checkout) find(ctx context.Context, patterns []string) error {
	if !c.walkAll(patterns) {
		c.Packages, c.byPath = nil, map[string]*Package{}
		if err := c.listAll(ctx, patterns); err != nil {
			return err
		}
	}
	slices.SortFunc(c.Packages, func(a, b *Package) int { return strings.Compare(a.Path, b.Path) })
	return nil
}

func (c *Checkout) listAll(ctx context.Context, patterns []string) error {
	const format = `{{.ImportPath}}{{"\t"}}{{.Dir}}{{"\t"}}{{with .Error}}{{printf "%q" .Err}}{{end}}`
	patterns, err := c.byModule(ctx, patterns)
	if err != nil {
		return err
	}
	out, err := c.list(ctx, format, patterns...)
	if err != nil {
		return err
	}
	for line := range strings.Lines(out) {
		switch f := strings.Split(strings.TrimRight(line, "\r\n"), "\t"); {
		case len(f) != 3:
			return fmt.Errorf("go list printed %q for a package", line)
		case f[0] == "command-line-arguments":
			return errors.New("the queue takes packages, not files")
		case f[1] == "":
			return fmt.Errorf("%s: %s", f[0], strings.Trim(f[2], `"`))
		default:
			// A package that is there and broken fails when it is built.
			c.add(f[0], f[1])
		}
	}
	return nil
}

// byModule replaces a pattern like "./..." by one for each of the workspace's modules
// below its folder. The go command refuses it if that folder is in no module itself.
func (c *Checkout) byModule(ctx context.Context, patterns []string) ([]string, error) {
	if !c.inWorkspace() {
		return patterns, nil
	}
	out, err := c.goCommand(ctx, "list", "-m", "-f", "{{.Dir}}")
	if err != nil {
		return nil, err
	}
	var expanded []string
	for _, pattern := range patterns {
		dir, below := strings.CutSuffix(pattern, "/...")
		root := filepath.Join(c.Dir, dir)
		var modules []string
		if below && build.IsLocalImport(dir) && discover.ModuleRoot(root) == "" {
			for line := range strings.Lines(out) {
				rel, err := filepath.Rel(root, strings.TrimRight(line, "\r\n"))
				if err == nil && filepath.IsLocal(rel) {
					modules = append(modules, dir+"/"+filepath.ToSlash(rel)+"/...")
				}
			}
		}
		if modules == nil {
			modules = []string{pattern}
		}
		expanded = append(expanded, modules...)
	}
	return expanded, nil
}

func (c *Checkout) inWorkspace() bool { return c.Env.GOWORK != "" && c.Env.GOWORK != "off" }

// walkAll expands patterns like "./a" and "./a/..." in a single module. At
// anything out of the ordinary it reports false, and leaves the matter to go list.
func (c *Checkout) walkAll(patterns []string) bool {
	if c.inWorkspace() || strings.Contains(c.Env.GOFLAGS, "-overlay") || strings.Contains(c.Env.GOFLAGS, "-modfile") {
		return false
	}
	data, err := os.ReadFile(c.Env.GOMOD)
	if err != nil {
		return false
	}
	mod, err := modfile.Parse(c.Env.GOMOD, data, nil)
	if err != nil || mod.Module == nil || len(mod.Ignore) > 0 {
		return false
	}
	root := filepath.Dir(c.Env.GOMOD)
	for _, pattern := range patterns {
		dir, below := strings.CutSuffix(pattern, "/...")
		if !build.IsLocalImport(dir) || strings.Contains(dir, "...") {
			return false
		}
		dir = filepath.Join(c.Dir, dir)
		rel, err := filepath.Rel(root, dir)
		if err != nil || !filepath.IsLocal(rel) {
			return false
		}
		for d := dir; d != root; d = filepath.Dir(d) {
			if !isPlainFolder(d) {
				return false
			}
		}
		if !c.walk(mod.Module.Mod.Path, dir, below) {
			return false
		}
	}
	return true
}

// isPlainFolder reports whether a pattern that leads through dir needs none of the go command's special rules.
func isPlainFolder(dir string) bool {
	info, err := os.Lstat(dir)
	if err != nil || !info.IsDir() || layout.ModuleRoot(dir) == dir {
		return false
	}
	name := info.Name()
	return name[0] != '.' && name[0] != '_' && name != "testdata" && name != "vendor"
}

// walk adds the package in dir, or all that are in and below it.
func (c *Checkout) walk(modulePath, dir string, below bool) bool {
	root := filepath.Dir(c.Env.GOMOD)
	for folder := range layout.Walk(dir, layout.Packages) {
		// The caller has seen to it that dir is within root.
		rel, _ := filepath.Rel(root, folder.Path)
		importPath := path.Join(modulePath, filepath.ToSlash(rel))
		isPackage := slices.ContainsFunc(folder.Entries, func(file fs.DirEntry) bool { return c.makesPackage(folder.Path, file) })
		if folder.Err != nil || isPackage && module.CheckImportPath(importPath) != nil {
			return false
		}
		if isPackage {
			c.add(importPath, folder.Path)
		}
		if !below {
			return isPackage
		}
		if hidesPackages(folder) {
			return false
		}
	}
	return true
}

// hidesPackages reports whether the walk passes over a subfolder that the go command does
// not: one that is closed to us, which is an error, or a package that is itself named vendor.
func hidesPackages(folder layout.Folder) bool {
	return slices.ContainsFunc(folder.Entries, func(entry fs.DirEntry) bool {
		if !entry.IsDir() {
			return false
		}
		dir := filepath.Join(folder.Path, entry.Name())
		opened, err := os.Open(dir)
		if err != nil {
			return true
		}
		_ = opened.Close()
		return entry.Name() == "vendor" && layout.ReadFolder(dir).HasGoFiles()
	})
}

// makesPackage reports whether the file alone would make its folder a package.
func (c *Checkout) makesPackage(dir string, file fs.DirEntry) bool {
	if file.IsDir() || !strings.HasSuffix(file.Name(), ".go") {
		return false
	}
	one := c.build
	one.ReadDir = func(string) ([]fs.FileInfo, error) {
		info, err := file.Info()
		return []fs.FileInfo{info}, err
	}
	_, err := one.ImportDir(dir, 0)
	_, none := errors.AsType[*build.NoGoError](err)
	return !none
}

// files returns the sorted names of the package's files that are wanted.
func (p *Package) files(wanted func(name string) bool) (names []string, err error) {
	folder := layout.ReadFolder(p.Dir)
	for _, entry := range folder.Entries {
		if !entry.IsDir() && wanted(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, folder.Err
}
