package cover

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// coverage is every named query, with the tests that ran it.
type coverage struct {
	// queries are sorted by file and line.
	queries []*query
	byPlace map[place]*query
	// files are those whose queries are all known, by their real path.
	files    map[string]bool
	packages map[string]*discover.Package
	// cases are the tests of the .scaf files, by their place and the name that go test gives them.
	cases    map[place]*plan.Node
	hasCases bool
	// uses says how the tests of the .scaf files read each query that they name.
	uses map[place]use
	// engines has the engine of each .scaf file with tests.
	engines map[*discover.Source]string

	// red is set if a run failed or did not end.
	red bool
	// stale is a query that ran, and that the sources do not have.
	stale string

	real map[string]string
}

// A place is a named thing at a line of a file, which goes by its real path.
type place struct {
	file string
	line int
	name string
}

type query struct {
	*plan.Query
	// file is absolute.
	file  string
	tests map[testKey]*test
	// engine is the one that it is written for, or empty if no source tells.
	engine string
}

// A use is a query as a source with tests has read it, for that source's engine.
type use struct {
	*plan.Query
	engine string
}

// resolve returns one name for a file, whatever links lead to it.
func (c *coverage) resolve(path string) string {
	if c.real[path] == "" {
		target, _ := filepath.EvalSymlinks(path) // a file that is gone keeps its name
		c.real[path] = cmp.Or(target, path)
	}
	return c.real[path]
}

func (c *coverage) covered() (n int) {
	for _, q := range c.queries {
		if len(q.tests) > 0 {
			n++
		}
	}
	return n
}

func (c *coverage) percent() string { return percent(c.covered(), len(c.queries)) }

// percent rounds down, so that 100% means all.
func percent(part, whole int) string {
	tenths := 1000 * part / whole
	return fmt.Sprintf("%d.%d%%", tenths/10, tenths%10)
}

type surveyor struct {
	*coverage
	faults plan.Diagnostics
	// queryFiles are those that a source names, with the engine that it names them for.
	queryFiles map[string]string
	// candidates may hold queries.
	candidates []string
}

// survey finds the queries. A fault in a file is returned as [plan.Diagnostics].
func survey(found *discover.Found) (*coverage, error) {
	s := &surveyor{queryFiles: map[string]string{}, coverage: &coverage{
		byPlace: map[place]*query{}, files: map[string]bool{}, packages: map[string]*discover.Package{},
		cases: map[place]*plan.Node{}, real: map[string]string{}, uses: map[place]use{}, engines: map[*discover.Source]string{},
	}}
	for _, p := range found.Packages {
		s.packages[p.ImportPath] = p
	}
	for _, src := range found.Sources() {
		if layout.FormatOf(src.Path) != layout.Scaf {
			s.hasCases = true
		} else if file := s.source(src.Package, src.Path, src.Engine); file != nil && !file.Library {
			s.hasCases, s.engines[src] = true, file.Databases[0].Engine
			s.noteUses(src.Package, file)
		}
	}
	for _, src := range found.LeftOut {
		if layout.FormatOf(src.Path) == layout.Scaf {
			s.source(src.Package, src.Path, src.Engine)
		}
	}
	for _, dir := range found.Folders {
		s.candidates = append(s.candidates, sqlFiles(dir)...)
	}
	for _, name := range slices.Sorted(maps.Keys(s.queryFiles)) {
		s.queryFile(name, s.queryFiles[name])
	}
	for _, name := range s.candidates {
		if s.files[s.resolve(name)] {
			continue
		}
		named, err := discover.HasNamedQueries(name)
		if err != nil {
			return nil, err
		}
		if named {
			s.queryFile(name, "")
		}
	}
	s.queries = slices.SortedFunc(maps.Values(s.byPlace), func(a, b *query) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.Pos.Offset, b.Pos.Offset))
	})
	return s.coverage, s.faults.Err()
}

func hasExt(path, ext string) bool { return strings.EqualFold(filepath.Ext(path), ext) }

// source adds a .scaf file with all that it names. It returns nil if the file has a fault.
func (s *surveyor) source(p *discover.Package, path, engine string) *plan.File {
	file, err := plan.Load(p.Dir, path, plan.Options{Engine: engine})
	s.files[s.resolve(p.Abs(path))] = true
	if err != nil {
		s.fail(p, err)
		return nil
	}
	if !file.Library {
		engine = file.Databases[0].Engine
	}
	for n := range file.Root.Cases() {
		name := ""
		for _, level := range n.Path()[1:] {
			name += "/" + level.Name
		}
		s.cases[place{s.resolve(p.Abs(path)), n.Pos.Line(), name[1:]}] = n
	}
	for _, q := range file.Queries {
		name := p.Abs(q.Pos.File.Path)
		s.add(name, q, engine)
		if q.Shipped {
			s.queryFiles[name] = cmp.Or(s.queryFiles[name], engine)
		}
	}
	for _, input := range file.Inputs {
		name := p.Abs(input)
		if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if hasExt(name, ".sql") {
			s.candidates = append(s.candidates, name)
		} else if layout.FormatOf(name) == layout.Scaf && !s.files[s.resolve(name)] {
			s.source(p, input, engine)
		}
	}
	return file
}

// noteUses prefers an engine that mutants can run on, where a query is tested on several.
func (s *surveyor) noteUses(p *discover.Package, file *plan.File) {
	for step := range file.Root.Steps() {
		q := step.Query
		if q == nil {
			continue
		}
		at := place{s.resolve(p.Abs(q.Pos.File.Path)), q.Pos.Line(), q.Name}
		if !plan.CanMutate(s.uses[at].engine) {
			s.uses[at] = use{q, file.Databases[0].Engine}
		}
	}
}

func (s *surveyor) queryFile(name, engine string) {
	s.files[s.resolve(name)] = true
	folder := &discover.Package{Dir: filepath.Dir(name)}
	queries, err := plan.Queries(folder.Dir, filepath.Base(name), plan.Options{Engine: engine})
	s.fail(folder, err)
	for _, q := range queries {
		s.add(name, q, engine)
	}
}

func (s *surveyor) add(file string, q *plan.Query, engine string) {
	if at := (place{s.resolve(file), q.Pos.Line(), q.Name}); s.byPlace[at] == nil {
		s.byPlace[at] = &query{Query: q, file: file, engine: engine, tests: map[testKey]*test{}}
	}
}

func (s *surveyor) fail(p *discover.Package, err error) {
	faults, _ := errors.AsType[plan.Diagnostics](err)
	for _, fault := range faults {
		fault.Path = discover.Show(p.Abs(fault.Path))
		s.faults = append(s.faults, fault)
	}
}

// sqlFiles returns the .sql files in and below root, but for folders that the go command leaves out too.
func sqlFiles(root string) (files []string) {
	for folder := range layout.Walk(root, layout.OwnCode) {
		for _, entry := range folder.Entries {
			name, path := entry.Name(), filepath.Join(folder.Path, entry.Name())
			if name[0] == '_' || !hasExt(name, ".sql") {
				continue
			}
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				files = append(files, path)
			}
		}
	}
	return files
}
