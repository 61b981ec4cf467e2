package migrations

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// popDump is what pop leaves beside its migrations.
const popDump = "schema.sql"

var (
	// ".autocommit" is from Ory's fork.
	popFile = regexp.MustCompile(`^(\d+)_[^.]+(?:\.([a-z0-9]+))??(\.autocommit)?\.(up|down)\.(sql|fizz)$`)
	// popDialects gives the one name that pop has for each spelling.
	popDialects = map[string]string{
		"postgres": "postgres", "postgresql": "postgres", "pg": "postgres", "pgx": "postgres",
		"sqlite3": "sqlite3", "sqlite": "sqlite3", "mysql": "mysql", "mariadb": "mariadb",
		"cockroach": "cockroach", "cockroachdb": "cockroach", "crdb": "cockroach",
	}
	popFunction = regexp.MustCompile(`\{\{-?\s*env`)
)

// A popName is what the name of a file says.
type popName struct {
	version, dialect     string
	autocommit, up, fizz bool
}

// parsePopName reports false for a file that pop passes over.
func parsePopName(name string) (popName, bool) {
	parts := popFile.FindStringSubmatch(path.Base(name))
	if parts == nil || parts[2] != "" && popDialects[parts[2]] == "" {
		return popName{}, false
	}
	return popName{version: parts[1], dialect: popDialects[parts[2]], autocommit: parts[3] != "", up: parts[4] == "up", fizz: parts[5] == "fizz"}, true
}

// isPop tells pop's folders from golang-migrate's, whose names are the same but for what pop adds.
func (f *folder) isPop() bool {
	return f.mentions(popDump, popTable) || slices.ContainsFunc(f.Files, func(name string) bool {
		n, ok := parsePopName(name)
		return ok && n.up && (n.dialect != "" || n.autocommit || n.fizz || f.mentions(name, popTable))
	})
}

func readPop(f *folder) []*model.Migration {
	var all []*model.Migration
	downs := map[string]map[string]*model.Down{}
	for _, name := range f.withFilesBelow() {
		n, ok := parsePopName(name)
		switch {
		case !ok:
		case !n.up:
			if downs[n.version] == nil {
				downs[n.version] = map[string]*model.Down{}
			}
			downs[n.version][n.dialect] = f.popDown(name, n)
		case n.fizz:
			f.fail("%s is a migration written in fizz; %s", f.path(name), useGoSetup)
		case f.load(name) != nil:
			m := &model.Migration{File: f.load(name), Version: n.version, Dialect: n.dialect}
			m.Sections, m.Err = f.popSections(m.File, n)
			all = append(all, m)
		}
	}
	// pop compares versions as text.
	slices.SortStableFunc(all, func(a, b *model.Migration) int { return cmp.Compare(a.Version, b.Version) })
	first := map[[2]string]*model.Migration{}
	return slices.DeleteFunc(all, func(m *model.Migration) bool {
		key := [2]string{m.Version, m.Dialect}
		if other := first[key]; other != nil {
			f.warn(m.File.At(0), "pop runs only one file of a version, and %s has the same", other.File.Path)
			return true
		}
		first[key], m.Down, m.DownOn = m, downs[m.Version][""], downs[m.Version]
		return false
	})
}

func (f *folder) popDown(name string, n popName) *model.Down {
	down := f.down(name)
	switch {
	case down.Err != nil:
	case n.fizz:
		down.Err = &Error{down.Pos, "this migration is written in fizz"}
	default:
		down.Sections, down.Err = f.popSections(down.Pos.File, n)
	}
	return down
}

// popSections expands a file, each of which is a template to pop. Of the connection's details we know only the dialect that its name gives.
func (f *folder) popSections(src *source.File, n popName) ([]model.Section, error) {
	part := wholePart(src)
	var err error
	if strings.Contains(src.Text, "{{") {
		known := map[string]any{}
		if n.dialect != "" {
			known["Dialect"] = n.dialect
		}
		t := template.New(path.Base(src.Path)).Option("missingkey=error")
		if _, syntaxErr := t.Parse(src.Text); syntaxErr == nil || popFunction.MatchString(src.Text) {
			part.Written = src.Text
			part.SQL, err = expand(t, src.Text, known)
		} else if n.up {
			f.refuse(src.At(strings.Index(src.Text, "{{")), "it reads each file as a template, and this is none")
		}
	}
	if err != nil {
		err = &Error{src.At(0), fmt.Sprintf("cannot expand pop's template: %v; %s", err, useGoSetup)}
	}
	return []model.Section{f.section(part, n.autocommit)}, err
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
