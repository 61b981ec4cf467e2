package cover

import (
	"context"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

// A goPackage has tests that are written in Go.
type goPackage struct {
	*discover.Package
	// imports has all that its tests are linked with.
	imports map[string]bool
}

// mayUseHandles reports whether its tests can get a database from sqltest.
func (p *goPackage) mayUseHandles() bool { return p.imports["github.com/go-sqltest/sqltest/sqltest"] }

var (
	testFunction  = regexp.MustCompile(`(?m)^func (Test\w*)\(`)
	generatedFile = regexp.MustCompile(`_(sqltest|scaf)_test\.go$`)
)

// findGoPackages finds those in and below the folders that were asked about. flags are for the go command.
func (c *coverage) findGoPackages(ctx context.Context, flags []string) error {
	modules := map[string]bool{}
	for _, root := range c.found.Folders {
		for folder := range layout.Walk(root, layout.Packages) {
			if _, hasOwn := testFunctions(folder); !hasOwn {
				continue
			}
			if module := discover.ModuleRoot(folder.Path); discover.UsesSQLTest(module) {
				p := &discover.Package{Dir: folder.Path, Module: module, ImportPath: discover.ImportPath(module, folder.Path), Whole: true}
				c.goPackages[p.ImportPath], modules[module] = &goPackage{Package: p}, true
			}
		}
	}
	read, err := suite.ReadGoFlags(flags)
	if err != nil {
		return err
	}
	for module := range modules {
		if err := c.listImports(ctx, module, read.Tags); err != nil {
			return err
		}
	}
	return nil
}

// testFunctions returns the generated ones of a folder, and whether it has any other.
func testFunctions(folder layout.Folder) (generated []string, hasOwn bool) {
	for _, entry := range folder.Entries {
		if !strings.HasSuffix(entry.Name(), "_test.go") {
			continue
		}
		text, _ := os.ReadFile(filepath.Join(folder.Path, entry.Name())) // go test reports a file that it cannot read
		for _, found := range testFunction.FindAllSubmatch(text, -1) {
			if name := string(found[1]); generatedFile.MatchString(entry.Name()) {
				generated = append(generated, name)
			} else if name != "TestMain" {
				hasOwn = true
			}
		}
	}
	return generated, hasOwn
}

func (c *coverage) listImports(ctx context.Context, module string, tags []string) error {
	args := []string{"list", "-e", "-test", "-json=ImportPath,Deps"}
	if tags != nil {
		args = append(args, "-tags="+strings.Join(tags, ","))
	}
	out, err := gotest.Command{Dir: module}.Output(ctx, append(args, "./...")...)
	if err != nil {
		return err
	}
	for listed := json.NewDecoder(strings.NewReader(out)); listed.More(); {
		var one struct {
			ImportPath string
			Deps       []string
		}
		if err := listed.Decode(&one); err != nil {
			return err
		}
		path, isBinary := strings.CutSuffix(one.ImportPath, ".test")
		if p := c.goPackages[path]; p != nil && isBinary {
			p.imports = map[string]bool{}
			for _, dependency := range one.Deps {
				// One that is built for this test is "p [q.test]".
				name, _, _ := strings.Cut(dependency, " ")
				p.imports[name] = true
			}
		}
	}
	return nil
}

// withHandles returns the packages whose Go tests may send statements, sorted.
func (c *coverage) withHandles() (all []*goPackage) {
	for _, path := range slices.Sorted(maps.Keys(c.goPackages)) {
		if p := c.goPackages[path]; p.mayUseHandles() {
			all = append(all, p)
		}
	}
	return all
}

// hasGoTests reports whether p is among those.
func (c *coverage) hasGoTests(p *discover.Package) bool {
	return c.goPackages[p.ImportPath] != nil && c.goPackages[p.ImportPath].mayUseHandles()
}

// packagesToTest returns those with sources, and then the others whose Go tests may send statements.
func (c *coverage) packagesToTest() []*discover.Package {
	all := slices.Clone(c.found.Packages)
	for _, p := range c.withHandles() {
		if c.packages[p.ImportPath] == nil {
			all = append(all, p.Package)
		}
	}
	return all
}
