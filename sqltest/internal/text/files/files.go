// Package files finds and reads what the paths of @migrations and @fixtures
// name, on the disk or in an [fs.FS].
package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Disk is the files as seen from a package's folder. Unlike [os.DirFS], it
// takes absolute names and "..", and the test cache sees all that it opens.
type Disk string

// Open implements [fs.FS].
func (d Disk) Open(name string) (fs.File, error) { return os.Open(d.locate(name)) }

// Stat implements [fs.StatFS].
func (d Disk) Stat(name string) (fs.FileInfo, error) { return os.Stat(d.locate(name)) }

// locate spells an absolute name as a relative one too, for the reason that [source.Locate] gives.
func (d Disk) locate(name string) string {
	if !filepath.IsAbs(name) {
		return source.Locate(string(d), name)
	}
	if dir, err := filepath.Abs(string(d)); err == nil {
		relative, err := filepath.Rel(dir, name)
		// Above a symbolic link, ".." leads elsewhere.
		if err == nil && sameFile(source.Locate(dir, relative), name) {
			name = relative
		}
	}
	return source.Locate(string(d), name)
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// Watched returns fsys such that the test cache sees the real files that it
// opens, also those outside the module.
func (d Disk) Watched(fsys fs.FS) fs.FS { return watched{d, fsys} }

type watched struct {
	disk Disk
	fsys fs.FS
}

func (w watched) Open(name string) (fs.File, error) {
	f, err := w.fsys.Open(name)
	if onDisk, ok := f.(*os.File); ok && err == nil {
		// Opening, unlike looking, also notes what a folder holds.
		if again, err := w.disk.Open(onDisk.Name()); err == nil {
			_ = again.Close()
		}
	}
	return f, err
}

// Open opens a regular file. Its error names the file.
func Open(fsys fs.FS, name string) (fs.File, error) {
	// Checked before opening, since opening a named pipe would hang.
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", name, Cause(err))
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot read %s: not a regular file", name)
	}
	f, err := fsys.Open(name)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", name, Cause(err))
	}
	return f, nil
}

// Read loads a text file. Its errors are those of [source.Read].
func Read(fsys fs.FS, name string) (*source.File, error) {
	f, err := Open(fsys, name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, source.MaxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", name, Cause(err))
	}
	return source.Decode(name, data)
}

// Cause returns err without the operation and the path, which is this machine's.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// A Listing is what a path names in one folder: all of it, one file, or the matches of a glob.
type Listing struct {
	Dir string
	// Files and Folders are names within Dir, in the order of [Compare]. Hidden ones are left out.
	Files, Folders []string
	// Whole is set if the path names the folder itself, and Single if it names one file.
	Whole, Single bool
}

// Has reports whether the listing holds the file.
func (l Listing) Has(name string) bool { return slices.Contains(l.Files, name) }

// List returns all of a folder.
func List(fsys fs.FS, dir string) (Listing, error) {
	entries, err := fs.ReadDir(fsys, dir)
	l := Listing{Dir: dir, Whole: true}
	for _, entry := range entries {
		name := entry.Name()
		switch {
		case strings.HasPrefix(name, "."):
		case entry.IsDir(), entry.Type() == fs.ModeSymlink && isDir(fsys, path.Join(dir, name)):
			l.Folders = append(l.Folders, name)
		default:
			l.Files = append(l.Files, name)
		}
	}
	slices.SortFunc(l.Files, Compare)
	slices.SortFunc(l.Folders, Compare)
	return l, Cause(err)
}

func isDir(fsys fs.FS, name string) bool {
	info, err := fs.Stat(fsys, name)
	return err == nil && info.IsDir()
}

// Find returns what a folder's name, a file's name or a glob stands for.
func Find(fsys fs.FS, name string) ([]Listing, error) {
	info, err := fs.Stat(fsys, name)
	switch {
	case err != nil && isGlob(name):
		return glob(fsys, name)
	case err != nil:
		return nil, Cause(err)
	case info.IsDir():
		l, err := List(fsys, name)
		return []Listing{l}, err
	}
	return []Listing{{Dir: path.Dir(name), Files: []string{path.Base(name)}, Single: true}}, nil
}

func isGlob(name string) bool { return strings.ContainsAny(name, "*?[") }

// GlobRoot returns the folder in which a glob's matches may come and go, or "" if name is no glob.
func GlobRoot(name string) string {
	root := ""
	for isGlob(name) {
		name = path.Dir(name)
		root = name
	}
	return root
}

func glob(fsys fs.FS, pattern string) ([]Listing, error) {
	matches, err := fs.Glob(fsys, pattern)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(matches, Compare)
	var found []Listing
	for _, match := range matches {
		dir, name := path.Dir(match), path.Base(match)
		last := len(found) - 1
		switch {
		case strings.HasPrefix(name, "."):
		case isDir(fsys, match):
			l, err := List(fsys, match)
			if err != nil {
				return nil, err
			}
			found = append(found, l)
		case last >= 0 && found[last].Dir == dir && !found[last].Whole:
			found[last].Files = append(found[last].Files, name)
		default:
			found = append(found, Listing{Dir: dir, Files: []string{name}})
		}
	}
	if len(found) == 0 {
		return nil, errors.New("nothing matches it")
	}
	return found, nil
}

// Compare orders names with their numbers as numbers: 2_b.sql before 10_a.sql.
func Compare(a, b string) int {
	var roomA, roomB [128]byte
	return cmp.Or(bytes.Compare(appendPadded(roomA[:0], a), appendPadded(roomB[:0], b)), cmp.Compare(a, b))
}

// appendPadded appends name, with zeros that give all its numbers the same length.
func appendPadded(padded []byte, name string) []byte {
	const zeros = "000000000000000000000000000000"
	for name != "" {
		rest := strings.TrimLeft(name, "0123456789")
		if digits := len(name) - len(rest); digits > 0 {
			padded = append(padded, zeros[min(digits, len(zeros)):]...)
		} else {
			rest = name[1:]
		}
		padded, name = append(padded, name[:len(name)-len(rest)]...), rest
	}
	return padded
}
