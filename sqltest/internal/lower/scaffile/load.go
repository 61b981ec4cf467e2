package scaffile

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// maxSetups bounds a node's setups, which modules that run each other's can multiply.
const maxSetups = 100_000

// A loader reads one source and all that it names, each file once.
type loader struct {
	dir     string
	overlay source.Overlay
	faults  *source.Diagnostics
	dialect engine.Dialect
	modules map[string]*module
	// open are the files being loaded, outermost first.
	open       []string
	queryFiles map[string][]*model.Query
	inputs     []string
}

// Load returns the plan of src, and adds what is wrong with it to faults. Paths
// are relative to dir. A non-empty engineName is the generator's -engine.
func Load(dir string, overlay source.Overlay, src *source.File, engineName string, faults *source.Diagnostics) *model.File {
	l := &loader{dir: dir, overlay: overlay, faults: faults, modules: map[string]*module{}, queryFiles: map[string][]*model.Query{}}
	m := lower(src, faults)
	file := m.File
	db := l.database(m, engineName)
	l.dialect = model.Dialects[db.Engine]
	l.resolve(m)
	m.addPrepared()
	if !file.Library {
		file.Databases = []*model.Database{db}
		for n := range file.Root.All() {
			n.Database = db
		}
		m.CheckIsolation(db)
	}
	file.Inputs = l.inputs
	m.Release()
	for _, imported := range l.modules {
		imported.Release()
	}
	return file
}

// resolve loads what m names, and fills in its steps.
func (l *loader) resolve(m *module) {
	l.open = append(l.open, m.File.Root.Pos.File.Path)
	defer func() { l.open = l.open[:len(l.open)-1] }()
	for _, decl := range m.imports {
		imported, err := l.module(decl)
		if err != nil {
			l.faults.Include(decl.pos, err)
		}
		decl.module = imported
	}
	for _, decl := range m.shipped {
		l.ship(decl)
	}
	for _, decl := range m.shippedWhole {
		l.shipAll(m, decl)
	}
	for _, u := range m.uses {
		if q := l.query(m, u.reference); q != nil {
			u.step.Query, u.step.SQL = q, q.SQL
		}
	}
	for _, t := range m.tests {
		t.step.Query, t.step.SQL = t.query.Query, t.query.SQL
	}
	for _, decl := range m.setups {
		n := decl.node
		if decl.step != nil {
			n.Setups = append(n.Setups, decl.step)
			continue
		}
		switch other := l.imported(m, decl.module); {
		case other == nil:
		case len(other.File.Root.Setups) == 0:
			l.faults.Add(decl.module.pos, "module %s has no setup of its own; to run one of its queries, write %[1]s.Name()", decl.module.module)
		case len(n.Setups)+len(other.File.Root.Setups) > maxSetups:
			l.faults.Add(decl.module.pos, "this makes more setups than the limit of %d", maxSetups)
		default:
			n.Setups = append(n.Setups, other.File.Root.Setups...)
		}
	}
	m.checkKept(m.File.Root, nil)
	m.noteUnused()
}

func (l *loader) module(decl *importDecl) (*module, error) {
	name, err := FindImport(l.dir, decl.pos.Beside(decl.path))
	if err != nil {
		return nil, fmt.Errorf("cannot import %q: %w", decl.path, err)
	}
	if at := slices.Index(l.open, name); at >= 0 {
		return nil, fmt.Errorf("import cycle: %s imports %s", strings.Join(l.open[at:], " imports "), name)
	}
	if len(l.open) > source.MaxNesting {
		return nil, fmt.Errorf("imports nest deeper than the limit of %d", source.MaxNesting)
	}
	if m, ok := l.modules[name]; ok {
		return m, nil
	}
	l.inputs = append(l.inputs, name)
	src, err := l.overlay.Read(l.dir, name)
	if err != nil {
		return nil, err
	}
	m := lower(src, l.faults)
	l.modules[name] = m
	l.resolve(m)
	return m, nil
}

// FindImport tries name, which is relative to dir, as written, then with .scaf, then as the one match of NAME.*.scaf.
func FindImport(dir, name string) (string, error) {
	// The search below finds the second too, but reads the whole folder for each importer.
	for _, exact := range []string{name, name + syntax.Scaf.Ext()} {
		if info, err := os.Stat(source.Locate(dir, exact)); err == nil && !info.IsDir() {
			return exact, nil
		}
	}
	folder, base := path.Split(name)
	entries, _ := os.ReadDir(source.Locate(dir, folder)) // no folder, no match
	var matches, others []string
	for _, entry := range entries {
		if syntax.FormatOf(entry.Name()) != syntax.Scaf {
			continue
		}
		stem := strings.TrimSuffix(entry.Name(), path.Ext(entry.Name()))
		if stem == base {
			return folder + entry.Name(), nil
		}
		if strings.HasPrefix(stem, base+".") {
			matches = append(matches, folder+entry.Name())
		}
		others = append(others, stem)
	}
	switch len(matches) {
	case 0:
		return "", errors.New("there is no " + name + ".scaf" + source.Suggest(base, others))
	case 1:
		return matches[0], nil
	}
	return "", errors.New("it could be " + strings.Join(matches, " or "))
}

// imported returns the module that ref names, or nil if that has been reported.
func (l *loader) imported(m *module, ref reference) *module {
	var aliases []string
	for _, decl := range m.imports {
		if decl.alias == ref.module {
			return decl.module
		}
		aliases = append(aliases, decl.alias)
	}
	hint := source.Suggest(ref.module, aliases)
	if m.queries[ref.module] != nil {
		hint = "; to run the query, write " + ref.module + "()"
	}
	l.faults.Add(ref.pos, "unknown module %q%s", ref.module, hint)
	return nil
}

func (l *loader) query(m *module, ref reference) *model.Query {
	where := ""
	if ref.module != "" {
		m, where = l.imported(m, ref), " in module "+ref.module
	}
	if m == nil {
		return nil
	}
	q := m.queries[ref.name]
	if q == nil && !l.faults.Full() {
		l.faults.Add(ref.pos, "unknown query %q%s%s", ref.name, where, source.Suggest(ref.name, slices.Collect(maps.Keys(m.queries))))
	}
	return q
}
