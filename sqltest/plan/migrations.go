package plan

import (
	"cmp"
	"path/filepath"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/seed"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A MigrationSet is the migrations of one folder: their layout, and their files in order.
type MigrationSet = model.MigrationSet

// Migrations reads a folder, a file or a glob as @migrations would. path is
// relative to dir. Any error is [Diagnostics].
func Migrations(dir, path string) ([]*MigrationSet, error) {
	var faults source.Diagnostics
	named, _ := source.Decode(path, nil) // no text always decodes
	sets, _ := migrations.Read(files.Disk(dir), []model.Path{{Pos: named.At(0), Name: path}}, &faults)
	return sets, faults.Err()
}

// loadContent reads what the file's @migrations and @fixtures name.
func loadContent(dir string, file *File, faults *source.Diagnostics) {
	// Otherwise each of hundreds of files would cost a look for the current folder.
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	// A version table is made for any of these that names it.
	var scripts []string
	if f := file.Fixtures; f != nil {
		fixtures, inputs := seed.Read(files.Disk(dir), fromPackage(f.Paths), faults)
		f.Files, file.Inputs = fixtures, append(file.Inputs, inputs...)
		scripts = seed.Scripts(fixtures)
	}
	if m := file.Migrations; m != nil {
		sets, inputs := migrations.Read(files.Disk(dir), fromPackage(m.Paths), faults)
		m.Sets, file.Inputs = sets, append(file.Inputs, inputs...)
		for step := range file.Root.Steps() {
			scripts = append(scripts, step.SQL)
		}
		migrations.KeepVersions(sets, false, scripts...)
		sumUp(m)
	}
}

func sumUp(m *model.Migrations) {
	m.Key = migrations.Key(m.Sets)
	if len(m.Paths) > 0 {
		m.Dir, _ = fromPackage(m.Paths)[0].Own()
	}
	for _, set := range m.Sets {
		m.Go = cmp.Or(m.Go, set.Go)
		for _, file := range set.Files {
			m.Steps = append(m.Steps, file.Step())
		}
	}
}

// fromPackage returns paths, which are written beside their source, as seen from the package's folder.
func fromPackage(paths []model.Path) []model.Path {
	moved := make([]model.Path, len(paths))
	for i, p := range paths {
		moved[i] = p.Moved(p.Pos.Beside)
	}
	return moved
}
