package scaffile

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/directive"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A module is one lowered file. Its names are resolved once all of it is read.
// Its methods pass over what is missing from a broken node, since the parser
// has reported that.
type module struct {
	*directive.Reader
	imports []*importDecl
	queries map[string]*model.Query
	// shipped are the queries whose text is in a query file.
	shipped []shippedDecl
	// shippedWhole are the query files of "query * from".
	shippedWhole []shippedDecl
	// setups are the calls of each node, and uses the steps that name a query.
	setups []setupDecl
	uses   []use
	tests  []testDecl
	// timeout is the file's own time limit, if it has one.
	timeout time.Duration
}

type importDecl struct {
	pos         source.Pos
	alias, path string
	module      *module
}

type shippedDecl struct {
	query *model.Query
	pos   source.Pos
	path  string
}

// A reference is "Query", "module.Query" or "module".
type reference struct {
	pos          source.Pos
	module, name string
}

type use struct {
	step *model.Step
	reference
}

// lower makes a module of src.
func lower(src *source.File, faults *source.Diagnostics) *module {
	m := &module{Reader: directive.NewReader(src, faults), queries: map[string]*model.Query{}}
	root := m.File.Root
	var file, pending decorators
	for _, n := range m.Root.Children {
		switch {
		case m.decorate(&pending, n):
		case n.Kind == syntax.Scope:
			m.scope(n, pending.take(file))
		default:
			// A time limit, a tolerance or a clock that no scope follows is the file's.
			if pending.latest != nil && len(pending.skips) == 0 && pending.across == nil && len(root.Children) == 0 {
				m.takeClock(&pending)
				file = pending.take(file)
			}
			m.refuse(&pending)
			m.topItem(n)
		}
	}
	m.refuse(&pending)
	m.timeout = file.timeout
	m.File.Library = len(root.Children) == 0 && m.Given("@prepare") == nil && m.File.Verification == nil
	if v := m.File.Verification; v != nil {
		v.Timeout = file.timeout
	}
	return m
}

func (m *module) topItem(n *syntax.Node) {
	switch n.Kind {
	case syntax.Directive:
		m.ServesFile(n)
	case syntax.Import:
		m.importLine(n)
	case syntax.Query:
		m.query(n)
	case syntax.Setup:
		m.setup(m.File.Root, n)
	case syntax.Teardown:
		m.teardown(m.File.Root, n)
	default:
	}
}

func (m *module) importLine(n *syntax.Node) {
	if n.Broken {
		return
	}
	path := n.Child(syntax.String).Text
	alias, _, _ := strings.Cut(path[strings.LastIndexAny(path, `/\`)+1:], ".")
	if name := n.Child(syntax.Name); name != nil {
		alias = name.Text
	}
	if i := slices.IndexFunc(m.imports, func(d *importDecl) bool { return d.alias == alias }); i >= 0 {
		m.Fault(n, `the module name %q is taken at line %d; give one an alias: import NAME "PATH"`, alias, m.imports[i].pos.Line())
		return
	}
	m.imports = append(m.imports, &importDecl{pos: m.Pos(n), alias: alias, path: path})
}

func (m *module) query(n *syntax.Node) {
	name := n.Child(syntax.Name)
	if name == nil {
		if path := n.Child(syntax.String); path != nil {
			m.shippedWhole = append(m.shippedWhole, shippedDecl{pos: m.Pos(path), path: path.Text})
		}
		return
	}
	q := &model.Query{Name: name.Text, Pos: m.Pos(name)}
	if first, twice := m.queries[q.Name]; twice {
		m.Fault(name, "query %s is already defined at line %d", q.Name, first.Pos.Line())
	} else {
		m.queries[q.Name] = q
		m.File.Queries = append(m.File.Queries, q)
		m.File.Unused = append(m.File.Unused, model.Unused{Pos: q.Pos, What: "query", Name: q.Name})
	}
	if path := n.Child(syntax.String); path != nil {
		m.shipped = append(m.shipped, shippedDecl{query: q, pos: m.Pos(path), path: path.Text})
	} else if sql := n.Child(syntax.SQL); sql != nil {
		q.SQL, q.End = sql.Text, m.Source.At(sql.End)
	}
}

// decorators hold for everything below where they stand.
type decorators struct {
	skips   []model.Skip
	timeout time.Duration
	across  *model.Across
	clock   *model.Clock
	// tolerance is nil unless one is given, since it may be 0.
	tolerance *tolerance
	// latest is the last one that nothing has taken yet.
	latest *syntax.Node
}

type tolerance struct {
	amount   float64
	absolute bool
}

// decorate adds n to pending if it is a decorator. It reports false if n is an
// item, which must take the pending ones or refuse them.
func (m *module) decorate(pending *decorators, n *syntax.Node) bool {
	var word *syntax.Word
	if n.Kind == syntax.Directive {
		word = m.Format.Directive(n.Text)
	}
	switch {
	case n.Kind == syntax.Unknown, n.Kind == syntax.Skipped, n.Kind == syntax.Directive && word == nil:
		// This may be what they were meant for.
		*pending = decorators{}
		return true
	case n.Kind != syntax.Directive || word.Serves == syntax.WholeFile:
		return false
	case n.Broken:
		return true
	}
	pending.latest = n
	switch n.Text {
	case "@skip":
		pending.skips = append(pending.skips, model.Skip{Pos: m.Pos(n), Reason: n.Part(0).Text})
	case "@clock":
		pending.clock = m.Clock(n, pending.clock)
	case "@across":
		pending.across = m.Across(n, pending.across)
	case "@timeout":
		pending.timeout = m.Duration(n)
	case "@tolerance":
		amount, absolute := m.Tolerance(n)
		pending.tolerance = &tolerance{amount, absolute}
	}
	return true
}

// take returns what holds for the item that d stands before, within outer.
func (d *decorators) take(outer decorators) decorators {
	inner := decorators{skips: slices.Concat(outer.skips, d.skips), timeout: cmp.Or(d.timeout, outer.timeout), tolerance: cmp.Or(d.tolerance, outer.tolerance)}
	inner.across = cmp.Or(d.across, outer.across)
	inner.clock = cmp.Or(d.clock, outer.clock)
	*d = decorators{}
	return inner
}

// takeClock makes a pending @clock the file's.
func (m *module) takeClock(pending *decorators) {
	if pending.clock == nil {
		return
	}
	if first := m.File.Clock; first != nil {
		m.Faults.Add(pending.clock.Pos, "the file already has @clock, at line %d", first.Pos.Line())
	}
	m.File.Clock, pending.clock = pending.clock, nil
}

// refuse reports decorators that stand before something that cannot take them.
func (m *module) refuse(pending *decorators) {
	if n := pending.latest; n != nil {
		m.Fault(n, "%s must be followed by the test, group or scope that it applies to", n.Text)
	}
	*pending = decorators{}
}
