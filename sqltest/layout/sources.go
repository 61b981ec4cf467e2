package layout

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Sources returns the sources that paths name, sorted; with no paths, those in
// and below dir. Below a folder it leaves out hidden names, vendor, other
// modules, and Go packages that are not under testdata. If some paths cannot be
// read, it returns the other sources with the error.
func Sources(dir string, paths ...string) ([]string, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		paths = []string{"."}
	}
	w := walker{dir: abs}
	for _, p := range paths {
		w.argument(p)
	}
	slices.Sort(w.found)
	return slices.Compact(w.found), errors.Join(w.errs...)
}

type walker struct {
	dir   string
	found []string
	errs  []error
}

func (w *walker) fail(name string, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	w.errs = append(w.errs, fmt.Errorf("%s: %w", name, err))
}

func (w *walker) argument(arg string) {
	name := arg
	if rel, err := filepath.Rel(w.dir, arg); err == nil && filepath.IsAbs(arg) {
		name = rel
		// ".." leads to the real parent, not to that of a symbolic link.
		if resolved, err := filepath.EvalSymlinks(w.dir); err == nil && !filepath.IsLocal(rel) {
			name, _ = filepath.Rel(resolved, arg) // both are absolute
		}
	}
	name = path.Clean(strings.TrimSuffix(filepath.ToSlash(name), "..."))
	info, err := os.Stat(source.Locate(w.dir, name))
	switch {
	case err != nil:
		// go generate runs no shell, so nothing has expanded a pattern.
		matches, _ := filepath.Glob(filepath.Join(w.dir, name))
		if len(matches) == 0 {
			w.fail(arg, err)
		}
		for _, match := range matches {
			if info, err := os.Stat(match); err == nil && (info.IsDir() || IsSource(match)) {
				w.argument(match)
			}
		}
	case info.IsDir():
		w.folder(name, nil)
	case IsSource(name):
		w.found = append(w.found, name)
	default:
		w.fail(arg, errors.New("not a .sqltest or .scaf file"))
	}
}

// folder follows symbolic links; above holds the folders that led here.
func (w *walker) folder(name string, above []fs.FileInfo) {
	located := source.Locate(w.dir, name)
	info, err := os.Stat(located)
	if err == nil && slices.ContainsFunc(above, func(a fs.FileInfo) bool { return os.SameFile(a, info) }) {
		return
	}
	entries, err := os.ReadDir(located)
	if err != nil {
		// A server's data folder, say, may be closed to us. It cannot hold our sources.
		if len(above) == 0 || !errors.Is(err, fs.ErrPermission) {
			w.fail(name, err)
		}
		return
	}
	if len(above) > 0 && standsAlone(name, entries) {
		return
	}
	for _, entry := range entries {
		child, isDir := path.Join(name, entry.Name()), entry.IsDir()
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		if entry.Type()&fs.ModeSymlink != 0 {
			target, err := os.Stat(source.Locate(w.dir, child))
			isDir = err == nil && target.IsDir()
		}
		if isDir && child != "vendor" {
			w.folder(child, append(above, info))
		} else if !isDir && IsSource(child) {
			w.found = append(w.found, child)
		}
	}
}

// standsAlone reports whether a folder is a Go package or a module of its own.
func standsAlone(name string, entries []fs.DirEntry) bool {
	inTestdata := slices.Contains(strings.Split(name, "/"), "testdata")
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		return e.Name() == "go.mod" || !inTestdata && isGoFile(e)
	})
}

func isGoFile(e fs.DirEntry) bool {
	name := e.Name()
	return !e.IsDir() && strings.HasSuffix(name, ".go") && name[0] != '.' && name[0] != '_'
}
