package sqltestfile

import (
	"maps"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/directive"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A lowerer makes the plan of one tree. It passes over what is missing from a
// broken node, since the parser has reported that.
type lowerer struct {
	*directive.Reader
	engine   string
	defaults model.Case // what the file's directives give every case
	pending  decorators
	setups   map[string]*model.Step
	names    map[string]source.Pos
	cases    []declared
	expanded int64
}

// declared is a case before it is placed under each database.
type declared struct {
	title  string
	pos    source.Pos
	setups []*syntax.Node // their names
	body   *model.Case
	// ownTolerance tells "@tolerance 0" from no decorator.
	ownTolerance bool
}

// Parse returns the plan of src, and adds what is wrong with it to faults.
// A non-empty engine is the generator's -engine.
func Parse(src *source.File, engine string, faults *source.Diagnostics) *model.File {
	l := &lowerer{Reader: directive.NewReader(src, faults), engine: engine, setups: map[string]*model.Step{}}
	l.names = make(map[string]source.Pos, len(l.Root.Children))
	l.cases = make([]declared, 0, len(l.Root.Children))
	for _, n := range l.Root.Children {
		switch n.Kind {
		case syntax.Directive:
			l.directive(n)
		case syntax.Setup:
			l.closeDecorators()
			l.setup(n)
		case syntax.Case:
			l.testCase(n)
		case syntax.Unknown:
			// It may be the misspelt keyword of the case that they were meant for.
			l.pending = decorators{}
		default:
		}
	}
	l.closeDecorators()
	l.validate()
	l.build()
	l.noteUnused()
	l.checkIsolation()
	l.Release()
	return l.File
}

func (l *lowerer) setup(n *syntax.Node) {
	name := n.Child(syntax.Name)
	if name == nil {
		return
	}
	if first, twice := l.setups[name.Text]; twice {
		l.Fault(n, "setup %q is already defined at line %d", name.Text, first.Pos.Line())
		return
	}
	step := &model.Step{Pos: l.Pos(n), Label: n.Text + " " + name.Text}
	if n.Text == "given" {
		step.Given = scaffile.GivenLines(l.Reader, n.Child(syntax.Body))
	} else {
		step.SQL = l.block(n.Child(syntax.SQL)).text
	}
	l.setups[name.Text] = step
}

func (l *lowerer) validate() {
	dbs := l.File.Databases
	if len(dbs) == 0 {
		if l.Given("@database") == nil {
			l.Faults.Add(l.Source.At(0), `the file names no database; start it with "@database :memory:"`)
		}
		return
	}
	for _, db := range dbs[1:] {
		if db.ReadOnly != dbs[0].ReadOnly {
			l.Faults.Add(db.Pos, "read-only and writable databases do not mix in one file: %s and %s", dbs[0].Written, db.Written)
		}
	}
	if dbs[0].ReadOnly {
		for _, setup := range l.setups {
			l.Faults.Add(setup.Pos, "a file with a read-only database cannot have setups")
		}
	}
	if len(l.cases)*len(dbs) > source.MaxCases {
		l.Faults.Add(dbs[0].Pos, "the file has more cases than the limit of %d; split it", source.MaxCases)
		l.cases = nil
	}
}

// build places every case under every database.
func (l *lowerer) build() {
	root := l.File.Root
	for _, db := range l.File.Databases {
		root.Children = append(root.Children, &model.Node{Title: db.Title, Pos: db.Pos, Database: db})
	}
	if v := l.File.Verification; v != nil {
		v.Skips, v.Timeout = l.defaults.Skips, l.defaults.Timeout
	}
	for _, c := range l.cases {
		body := *c.body
		body.Skips = slices.Concat(l.defaults.Skips, body.Skips)
		if body.Timeout == 0 {
			body.Timeout = l.defaults.Timeout
		}
		if !c.ownTolerance {
			body.Tolerance, body.Absolute = l.defaults.Tolerance, l.defaults.Absolute
		}
		setups := l.resolve(c.setups)
		for _, parent := range root.Children {
			parent.Children = append(parent.Children,
				&model.Node{Title: c.title, Pos: c.pos, Database: parent.Database, Setups: setups, Case: &body})
		}
	}
}

// noteUnused lists the setups that no case asks for.
func (l *lowerer) noteUnused() {
	used := map[string]bool{}
	for _, c := range l.cases {
		for _, name := range c.setups {
			used[name.Text] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.setups)) {
		if !used[name] {
			l.File.Unused = append(l.File.Unused, model.Unused{Pos: l.setups[name].Pos, What: "setup", Name: name})
		}
	}
}

func (l *lowerer) resolve(names []*syntax.Node) []*model.Step {
	var steps []*model.Step
	for _, name := range names {
		step := l.setups[name.Text]
		if step == nil {
			step = model.GoSetup(l.Pos(name), name.Text)
		}
		if step != nil {
			steps = append(steps, step)
		} else if !l.Faults.Full() {
			l.Fault(name, "unknown setup %q%s", name.Text, source.Suggest(name.Text, slices.Collect(maps.Keys(l.setups))))
		}
	}
	scaffile.CheckKept(l.Reader, steps)
	return steps
}
