package sqltest

import (
	"cmp"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/seed"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Config says which database a hand-written test gets. The zero Config is an empty SQLite database.
type Config struct {
	// Engine is an engine's name, such as "postgres". The test binary must import
	// its package, as a generated file for that engine does. The default is "sqlite".
	Engine string
	// Migrations is what @migrations takes: folders, files, globs, "own:PATH" and "go:NAME",
	// parted by spaces. Paths are relative to the package.
	Migrations string
	// Connections is the size of a pool on a server, and how many a test is sure to get. The default is 4.
	Connections int
	// FS, if set, holds the paths of Migrations and Fixtures, as an [embed.FS] does.
	FS fs.FS
	// Fixtures is what @fixtures takes: folders or files of SQL, YAML and CSV,
	// which are loaded after the migrations.
	Fixtures string
	// Role is the PostgreSQL role that the test's connections have, so that its
	// grants and row-level security apply. Migrations and fixtures do not run as it.
	Role string
	// Driver names a driver that is registered with database/sql, such as "postgres" for
	// lib/pq. [Database.DB] and the Go setups of this Config then use it, and not the engine's own.
	Driver string
	// Clock, if set, is the time at which the database's clock stands still, for
	// migrations, fixtures and all that the test sends. [Database.Advance] moves it.
	Clock time.Time
}

func (c Config) connections() int { return cmp.Or(max(c.Connections, 0), 4) }

// plan returns the plan of a file that has no cases, and stands at pos. versions asks for the
// version table of the migrations' tool, without which an application would migrate again.
func (c Config) plan(pos source.Pos, versions bool) (*model.File, error) {
	if c.FS != nil && c.Migrations == "" && c.Fixtures == "" {
		return nil, fmt.Errorf(`%s: error: Config.FS is set, but names nothing in it; set Migrations to a folder of it, or to "."`, pos)
	}
	if err := handles.CheckDriver(c.Driver); err != nil {
		return nil, fmt.Errorf("%s: error: Config.Driver: %w", pos, err)
	}
	request := contentRequest{c.FS, c.Migrations, c.Fixtures, versions}
	found, err := contents.get(request, func() (*content, error) { return request.read(pos) })
	if err != nil {
		return nil, fmt.Errorf("%s: error: cannot read the migrations or the fixtures:\n%w", pos, err)
	}
	root := &model.Node{Pos: pos, Database: &model.Database{Pos: pos, Engine: cmp.Or(c.Engine, model.Reference)}}
	file := &model.File{Root: root, Databases: []*model.Database{root.Database}, Driver: c.Driver}
	if c.Migrations != "" {
		file.Migrations = &model.Migrations{Pos: pos, Sets: found.setsAt(pos)}
	}
	if c.Fixtures != "" {
		file.Fixtures = &model.Fixtures{Pos: pos, Files: found.fixtures}
	}
	if c.Role != "" {
		file.Role = &model.Role{Pos: pos, Name: c.Role}
	}
	if !c.Clock.IsZero() {
		file.Clock = &model.Clock{Pos: pos, Time: c.Clock}
	}
	return file, nil
}

// A contentRequest is the part of a Config that says what to read.
type contentRequest struct {
	fsys                 fs.FS
	migrations, fixtures string
	versions             bool
}

func (r contentRequest) files() fs.FS {
	if r.fsys == nil {
		return files.Disk(packageDir)
	}
	return files.Disk(packageDir).Watched(r.fsys)
}

func (r contentRequest) read(pos source.Pos) (*content, error) {
	var faults source.Diagnostics
	sets, inputs := migrations.Read(r.files(), r.paths(pos, r.migrations), &faults)
	fixtures, more := seed.Read(r.files(), r.paths(pos, r.fixtures), &faults)
	migrations.KeepVersions(sets, r.versions, seed.Scripts(fixtures)...)
	return &content{sets: sets, fixtures: fixtures, inputs: append(inputs, more...)}, faults.Err()
}

// paths parts written at its spaces, unless all of it is one path.
func (r contentRequest) paths(pos source.Pos, written string) []model.Path {
	names := strings.Fields(written)
	if len(names) > 1 && r.isOneName(pos, written, names) {
		names = []string{written}
	}
	var paths []model.Path
	for _, name := range names {
		// An fs.FS refuses "./migrations".
		paths = append(paths, model.Path{Pos: pos, Name: name}.Moved(path.Clean))
	}
	return paths
}

func (r contentRequest) isOneName(pos source.Pos, written string, names []string) bool {
	exists := func(name string) bool {
		_, err := files.Find(r.files(), path.Clean(strings.TrimPrefix(name, model.OwnPrefix)))
		return err == nil
	}
	// The name of a Go setup may hold spaces too.
	if model.GoSetup(pos, written) != nil {
		return !exists(names[1]) && model.GoSetup(pos, names[1]) == nil
	}
	return exists(written)
}
