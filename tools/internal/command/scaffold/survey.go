package scaffold

import (
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/sqlc"
)

// A survey is what a module holds. Its paths are absolute.
type survey struct {
	sqlc []string
	// migrations are folders, and dumps are single files with a whole schema.
	migrations, dumps []string
	// unreadable are the faults of the folders that only look like migrations.
	unreadable []error
	queries    []string
	// packages are the folders with Go files.
	packages []string
}

var (
	migrationsName = regexp.MustCompile(`(?i)migrat|^schemas?$`)
	versionedName  = regexp.MustCompile(`(?i)^(v?\d+)[_.-].*\.sql$`)
	dataName       = regexp.MustCompile(`(?i)seed|fixture`)
	dumpName       = regexp.MustCompile(`(?i)^(schema|structure)\.sql$`)
)

func surveyModule(root string) *survey {
	s := &survey{}
	for folder := range layout.Walk(root, layout.OwnCode) {
		s.folder(folder.Path, folder.Entries)
	}
	return s
}

func (s *survey) folder(dir string, entries []fs.DirEntry) {
	if discover.HasGoFiles(dir) {
		s.packages = append(s.packages, dir)
	}
	hasQueries, versioned, hasSQL := false, false, false
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		switch {
		case entry.IsDir():
		case slices.Contains(sqlc.Names, name):
			s.sqlc = append(s.sqlc, path)
		case !strings.EqualFold(filepath.Ext(name), ".sql"):
		case isQueryFile(path):
			s.queries, hasQueries = append(s.queries, path), true
		case dumpName.MatchString(name):
			s.dumps = append(s.dumps, path)
		default:
			hasSQL, versioned = true, versioned || versionedName.MatchString(name)
		}
	}
	name := filepath.Base(dir)
	if hasQueries || dataName.MatchString(name) || s.withinMigrations(dir) {
		return
	}
	// A folder of migrations may have one for each engine in it.
	named := migrationsName.MatchString(name) || hasSQL && migrationsName.MatchString(filepath.Base(filepath.Dir(dir)))
	if !versioned && !named {
		return
	}
	_, err := plan.Migrations(dir, ".")
	if faults, ok := errors.AsType[plan.Diagnostics](err); ok && hasSQL {
		s.unreadable = append(s.unreadable, errors.New(show(dir)+": "+faults[0].Message))
	} else if err == nil {
		s.migrations = append(s.migrations, dir)
	}
}

func isQueryFile(path string) bool {
	named, _ := discover.HasNamedQueries(path) // one that cannot be read is reported if it is a migration
	return named
}

// withinMigrations reports whether dir is a part of a folder that was found, as each of Prisma's migrations is.
func (s *survey) withinMigrations(dir string) bool {
	return slices.ContainsFunc(s.migrations, func(found string) bool { return contains(found, dir) })
}

// contains reports whether path is dir or is below it.
func contains(dir, path string) bool {
	rel, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(rel)
}

// drivers gives the engine for the start of a module's path.
var drivers = map[string]string{
	"github.com/jackc/pgx": "postgres", "github.com/lib/pq": "postgres", "gorm.io/driver/postgres": "postgres",
	"github.com/uptrace/bun/driver/pgdriver": "postgres", "github.com/go-pg/pg": "postgres",
	"github.com/go-sql-driver/mysql": "mysql", "gorm.io/driver/mysql": "mysql",
	"github.com/mattn/go-sqlite3": "sqlite", "modernc.org/sqlite": "sqlite", "github.com/ncruces/go-sqlite3": "sqlite",
	"github.com/glebarez/sqlite": "sqlite", "github.com/glebarez/go-sqlite": "sqlite", "gorm.io/driver/sqlite": "sqlite",
	"zombiezen.com/go/sqlite": "sqlite", "github.com/tursodatabase/go-libsql": "sqlite", "github.com/tursodatabase/libsql-client-go": "sqlite",
	"turso.tech/database/tursogo": "turso",
}

// driversOf returns the driver of each engine that the module requires itself. Indirect ones may be sqltest's own.
func driversOf(mod *modfile.File) map[string]string {
	found := map[string]string{}
	for _, required := range mod.Require {
		for prefix, engine := range drivers {
			if !required.Indirect && strings.HasPrefix(required.Mod.Path+"/", prefix+"/") {
				found[engine] = required.Mod.Path
			}
		}
	}
	return found
}
