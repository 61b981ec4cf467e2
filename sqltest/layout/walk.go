package layout

import (
	"errors"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// A Scope says which folders a [Walk] enters. None enters a hidden one.
type Scope int

const (
	// Packages is where the go command looks for "./...": not in testdata, vendor, folders
	// that start with "_", or other modules. From outside any module, it enters all modules.
	Packages Scope = iota
	// OwnCode is Packages without node_modules, whose SQL is somebody else's.
	OwnCode
	// Workspace is all that a team may edit: everything but vendor and node_modules.
	Workspace
	// ownSources is the generator's contract, which [Sources] states. It alone follows links.
	ownSources
)

// A Folder is one that has been read.
type Folder struct {
	Path string
	// Entries are sorted by name, and hold no hidden one.
	Entries []fs.DirEntry
	// Err is why the folder could not be read.
	Err error

	// rel is the path from the root, with slashes.
	rel string
}

// ReadFolder reads one folder.
func ReadFolder(dir string) Folder {
	entries, err := os.ReadDir(dir)
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name()[0] == '.' })
	return Folder{Path: filepath.Clean(dir), Entries: entries, Err: err}
}

// HasGoFiles reports whether the folder is a Go package.
func (f Folder) HasGoFiles() bool { return slices.ContainsFunc(f.Entries, isGoFile) }

func isGoFile(e fs.DirEntry) bool {
	name := e.Name()
	return !e.IsDir() && strings.HasSuffix(name, ".go") && name[0] != '.' && name[0] != '_'
}

// IsModule reports whether the folder has a go.mod.
func (f Folder) IsModule() bool {
	return slices.ContainsFunc(f.Entries, func(e fs.DirEntry) bool { return e.Name() == "go.mod" && !e.IsDir() })
}

// Walk yields root, which may be a link, and the folders below it that are in scope, each before
// those in it. It passes over those that are closed to us, as a server's data folder may be.
func Walk(root string, scope Scope) iter.Seq[Folder] { return walk(root, ".", scope) }

// walk is Walk for a root that is called name, as seen from its package.
func walk(root, name string, scope Scope) iter.Seq[Folder] {
	return func(yield func(Folder) bool) {
		w := walker{scope: scope, yield: yield}
		if scope == Packages || scope == OwnCode {
			w.inModule = ModuleRoot(root) != ""
		}
		w.visit(root, name, nil)
	}
}

type walker struct {
	scope Scope
	yield func(Folder) bool
	// inModule is set if the walk keeps to the module of its root.
	inModule bool
}

// visit reports whether the walk goes on. above holds the folders that led to dir.
func (w walker) visit(dir, rel string, above []fs.FileInfo) bool {
	info, err := os.Stat(dir)
	if err == nil && slices.ContainsFunc(above, func(a fs.FileInfo) bool { return os.SameFile(a, info) }) {
		return true // a link that leads in a circle
	}
	f := ReadFolder(dir)
	f.rel = rel
	if len(above) > 0 && (errors.Is(f.Err, fs.ErrPermission) || w.standsAlone(f)) {
		return true
	}
	// Cleaning the path would take a ".." back over a link, where the system goes to the real parent.
	inside := strings.TrimSuffix(dir, string(filepath.Separator)) + string(filepath.Separator)
	if w.scope == ownSources {
		followLinks(inside, f.Entries)
	}
	if !w.yield(f) {
		return false
	}
	for _, entry := range f.Entries {
		child := path.Join(rel, entry.Name())
		if entry.IsDir() && w.enters(child) && !w.visit(inside+entry.Name(), child, append(above, info)) {
			return false
		}
	}
	return true
}

// enters decides by a folder's name.
func (w walker) enters(rel string) bool {
	name := path.Base(rel)
	switch {
	case w.scope == ownSources:
		return rel != "vendor"
	case name == "vendor":
		return false
	case name == "node_modules":
		return w.scope == Packages
	case name == "testdata", name[0] == '_':
		return w.scope == Workspace
	}
	return true
}

// standsAlone reports whether a folder is left out for what it holds.
func (w walker) standsAlone(f Folder) bool {
	if w.scope == ownSources {
		return f.IsModule() || f.HasGoFiles() && !slices.Contains(strings.Split(f.rel, "/"), "testdata")
	}
	return w.inModule && f.IsModule()
}

// followLinks puts in the place of each link what it leads to.
func followLinks(inside string, entries []fs.DirEntry) {
	for i, entry := range entries {
		if entry.Type()&fs.ModeSymlink == 0 {
			continue
		}
		if target, err := os.Stat(inside + entry.Name()); err == nil {
			entries[i] = fs.FileInfoToDirEntry(target)
		}
	}
}

// ModuleRoot returns the folder of the go.mod that governs dir, or "".
func ModuleRoot(dir string) string {
	dir, err := filepath.Abs(dir)
	for ; err == nil; dir = filepath.Dir(dir) {
		if info, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil && !info.IsDir() {
			return dir
		}
		if dir == filepath.Dir(dir) {
			break
		}
	}
	return ""
}
