package scaffold

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/sqlc"
)

// isMissing reports whether sqlc would refuse the path. It does not mind a glob that matches nothing.
func isMissing(path string) bool { return !exists(path) && !strings.ContainsAny(path, "*?[]") }

// queriesAsSqlcReads leaves out the paths that have no query, which a source may not name.
func (o *options) queriesAsSqlcReads(paths []string) (kept []string) {
	for _, path := range expandGlobs(paths) {
		if isMissing(path) || slices.ContainsFunc(sqlc.Files(path), isQueryFile) {
			kept = append(kept, path)
		} else {
			o.sayf("passing over %s: it has no queries", show(path))
		}
	}
	return kept
}

// schemaAsSqlcReads returns paths for @migrations that make the schema which sqlc sees.
func (o *options) schemaAsSqlcReads(paths []string) (kept []string) {
	for _, path := range paths {
		sets, err := plan.Migrations(o.root, relative(o.root, path))
		if err != nil && !isMissing(path) && len(sqlc.Files(path)) == 0 {
			o.sayf("passing over %s: it has no SQL files", show(path))
			continue
		}
		early, late := o.besideMigrations(sets)
		kept = slices.Concat(kept, early, []string{path}, late)
	}
	return kept
}

var definition = regexp.MustCompile(`(?im)^\s*(create|alter)\s`)

// besideMigrations returns the files, such as views.sql, that add to sqlc's schema though the migrations' tool
// passes over them. sqlc goes by name, so they are parted into those before the first migration and the rest.
func (o *options) besideMigrations(sets []*plan.MigrationSet) (early, late []string) {
	for _, set := range sets {
		for _, name := range set.PassedOver {
			file := o.inModule(name)
			text, _ := os.ReadFile(file) // one that cannot be read adds nothing
			switch {
			case len(sqlc.Files(file)) == 0 || !definition.Match(text):
			case len(set.Files) > 0 && name < set.Files[0].File.Path:
				early = append(early, file)
			default:
				late = append(late, file)
			}
		}
	}
	return early, late
}
