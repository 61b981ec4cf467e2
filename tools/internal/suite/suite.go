package suite

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/build"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// A Suite is a package, generated and ready to run.
type Suite struct {
	*discover.Package
	Files []*File
	// overlay holds, by file name, generated code that is built but not written.
	overlay map[string][]byte
	// All means that every test of the package runs; otherwise those in Names do.
	All   bool
	Names []string
}

// A File is a source that has a test.
type File struct {
	*discover.Source
	// Test is its generated function.
	Test string
	// Load returns its plan, which is read once. It is nil if the source is broken.
	Load func() *plan.File
}

func (t *GoTest) engine(s *discover.Source) string {
	if t.Engine == nil {
		return s.Engine
	}
	return t.Engine(s)
}

// Load reads a source for the engine that it runs with.
func (t *GoTest) Load(s *discover.Source) (*plan.File, error) {
	return plan.Load(s.Package.Dir, s.Path, plan.Options{Engine: t.engine(s)})
}

// Regenerate does what go generate would, and returns the files by source.
func Regenerate(p *discover.Package) (map[string]gen.File, error) {
	files := map[string]gen.File{}
	for _, d := range p.Directives {
		result, err := gen.Generate(p.Dir, d)
		if err == nil {
			err = result.Write()
		}
		if err != nil {
			return nil, fmt.Errorf("generating the tests in %s: %w", discover.Show(p.Dir), err)
		}
		for _, f := range result.Files {
			files[f.Source] = f
		}
	}
	return files, nil
}

// Prepare generates a package's tests. What differs from its directives, for
// this run only, goes into an overlay, so that committed files stay as they are.
func (t *GoTest) Prepare(p *discover.Package) (*Suite, error) {
	generated, err := Regenerate(p)
	if err != nil {
		return nil, err
	}
	type variant struct {
		directive int
		engine    string
	}
	variants := map[variant][]string{}
	for _, s := range p.Sources {
		if engine := t.engine(s); s.Directive < 0 || engine != s.Engine {
			v := variant{s.Directive, engine}
			variants[v] = append(variants[v], s.Path)
		}
	}
	s := &Suite{Package: p, overlay: map[string][]byte{}, All: p.Whole}
	for v, paths := range variants {
		var d layout.Directive
		if v.directive >= 0 {
			d = p.Directives[v.directive]
		}
		d.Paths, d.Engine = paths, v.engine
		result, err := gen.Generate(p.Dir, d)
		if err != nil {
			return nil, fmt.Errorf("generating the tests in %s: %w", discover.Show(p.Dir), err)
		}
		for _, f := range result.Files {
			generated[f.Source], s.overlay[f.File] = f, f.Content
		}
	}
	for _, src := range p.Sources {
		if f, ok := generated[src.Path]; ok {
			load := sync.OnceValue(func() *plan.File {
				loaded, _ := t.Load(src) // the source's own test reports its faults
				return loaded
			})
			s.Files = append(s.Files, &File{Source: src, Test: f.Test, Load: load})
			s.Names = append(s.Names, f.Test)
		}
	}
	// Nothing else is built there.
	s.All = s.All || p.Module == ""
	return s, nil
}

// writeOverlay writes what go test's -overlay needs into dir, and returns the flag's value.
func writeOverlay(dir string, suites []*Suite) (string, error) {
	replace := map[string]string{}
	for _, s := range suites {
		for name, content := range s.overlay {
			path := filepath.Join(dir, strconv.Itoa(len(replace))+".go")
			if err := os.WriteFile(path, content, 0o600); err != nil {
				return "", err
			}
			replace[filepath.Join(s.Dir, name)] = path
		}
	}
	text, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "overlay.json")
	return path, os.WriteFile(path, text, 0o600)
}

// DropUnbuilt takes out the files that their directive's -tags keeps out of this build, and says so.
func (t *GoTest) DropUnbuilt(ctx context.Context, suites []*Suite) (unbuilt error) {
	var (
		builds  = map[string]bool{}
		names   []string
		example string
	)
	for _, s := range suites {
		var kept []*File
		s.Names = nil
		for _, f := range s.Files {
			if f.Directive >= 0 && s.Directives[f.Directive].Tags != "" {
				expr := s.Directives[f.Directive].Tags
				if _, known := builds[expr]; !known {
					builds[expr] = t.satisfies(ctx, expr)
				}
				if !builds[expr] {
					names, example = append(names, discover.Show(f.Abs())), expr
					continue
				}
			}
			kept, s.Names = append(kept, f), append(s.Names, f.Test)
		}
		s.Files = kept
	}
	if len(names) == 0 {
		return nil
	}
	return errors.New("left out by build constraints such as " + strconv.Quote(example) + " (see --tags): " + cli.List(names))
}

// satisfies reports whether go test will build a file with the constraint expr.
func (t *GoTest) satisfies(ctx context.Context, expr string) bool {
	tags := t.Tags
	if tags == "" {
		out, _ := gotest.Command{}.Output(ctx, "env", "GOFLAGS") // go test reports a go command that is broken
		for flag := range strings.FieldsSeq(out) {
			if value, ok := strings.CutPrefix(strings.TrimLeft(flag, "-"), "tags="); ok {
				tags = value
			}
		}
	}
	target := build.Default
	target.BuildTags = strings.Fields(strings.ReplaceAll(tags, ",", " "))
	if HasFlag(t.Flags, "race") {
		target.BuildTags = append(target.BuildTags, "race")
	}
	target.OpenFile = func(string) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader("//go:build " + expr + "\n\npackage p\n")), nil
	}
	ok, err := target.MatchFile(".", "p.go")
	return ok || err != nil
}
