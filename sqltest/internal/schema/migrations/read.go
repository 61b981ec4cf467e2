package migrations

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

const useGoSetup = `register your migration code with sqltest.Setup, and write "@migrations go:NAME"`

// Read returns the migrations that paths name, and the files and folders that it looked at.
func Read(fsys fs.FS, paths []model.Path, faults *source.Diagnostics) (sets []*model.MigrationSet, inputs []string) {
	for _, p := range paths {
		if step := model.GoSetup(p.Pos, p.Name); step != nil {
			sets = append(sets, &model.MigrationSet{Pos: p.Pos, Path: p.Name, Layout: "Go", Go: step})
			continue
		}
		if root := files.GlobRoot(p.Name); root != "" {
			inputs = append(inputs, root)
		}
		listings, err := files.Find(fsys, p.Name)
		if err != nil {
			faults.Add(p.Pos, "cannot read the migrations in %s: %v", p.Name, err)
			continue
		}
		for _, listing := range listings {
			f := &folder{Listing: listing, fsys: fsys, pos: p.Pos, faults: faults, loaded: map[string]*source.File{}}
			sets = append(sets, f.read())
			inputs = append(inputs, f.inputs...)
		}
	}
	return sets, inputs
}

// A folder is a listing on its way to a set. Names are relative to its Dir.
type folder struct {
	files.Listing
	fsys   fs.FS
	pos    source.Pos
	faults *source.Diagnostics
	// loaded holds nil for a file that could not be read.
	loaded map[string]*source.File
	inputs []string
}

var goMigration = regexp.MustCompile(`^\d+_.*\.go$`)

func (f *folder) read() *model.MigrationSet {
	set := &model.MigrationSet{Pos: f.pos, Path: f.Dir}
	if f.Single {
		set.Path = f.path(f.Files[0])
	} else {
		f.inputs = append(f.inputs, f.Dir)
	}
	known := len(*f.faults)
	for _, name := range f.matching(goMigration) {
		if !strings.HasSuffix(name, "_test.go") {
			f.fail("%s is a migration written in Go; %s", f.path(name), useGoSetup)
		}
	}
	chosen, ok := f.detect()
	if !ok {
		return set
	}
	set.Layout, set.Files = chosen.name, chosen.read(f)
	if len(set.Files) == 0 && len(*f.faults) == known {
		f.failEmpty()
	}
	for _, name := range f.scripts() {
		runs := slices.ContainsFunc(set.Files, func(m *model.Migration) bool { return m.File.Path == f.path(name) })
		if !runs && !f.migratesDown(name) {
			set.PassedOver = append(set.PassedOver, f.path(name))
		}
	}
	return set
}

func (f *folder) failEmpty() {
	if len(f.Folders) == 0 {
		f.fail("%s holds no .sql migration", f.Dir)
		return
	}
	f.fail("%s holds no .sql migration; name the folder in it that does: %s", f.Dir, strings.Join(f.Folders, ", "))
}

func (f *folder) fail(format string, args ...any) { f.faults.Add(f.pos, format, args...) }

func (f *folder) path(name string) string { return path.Join(f.Dir, name) }

// load returns a file's content, or nil after a fault.
func (f *folder) load(name string) *source.File {
	src, tried := f.loaded[name]
	if tried {
		return src
	}
	f.inputs = append(f.inputs, f.path(name))
	src, err := files.Read(f.fsys, f.path(name))
	if err != nil {
		f.faults.Include(f.pos, err)
	}
	f.loaded[name] = src
	return src
}

// loadAll returns the files that can be read.
func (f *folder) loadAll(names []string) []*source.File {
	var all []*source.File
	for _, name := range names {
		if src := f.load(name); src != nil {
			all = append(all, src)
		}
	}
	return all
}

// exists reports whether the folder has the file, even if a glob leaves it out.
func (f *folder) exists(name string) bool {
	_, err := fs.Stat(f.fsys, f.path(name))
	return err == nil
}

func isScript(name string) bool {
	ext := path.Ext(name)
	return strings.EqualFold(ext, ".sql") || strings.EqualFold(ext, ".cypher")
}

// scripts returns the SQL and Cypher files. A file that is named by itself is one, whatever its name.
func (f *folder) scripts() []string {
	if f.Single {
		return slices.Clone(f.Files)
	}
	return filter(f.Files, isScript)
}

func (f *folder) matching(pattern *regexp.Regexp) []string {
	return filter(f.Files, pattern.MatchString)
}

// matchingOrAll returns the files that a tool would take. Where it would take
// none, the folder only borrows the tool's marks, and every script counts.
func (f *folder) matchingOrAll(pattern *regexp.Regexp) []string {
	if names := f.matching(pattern); len(names) > 0 {
		return names
	}
	return f.scripts()
}

// below returns the files in the folders of dir, at any depth.
func (f *folder) below(dir files.Listing, prefix string) []string {
	const maxDepth = 16 // symbolic links may form a circle
	if strings.Count(prefix, "/") >= maxDepth {
		return nil
	}
	var names []string
	for _, child := range dir.Folders {
		child = path.Join(prefix, child)
		listing := f.list(child)
		for _, name := range listing.Files {
			names = append(names, path.Join(child, name))
		}
		names = append(names, f.below(listing, child)...)
	}
	return names
}

func (f *folder) list(child string) files.Listing {
	if !slices.Contains(f.inputs, f.path(child)) {
		f.inputs = append(f.inputs, f.path(child))
	}
	listing, err := files.List(f.fsys, f.path(child))
	if err != nil {
		f.fail("cannot read the migrations in %s: %v", f.path(child), err)
	}
	return listing
}

// requireUniqueVersions reports the files that claim another's version.
func (f *folder) requireUniqueVersions(tool string, all []*model.Migration) {
	first := map[[2]string]*model.Migration{}
	for _, m := range all {
		key := [2]string{m.Version, m.Dialect}
		if other := first[key]; other != nil && m.Version != "" {
			f.fail("%s and %s both have version %s, which %s refuses", other.File.Path, m.File.Path, m.Version, tool)
		}
		first[key] = m
	}
}

func filter(names []string, keep func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !keep(name) })
}

var leadingDigits = regexp.MustCompile(`^\d+`)

func isNumbered(name string) bool { return leadingDigits.MatchString(name) }

// number returns the number that a file's name starts with, without leading zeros, or "".
func number(src *source.File) string {
	return withoutZeros(leadingDigits.FindString(path.Base(src.Path)))
}

func withoutZeros(digits string) string {
	for len(digits) > 1 && digits[0] == '0' {
		digits = digits[1:]
	}
	return digits
}

// whole returns the migration that is all of a file.
func whole(src *source.File, version string, transaction model.Transaction) *model.Migration {
	section := model.Section{Transaction: transaction, Parts: []model.Part{{Pos: src.At(0), SQL: src.Text}}}
	return &model.Migration{File: src, Version: version, Sections: []model.Section{section}}
}
