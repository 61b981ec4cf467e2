package cover

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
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

	// found is what was asked about, and goPackages are those in its folders that have Go tests, by import path.
	found      *discover.Found
	goPackages map[string]*goPackage
	goFiles    map[string]*goFile
	// madeFrom has the query files of each folder that sqlc writes to.
	madeFrom map[string][]string

	// sent is all that Go tests have sent, and withDatabase has those that got a database, even if they sent nothing.
	sent         []*sent
	withDatabase map[testKey]bool
	// unnamed are the application's statements among them that are no named query, sorted by file and line.
	unnamed []*query
	// needless has the keys of the mutants that cannot matter, by the form key of their statement.
	needless map[string][]string

	failed map[testKey]bool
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

// A query is a named one, or else the statements of one shape, and then has only its SQL.
type query struct {
	*plan.Query
	// file is absolute. A statement's is empty if its Go code is not known.
	file string
	line int
	// id tells it from the others of its file.
	id    string
	tests map[testKey]*test
	// engine is the one that it is written for, or empty if nothing tells.
	engine string

	// sent is what Go tests have sent of it. With sparesTests, the same SQL from a test's own code is something else.
	sent        []*sent
	sparesTests bool

	// The rest is a statement's. lines are those that send it or hold it, and isAtCall says that line is one that sends it.
	lines    map[goLine]bool
	isAtCall bool
	// isSpelt says that the Go code has all its text.
	isSpelt bool
}

// position returns PATH:LINE for one of its lines, or "".
func (q *query) position(line int) string {
	if q.file == "" {
		return ""
	}
	return discover.Show(q.file) + ":" + strconv.Itoa(line)
}

// withMark returns its SQL, after its "-- name:" if it has one.
func (q *query) withMark() string {
	if q.Shipped {
		return q.Pos.File.Text[q.Pos.Offset:q.End.Offset]
	}
	return q.SQL
}

// title returns its name, or else the start of its SQL.
func (q *query) title() string {
	const most = 60
	text := []rune(strings.Join(strings.Fields(q.SQL), " "))
	if len(text) > most {
		text = append(text[:most], '…')
	}
	return cmp.Or(q.Name, string(text), "a statement that is built at run time")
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

// uncounted says what the percentage leaves out, or is empty.
func (c *coverage) uncounted() string {
	switch len(c.unnamed) {
	case 0:
		return ""
	case 1:
		return "1 statement without a name was seen and not counted"
	}
	return fmt.Sprintf("%d statements without a name were seen and not counted", len(c.unnamed))
}

// share is a percentage, but never 100% beside statements that are not counted: that would read as all the SQL.
func (c *coverage) share() string {
	if len(c.unnamed) > 0 && c.covered() == len(c.queries) {
		return "all named queries"
	}
	return percent(c.covered(), len(c.queries)) + " of queries"
}

func (c *coverage) verdict() string {
	text := fmt.Sprintf("%s (%d of %d)", c.share(), c.covered(), len(c.queries))
	if len(c.queries) == 0 {
		text = "no named query"
	}
	if len(c.unnamed) > 0 {
		text += "; " + c.uncounted()
	}
	return text
}

// percent rounds down, so that 100% means all.
func percent(part, whole int) string {
	if whole == 0 {
		return "-"
	}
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
		found: found, goPackages: map[string]*goPackage{}, goFiles: map[string]*goFile{}, madeFrom: map[string][]string{},
		needless: map[string][]string{}, failed: map[testKey]bool{}, withDatabase: map[testKey]bool{},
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
		s.candidates = append(s.candidates, filesWithExt(dir, ".sql")...)
		if err := s.sqlcConfigs(dir); err != nil {
			return nil, err
		}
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
	inFiles := map[string][]*query{}
	for _, q := range s.byPlace {
		if q.Shipped {
			inFiles[q.Name] = append(inFiles[q.Name], q)
		}
	}
	for _, dir := range found.Folders {
		if err := s.goQueries(dir, inFiles); err != nil {
			return nil, err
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
		if !isFile(name) {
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
		s.byPlace[at] = &query{Query: q, file: file, line: at.line, id: q.Name, engine: engine, tests: map[testKey]*test{}}
	}
}

func (s *surveyor) fail(p *discover.Package, err error) {
	faults, _ := errors.AsType[plan.Diagnostics](err)
	for _, fault := range faults {
		fault.Path = discover.Show(p.Abs(fault.Path))
		s.faults = append(s.faults, fault)
	}
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
