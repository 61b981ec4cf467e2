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

// A Path is one argument of @migrations or @fixtures: a folder, a file, a glob or "go:NAME".
type Path struct {
	Pos source.Pos
	// Name is as written.
	Name string
}

// A MigrationSet is the migrations of one folder, as one run of their tool applies them.
type MigrationSet struct {
	Pos  source.Pos
	Path string
	// Layout is the tool's name, or a few words on the layout.
	Layout string
	// Files are in the order in which they run.
	Files []*Migration
	// PassedOver are the SQL files that the tool would not run, apart from those that migrate down.
	PassedOver []string
	// Versioned says that the tool's version table is made and kept.
	Versioned bool
	// Go stands instead of the files when a Go setup migrates.
	Go *Step
}

// A Migration is the part of one file that migrates up.
type Migration struct {
	File *source.File
	// Version is what the tool's version table records. It is empty if that has no row for the file.
	Version string
	// Dialect is set if the file is for one database only, as pop names it.
	Dialect  string
	Sections []Section
	// Err is why the file cannot run with this process's environment. It is no
	// fault of the source, which must be generated without that environment too.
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
	// Written is the text before variables were put in, if any were. Their values may be passwords.
	Written string
}
