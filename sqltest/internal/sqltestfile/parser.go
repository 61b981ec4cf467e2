package sqltestfile

import (
	"maps"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

type parser struct {
	source.Scanner
	engine   string
	file     *model.File
	defaults model.Case // what the file's directives give every case
	pending  decorators
	setups   map[string]*model.Step
	names    map[string]source.Pos
	cases    []declared
	given    map[string]source.Pos // the directives that may stand once
	expanded int64
}

// declared is a case before it is placed under each database.
type declared struct {
	title  string
	pos    source.Pos
	setups []reference
	body   *model.Case
	// ownTolerance tells "@tolerance 0" from no decorator.
	ownTolerance bool
}

type reference struct {
	name string
	pos  source.Pos
}

// Parse returns the plan of src, and adds what is wrong with it to faults.
// A non-empty engine is the generator's -engine.
func Parse(src *source.File, engine string, faults *source.Diagnostics) *model.File {
	p := &parser{
		Scanner: source.Scanner{File: src, Comment: "#", Faults: faults},
		engine:  engine,
		file:    &model.File{Root: &model.Node{Pos: src.At(0)}},
		setups:  map[string]*model.Step{},
		names:   map[string]source.Pos{},
		given:   map[string]source.Pos{},
	}
	for !p.Done() {
		start := p.Offset
		if !p.item() {
			p.recover(start)
		}
	}
	p.closeDecorators()
	p.validate()
	p.build()
	return p.file
}

var keywords = []string{"setup", "test", "snapshot", "snapshot-eqp", "matrix", "scenario"}

// item reads one directive, setup or case. It returns false if it lost its place.
func (p *parser) item() bool {
	pos := p.Pos()
	if p.Take("@") {
		return p.directive(pos, p.While(source.IsNameChar))
	}
	switch word := p.While(source.IsNameChar); word {
	case "setup":
		p.closeDecorators()
		return p.setup(pos)
	case "test", "snapshot", "snapshot-eqp", "matrix", "scenario":
		return p.testCase(pos, word)
	case "expect":
		p.Faults.Add(pos, "this expect follows no test")
	case "":
		p.Expected("a test, a setup or a directive")
	default:
		p.Faults.Add(pos, "unknown word %q%s", source.Shorten(word, 40), source.Suggest(word, append(keywords, "expect")))
		p.pending = decorators{}
	}
	return false
}

// recover moves on to the next line that starts an item, so that one fault gives one message.
func (p *parser) recover(start int) {
	for !p.Done() {
		line := p.File.Text[:p.Offset]
		startsLine := strings.HasSuffix(strings.TrimRight(line, " \t"), "\n")
		if p.Offset > start && startsLine && (p.Sees("@") || slices.Contains(keywords, p.peekWord())) {
			return
		}
		p.SkipLine()
	}
}

func (p *parser) peekWord() string {
	mark := p.Pos().Offset
	word := p.While(source.IsNameChar)
	p.Offset = mark
	return word
}

func (p *parser) takeWord(word string) bool {
	return p.peekWord() == word && p.Take(word)
}

func (p *parser) name(what string) (string, bool) {
	word := p.peekWord()
	if word == "" || word[0] == '-' || '0' <= word[0] && word[0] <= '9' {
		return "", p.Expected(what + " (a letter or _, then letters, digits, _ and -)")
	}
	p.Offset += len(word)
	return word, true
}

func (p *parser) text(what string) (string, bool) {
	if !p.Sees(`"`) {
		return "", p.Expected(what + " in double quotes")
	}
	return p.Quoted()
}

func (p *parser) setup(pos source.Pos) bool {
	name, ok := p.name("the setup's name")
	if !ok {
		return false
	}
	body, ok := p.block("the setup's SQL")
	if first, twice := p.setups[name]; twice {
		p.Faults.Add(pos, "setup %q is already defined at line %d", name, first.Pos.Line())
		return ok
	}
	p.setups[name] = &model.Step{Pos: pos, Label: "setup " + name, SQL: body.text}
	return ok
}

func (p *parser) validate() {
	dbs := p.file.Databases
	if len(dbs) == 0 {
		if _, tried := p.given["database"]; !tried {
			p.Faults.Add(p.File.At(0), `the file names no database; start it with "@database :memory:"`)
		}
		return
	}
	for _, db := range dbs[1:] {
		if db.ReadOnly != dbs[0].ReadOnly {
			p.Faults.Add(db.Pos, "read-only and writable databases do not mix in one file: %s and %s", dbs[0].Written, db.Written)
		}
	}
	if dbs[0].ReadOnly {
		for _, setup := range p.setups {
			p.Faults.Add(setup.Pos, "a file with a read-only database cannot have setups")
		}
	}
	if len(p.cases)*len(dbs) > source.MaxCases {
		p.Faults.Add(dbs[0].Pos, "the file has more cases than the limit of %d; split it", source.MaxCases)
		p.cases = nil
	}
}

// build places every case under every database.
func (p *parser) build() {
	root := p.file.Root
	for _, db := range p.file.Databases {
		root.Children = append(root.Children, &model.Node{Title: db.Title, Pos: db.Pos, Database: db})
	}
	for _, c := range p.cases {
		body := *c.body
		body.Skips = slices.Concat(p.defaults.Skips, body.Skips)
		if body.Timeout == 0 {
			body.Timeout = p.defaults.Timeout
		}
		if !c.ownTolerance {
			body.Tolerance = p.defaults.Tolerance
		}
		setups := p.resolve(c.setups)
		for _, parent := range root.Children {
			parent.Children = append(parent.Children,
				&model.Node{Title: c.title, Pos: c.pos, Database: parent.Database, Setups: setups, Case: &body})
		}
	}
}

func (p *parser) resolve(refs []reference) []*model.Step {
	var steps []*model.Step
	for _, ref := range refs {
		step := p.setups[ref.name]
		if step == nil {
			step = model.GoSetup(ref.pos, ref.name)
		}
		if step != nil {
			steps = append(steps, step)
		} else if !p.Faults.Full() {
			p.Faults.Add(ref.pos, "unknown setup %q%s", ref.name, source.Suggest(ref.name, slices.Collect(maps.Keys(p.setups))))
		}
	}
	return steps
}
