// Package plan loads a .sqltest or .scaf file into a tree of cases. It
// imports neither testing nor a driver.
//
// It is for tools that read sources, this module's among them. Tests have no need of it.
package plan

import (
	"maps"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/sqltestfile"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/versions"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

type (
	// A File is the plan of one source. It never changes once loaded.
	File = model.File
	// A Node is one subtest: the file, a database, a scope, a group or a case.
	Node = model.Node
	// A Query is a named query, of a .scaf file or of a query file.
	Query = model.Query
	// A Diagnostic is one fault in a source.
	Diagnostic = source.Diagnostic
	// Diagnostics are all the faults of a source and of the files that it names.
	Diagnostics = source.Diagnostics
)

// Options change how a source is read.
type Options struct {
	// Engine moves :memory: and :temp: databases to another engine.
	Engine string
}

// Load reads the source at path, which is relative to the package's folder dir.
// Any error is [Diagnostics].
func Load(dir, path string, opts Options) (*File, error) { return Overlay(nil).Load(dir, path, opts) }

// An Overlay holds text that is not saved, by the clean, absolute name of its
// file. Sources and query files are read from it rather than from the disk.
type Overlay map[string][]byte

// Load is like [Load].
func (o Overlay) Load(dir, path string, opts Options) (*File, error) {
	src, err := source.Overlay(o).Read(dir, path)
	if err != nil {
		return nil, source.AsDiagnostics(path, err)
	}
	return o.parse(dir, src, opts)
}

// Engines returns the sorted names of the engines that come with sqltest. Each has a package of its name.
func Engines() []string { return slices.Sorted(maps.Keys(model.Dialects)) }

func (o Overlay) parse(dir string, src *source.File, opts Options) (*File, error) {
	var (
		faults source.Diagnostics
		file   *File
	)
	if syntax.FormatOf(src.Path) == syntax.Scaf {
		file = scaffile.Load(dir, source.Overlay(o), src, opts.Engine, &faults)
	} else {
		file = sqltestfile.Parse(src, opts.Engine, &faults)
	}
	file.Inputs = append([]string{src.Path}, file.Inputs...)
	known := len(faults)
	loadContent(dir, file, &faults)
	versions.Resolve(file, len(faults) == known, &faults)
	for _, db := range file.Databases {
		checkDatabase(file, db, &faults)
		if db.Path != "" {
			file.Inputs = append(file.Inputs, db.Pos.Beside(db.Path), db.Path)
		}
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	model.NameChildren(file.Root)
	return file, nil
}

func checkDatabase(file *File, db *model.Database, faults *source.Diagnostics) {
	if m := file.Migrations; m != nil && (db.ReadOnly || db.Path != "" && !m.OnlyGo()) {
		faults.Add(m.Pos, "@migrations needs a database that starts empty, which %s does not", db.Written)
	}
	onlyGo := file.Migrations != nil && file.Migrations.OnlyGo()
	if f := file.Fixtures; f != nil && (db.ReadOnly || db.Path != "" && !onlyGo) {
		faults.Add(f.Pos, "@fixtures needs a database that starts empty, which %s does not; use a setup", db.Written)
	}
	if model.Dialects[db.Engine] == engine.Cypher && file.Isolation == engine.IsolateFresh {
		file.Isolation = engine.IsolateTransaction
	}
}
