package scaffold

import (
	"errors"
	"fmt"
	"go/build"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/layout"
)

// isSetUp reports whether a package has a go:generate line and a source.
func isSetUp(dir string) bool {
	// A folder that is not there has neither.
	directives, _ := layout.Directives(dir)
	sources, _ := layout.Sources(dir)
	return len(directives) > 0 && len(sources) > 0
}

// writeDirective gives a package a go:generate line, unless it has one that takes the source. "" is any source.
func (o *options) writeDirective(dir, source string) error {
	directives, err := layout.Directives(dir)
	if err != nil {
		return err
	}
	takes := func(d layout.Directive) bool {
		sources, _ := layout.Sources(dir, d.Paths...) // generating reports a path that is missing
		return source == "" || slices.Contains(sources, source)
	}
	if slices.ContainsFunc(directives, takes) {
		return nil
	}
	line := "//go:generate go tool sqltestgen -strict"
	if len(directives) > 0 {
		// The others leave sources out on purpose.
		line += " " + source
	}
	// In a test file, the line changes nothing that the package builds.
	return o.create(freePath(filepath.Join(dir, "sqltest_test.go"), nil), fmt.Sprintf("package %s\n\n%s\n", packageName(dir), line))
}

// packageName returns the name that the folder's Go files have, or one for a folder with none.
func packageName(dir string) string {
	// Even with an error, as for two packages in one folder, the name is set if a file gave one.
	if found, _ := build.ImportDir(dir, 0); found.Name != "" {
		return found.Name
	}
	if name := strings.NewReplacer("-", "", ".", "").Replace(filepath.Base(dir)); token.IsIdentifier(name) {
		return name
	}
	return "app"
}

// generate does what go generate would, which cannot run before go.mod is tidy.
func (o *options) generate(dir string) error {
	directives, err := layout.Directives(dir)
	if err != nil {
		return err
	}
	var faults []error
	for _, d := range directives {
		if !d.Strict {
			o.sayf("note: the go:generate line in %s has no -strict, which fails the cases that check less than they seem to", show(dir))
		}
		result, err := gen.Generate(dir, d)
		if err != nil {
			return err
		}
		stale := slices.DeleteFunc(slices.Clone(result.Files), func(f gen.File) bool {
			old, _ := os.ReadFile(filepath.Join(dir, f.File)) // one that is missing differs
			return slices.Equal(old, f.Content)
		})
		if err := result.Write(); err != nil {
			return err
		}
		for _, f := range stale {
			o.wrote(filepath.Join(dir, f.File))
		}
		for _, warning := range result.Warnings {
			warning.Path = show(filepath.Join(dir, warning.Path))
			o.sayf("%v", warning)
			o.failsStrict = o.failsStrict || d.Strict
		}
		for _, fault := range result.Faults {
			fault.Path = show(filepath.Join(dir, fault.Path))
			faults = append(faults, fault)
		}
	}
	return errors.Join(faults...)
}
