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
	w := finder{dir: abs}
	for _, p := range paths {
		w.argument(p)
	}
	slices.Sort(w.found)
	return slices.Compact(w.found), errors.Join(w.errs...)
}

type finder struct {
	dir   string
	found []string
	errs  []error
}

func (w *finder) fail(name string, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	w.errs = append(w.errs, fmt.Errorf("%s: %w", name, err))
}

func (w *finder) argument(arg string) {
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
		w.folder(name)
	case IsSource(name):
		w.found = append(w.found, name)
	default:
		w.fail(arg, errors.New("not a .sqltest or .scaf file"))
	}
}

func (w *finder) folder(name string) {
	for f := range walk(source.Locate(w.dir, name), name, ownSources) {
		if f.Err != nil {
			w.fail(f.rel, f.Err)
		}
		for _, entry := range f.Entries {
			if !entry.IsDir() && IsSource(entry.Name()) {
				w.found = append(w.found, path.Join(f.rel, entry.Name()))
			}
		}
	}
}
