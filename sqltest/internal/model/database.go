package model

import (
	"path"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Reference is the default engine, and the one that matrices compare others with.
const Reference = "sqlite"

// Dialects holds the engines that come with sqltest. The dialect of any other
// is known only when the tests run.
var Dialects = map[string]engine.Dialect{
	"sqlite":   engine.SQLite,
	"turso":    engine.SQLite,
	"cli":      engine.SQLite,
	"postgres": engine.PostgreSQL,
	"mysql":    engine.MySQL,
	"neo4j":    engine.Cypher,
}

// A Database is one @database.
type Database struct {
	Pos source.Pos
	// Written is the argument as written, such as ":memory:".
	Written string
	// Title names its subtest.
	Title  string
	Engine string
	// Path is a database file, as written.
	Path string
	// Sample names a sample database: "default" or "default-no-rowidalias".
	Sample   string
	ReadOnly bool
	OnDisk   bool
	// URL is the server that a configuration file names. It may hold a password.
	URL string
}

// NewDatabase interprets the argument of @database. A non-empty engineName is
// the generator's -engine.
func NewDatabase(pos source.Pos, written string, readOnly bool, engineName string, faults *source.Diagnostics) *Database {
	db := &Database{Pos: pos, Written: written, Engine: Reference, ReadOnly: readOnly}
	name, special := strings.CutPrefix(written, ":")
	db.Title = strings.TrimSuffix(name, ":")
	scratch := false
	switch {
	case !special:
		db.Path = strings.ReplaceAll(written, `\`, "/")
		db.Title = strings.TrimSuffix(path.Base(db.Path), path.Ext(db.Path))
	case db.Title == "default", db.Title == "default-no-rowidalias":
		db.Sample, db.ReadOnly = db.Title, true
	case db.Title == "memory", db.Title == "temp":
		scratch, db.OnDisk = true, db.Title == "temp"
	default:
		db.Engine, engineName = db.Title, ""
	}
	if readOnly && db.Path == "" && db.Sample == "" {
		faults.Add(pos, "%s starts empty, so it cannot be readonly", written)
	}
	// SQLite files move only to an engine that can open them.
	if engineName != "" && (scratch || Dialects[engineName] == engine.SQLite) {
		db.Engine = engineName
	}
	return db
}

// A Role is a file's @role.
type Role struct {
	Pos  source.Pos
	Name string
}
