package migrations

import (
	"cmp"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

const useGoSetup = `register your migration code with sqltest.Setup or sqltest.SetupURL, and write "@migrations go:NAME"`

// Read returns the migrations that paths name, and the files and folders that it looked at.
func Read(fsys fs.FS, paths []model.Path, faults *source.Diagnostics) (sets []*model.MigrationSet, inputs []string) {
	for _, p := range paths {
		if step := model.GoSetup(p.Pos, p.Name); step != nil {
			sets = append(sets, &model.MigrationSet{Pos: p.Pos, Path: p.Name, Layout: "Go", Go: step})
			continue
		}
		name, isOwn := p.Own()
		if root := files.GlobRoot(name); root != "" {
			inputs = append(inputs, root)
		}
		listings, err := files.Find(fsys, name)
		if err != nil {
			faults.Add(p.Pos, "cannot read the migrations in %s: %v", name, err)
			continue
		}
		for _, listing := range listings {
			f := &folder{Listing: listing, fsys: fsys, pos: p.Pos, faults: faults, loaded: map[string]*loadedFile{}, listed: map[string]files.Listing{}}
			if f.layout = own; !isOwn {
				f.layout = f.detect()
			}
			set := f.read()
			set.Written = cmp.Or(p.Written, p.Name)
			sets, inputs = append(sets, set), append(inputs, f.inputs...)
		}
	}
	return sets, inputs
}

var goMigration = regexp.MustCompile(`^\d+_.*\.go$`)

func (f *folder) read() *model.MigrationSet {
	set := &model.MigrationSet{Pos: f.pos, Path: f.Dir, Layout: f.layout.name}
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
	set.Files = f.layout.read(f)
	set.Warnings = f.warnings
	if len(set.Files) == 0 && len(*f.faults) == known && !slices.ContainsFunc(f.Files, f.isUnreadable) {
		f.failEmpty()
	}
	runs := map[string]bool{}
	for _, m := range set.Files {
		m.Name = nameIn(set, m.File)
		m.Number = cmp.Or(m.Number, leadingDigits.FindString(path.Base(m.Name)))
		runs[m.File.Path] = true
	}
	for _, name := range f.scripts() {
		if !runs[f.path(name)] && !f.migratesDown(name) {
			set.PassedOver = append(set.PassedOver, f.path(name))
		}
	}
	return set
}

func (f *folder) isUnreadable(name string) bool {
	return f.loaded[name] != nil && f.loaded[name].reported
}

func (f *folder) failEmpty() {
	if len(f.Folders) == 0 {
		f.fail("%s holds no .sql migration", f.Dir)
		return
	}
	f.fail("%s holds no .sql migration; name the folder in it that does: %s", f.Dir, strings.Join(f.Folders, ", "))
}

// wantUniqueVersions warns of the files that claim another's version. They run, but the version table has no row for them.
func (f *folder) wantUniqueVersions(all []*model.Migration) {
	first := map[string]*model.Migration{}
	for _, m := range all {
		if other := first[m.Version]; other != nil && m.Version != "" {
			f.refuse(m.File.At(0), "%s has version %s too", other.File.Path, m.Version)
			m.Version = ""
		}
		first[m.Version] = m
	}
}

func wholePart(src *source.File) model.Part { return model.Part{Pos: src.At(0), SQL: src.Text} }

// section returns one in the layout's transaction, unless a mark has turned that off.
func (f *folder) section(part model.Part, noTransaction bool) model.Section {
	if noTransaction {
		return model.Section{Transaction: model.NoTransaction, Parts: []model.Part{part}}
	}
	return model.Section{Transaction: f.layout.transaction, Parts: []model.Part{part}}
}

// whole returns the migration that is all of a file.
func (f *folder) whole(src *source.File, version string) *model.Migration {
	return &model.Migration{File: src, Version: version, Sections: []model.Section{f.section(wholePart(src), false)}}
}

// down returns the down migration that is all of a file, or nil if name is empty. A file that cannot be read is no fault of the folder.
func (f *folder) down(name string) *model.Down {
	if name == "" {
		return nil
	}
	file := f.open(name)
	if file.err != nil {
		pos := source.Line(f.path(name), 1)
		return &model.Down{Pos: pos, Err: &Error{pos, file.err.Error()}}
	}
	return &model.Down{Pos: file.src.At(0), Sections: f.whole(file.src, "").Sections}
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

// sortByName is for the tools that put 10_a.sql before 2_b.sql.
func sortByName(all []*model.Migration) {
	slices.SortFunc(all, func(a, b *model.Migration) int { return cmp.Compare(a.File.Path, b.File.Path) })
}

func sortByVersion(all []*model.Migration) {
	slices.SortStableFunc(all, func(a, b *model.Migration) int { return compareVersions(a.Version, b.Version) })
}
