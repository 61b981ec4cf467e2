package migrations

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

var (
	// golang-migrate takes any extension.
	upFile  = regexp.MustCompile(`^\d+_.*\.up\.\w+$`)
	popFile = regexp.MustCompile(`^(\d+)_[^.]+(?:\.([a-z0-9]+))??(\.autocommit)?\.up\.(sql|fizz)$`)
	// popDialects gives the one name that pop has for each spelling.
	popDialects = map[string]string{
		"postgres": "postgres", "postgresql": "postgres", "pg": "postgres", "pgx": "postgres",
		"sqlite3": "sqlite3", "sqlite": "sqlite3", "mysql": "mysql", "mariadb": "mariadb",
		"cockroach": "cockroach", "cockroachdb": "cockroach", "crdb": "cockroach",
	}
)

func readGolangMigrate(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matching(upFile)) {
		all = append(all, whole(src, number(src), model.ImplicitTransaction))
	}
	sortByVersion(all)
	f.requireUniqueVersions("golang-migrate", all)
	return all
}

// isPop tells pop's folders from golang-migrate's, whose names are the same but for what pop adds.
func (f *folder) isPop() bool {
	return slices.ContainsFunc(f.Files, func(name string) bool {
		parts := popFile.FindStringSubmatch(name)
		if parts == nil {
			return false
		}
		if popDialects[parts[2]] != "" || parts[3] != "" || parts[4] == "fizz" {
			return true
		}
		src := f.load(name)
		return src != nil && mentions(src.Text, popTable)
	})
}

func readPop(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matching(popFile)) {
		parts := popFile.FindStringSubmatch(path.Base(src.Path))
		version, dialect, autocommit, language := parts[1], parts[2], parts[3] != "", parts[4]
		if language == "fizz" {
			f.fail("%s is a migration written in fizz; %s", src.Path, useGoSetup)
		}
		if dialect != "" && popDialects[dialect] == "" {
			f.fail("%s is for %q, which is none of pop's dialects", src.Path, dialect)
		}
		m := whole(src, version, model.AlwaysTransaction)
		m.Dialect = popDialects[dialect]
		if autocommit {
			m.Sections[0].Transaction = model.NoTransaction
		}
		if strings.Contains(src.Text, "{{env") || strings.Contains(src.Text, "{{ env") {
			f.fail("%s is one of pop's templates; %s", src.Path, useGoSetup)
		}
		all = append(all, m)
	}
	sortByVersion(all)
	f.requireUniqueVersions("pop", all)
	return all
}

// forDialect returns the files that run on a database. A dialect's own file replaces the general one of its version.
func forDialect(all []*model.Migration, facts *dialect.Facts) []*model.Migration {
	name := ""
	for _, name = range facts.ToolNames {
		if slices.ContainsFunc(all, func(m *model.Migration) bool { return m.Dialect == name }) {
			break
		}
	}
	replaced := map[string]bool{}
	for _, m := range all {
		if m.Dialect != "" && m.Dialect == name {
			replaced[m.Version] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(m *model.Migration) bool {
		if m.Dialect == "" {
			return replaced[m.Version]
		}
		return m.Dialect != name
	})
}

func sortByVersion(all []*model.Migration) {
	slices.SortStableFunc(all, func(a, b *model.Migration) int { return compareVersions(a.Version, b.Version) })
}
