package migrations

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A folder is a listing on its way to a set. Names are relative to its Dir.
type folder struct {
	files.Listing
	fsys   fs.FS
	pos    source.Pos
	faults *source.Diagnostics
	// layout is nil until it is detected.
	layout   *layout
	warnings []model.Warning

	loaded map[string]*loadedFile
	listed map[string]files.Listing
	inputs []string
	// pairs is nil until it is asked for.
	pairs *pairs
}

type loadedFile struct {
	src *source.File
	err error
	// reported says that err is among the faults.
	reported bool
}

func (f *folder) fail(format string, args ...any) { f.faults.Add(f.pos, format, args...) }

func (f *folder) warn(pos source.Pos, format string, args ...any) {
	f.warnings = append(f.warnings, model.Warning{Pos: pos, Message: fmt.Sprintf(format, args...)})
}

// refuse notes why the layout's tool would not apply a file, if the layout has one.
func (f *folder) refuse(pos source.Pos, format string, args ...any) {
	if !f.layout.anyTool {
		f.warn(pos, "%s would refuse this file: %s", f.layout.name, fmt.Sprintf(format, args...))
	}
}

func (f *folder) path(name string) string { return path.Join(f.Dir, name) }

func (f *folder) open(name string) *loadedFile {
	file := f.loaded[name]
	if file == nil {
		file = &loadedFile{}
		file.src, file.err = files.Read(f.fsys, f.path(name))
		f.loaded[name], f.inputs = file, append(f.inputs, f.path(name))
	}
	return file
}

// load returns a file's content, or nil after a fault.
func (f *folder) load(name string) *source.File {
	file := f.open(name)
	if file.err != nil && !file.reported {
		file.reported = true
		f.faults.Include(f.pos, file.err)
	}
	return file.src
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

// loadMarked is loadAll for a tool that wants a mark in each file. One that has none runs whole, unless its name says that it migrates down.
func (f *folder) loadMarked(names []string, mark *regexp.Regexp) []*source.File {
	return f.loadAll(filter(names, func(name string) bool {
		if !f.migratesDown(name) || f.load(name) == nil || mark.MatchString(f.text(name)) {
			return true
		}
		f.refuse(f.load(name).At(0), "it has no mark, and is not run, since its name says that it migrates down")
		return false
	}))
}

// text returns what a file holds that is only a hint, and so need not be there or be readable.
func (f *folder) text(name string) string {
	if f.loaded[name] == nil && !f.exists(name) || f.open(name).err != nil {
		return ""
	}
	return f.open(name).src.Text
}

func (f *folder) mentions(name, table string) bool { return mentions(f.text(name), table) }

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

func (f *folder) withFilesBelow() []string { return slices.Concat(f.Files, f.below(f.Listing, "")) }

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
	listing, known := f.listed[child]
	if known {
		return listing
	}
	listing, err := files.List(f.fsys, f.path(child))
	if err != nil {
		f.fail("cannot read the migrations in %s: %v", f.path(child), err)
	}
	f.listed[child], f.inputs = listing, append(f.inputs, f.path(child))
	return listing
}

// findBelow returns the path of a file in or below dir whose name matches, or "". dir is not relative to the folder, and need not exist.
func (f *folder) findBelow(dir string, pattern *regexp.Regexp) (found string) {
	_ = fs.WalkDir(f.fsys, dir, func(name string, _ fs.DirEntry, err error) error {
		if err == nil && pattern.MatchString(path.Base(name)) {
			found = name
			return fs.SkipAll
		}
		return nil
	})
	return found
}

func filter(names []string, keep func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !keep(name) })
}
