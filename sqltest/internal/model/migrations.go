package model

import (
	"path"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Migrations is all of a file's @migrations.
type Migrations struct {
	Pos   source.Pos
	Paths []Path
	// Sets are what the paths name, once the plan is loaded.
	Sets []*MigrationSet

	// The rest sums up a loaded plan's Sets as programs have known them since the first release. Nothing runs from it.

	// Dir is the first path, relative to the package.
	Dir string
	// Steps has one step for each file, in order, and Key is the hash of their content.
	Steps []*Step
	Key   string
	// Go is the first Go setup that migrates, if any.
	Go *Step
}

// OnlyGo reports whether every migration is a Go setup.
func (m *Migrations) OnlyGo() bool {
	return !slices.ContainsFunc(m.Paths, func(p Path) bool { return GoSetup(p.Pos, p.Name) == nil })
}

// Scripts returns the SQL that migrates up, in pieces. m may be nil.
func (m *Migrations) Scripts() []string {
	var scripts []string
	if m != nil {
		for _, set := range m.Sets {
			for _, file := range set.Files {
				scripts = append(scripts, file.scripts()...)
			}
		}
	}
	return scripts
}

// Step returns all of the file's SQL as one step.
func (m *Migration) Step() *Step {
	step := &Step{Pos: m.File.At(0), Label: "migration " + path.Base(m.File.Path), SQL: strings.Join(m.scripts(), "\n")}
	step.Atomic = !slices.ContainsFunc(m.Sections, func(s Section) bool { return s.Transaction == NoTransaction })
	return step
}

func (m *Migration) scripts() []string {
	var scripts []string
	for _, section := range m.Sections {
		for _, part := range section.Parts {
			scripts = append(scripts, part.SQL)
		}
	}
	return scripts
}

// A Path is one argument of @migrations or @fixtures: a folder, a file, a glob, "own:PATH" or "go:NAME".
type Path struct {
	Pos source.Pos
	// Name is as written, unless it has been moved to another folder. Written is set then.
	Name, Written string
}

// OwnPrefix stands before the path of migrations that the application applies with a runner of its own.
const OwnPrefix = "own:"

// Own returns the name without [OwnPrefix], and whether it has that.
func (p Path) Own() (name string, isOwn bool) { return strings.CutPrefix(p.Name, OwnPrefix) }

// Moved returns p with the path in it replaced by what move makes of that.
func (p Path) Moved(move func(path string) string) Path {
	if GoSetup(p.Pos, p.Name) != nil {
		return p
	}
	name, isOwn := p.Own()
	moved := Path{Pos: p.Pos, Name: move(name), Written: p.Name}
	if isOwn {
		moved.Name = OwnPrefix + moved.Name
	}
	return moved
}

// A Warning is a place where a migration's tool would not do what the file seems to say.
type Warning struct {
	Pos     source.Pos
	Message string
}

// A MigrationSet is the migrations of one folder, as one run of their tool applies them.
type MigrationSet struct {
	Pos  source.Pos
	Path string
	// Written is the argument that names it.
	Written string
	// Layout is the tool's name, or a few words on the layout.
	Layout string
	// Files are in the order in which they run.
	Files []*Migration
	// PassedOver are the SQL files that the tool would not run, apart from those that migrate down.
	PassedOver []string
	// Warnings are those that hold on any dialect.
	Warnings []Warning
	// Versioned says that the tool's version table is made and kept.
	Versioned bool
	// Go stands instead of the files when a Go setup migrates.
	Go *Step
}

// A Migration is the part of one file that migrates up, and what undoes that.
type Migration struct {
	File *source.File
	// Name is the file's path within its folder.
	Name string
	// Number is the version as the name writes it, if it has one.
	Number string
	// Version is what the tool's version table records. It is empty if that has no row for the file.
	Version string
	// Dialect is set if the file is for one database only, as pop names it.
	Dialect  string
	Sections []Section
	// Err is why the file cannot run with this process's environment. It is no
	// fault of the source, which must be generated without that environment too.
	Err error
	// KeepsSession says that the tool resets nothing between this file and the next.
	KeepsSession bool

	// Down is nil if nothing is written to undo it. DownOn has what stands in its place on a dialect, by pop's name for that.
	Down   *Down
	DownOn map[string]*Down
}

// A Down undoes a migration. It stands in the same file, or in one of its own.
type Down struct {
	Pos      source.Pos
	Sections []Section
	// Err is why it cannot run. That is no fault of the migration.
	Err error
}

// A Section is SQL that runs in one transaction, or in none.
type Section struct {
	Transaction Transaction
	Parts       []Part
}

// Transaction says when a migration's tool puts a transaction around a section.
type Transaction int

// The rules for transactions.
const (
	NoTransaction Transaction = iota
	AlwaysTransaction
	// ImplicitTransaction is what a script gets that is sent in one piece: one
	// transaction if it has several statements, and none of its own.
	ImplicitTransaction
	// TransactionIfPossible is left out when a statement could not run in one.
	TransactionIfPossible
)

// A Part is SQL at whose end a statement ends, with a semicolon or without.
type Part struct {
	Pos source.Pos
	SQL string
	// Block says that the file marks the part as one statement.
	Block bool
	// Cuts are the offsets in SQL at which the tool ends a query, whether or not a statement ends there.
	Cuts []int
	// Delimiter, if set, parts it into blocks.
	Delimiter string
	// Written is the text before variables were put in, if any were. Their values may be passwords.
	Written string
}
