package source

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// WriteFile replaces the file called name in one step: a reader, or a crash,
// finds either the old content or the new. It keeps the file's permissions, and
// writes through a symbolic link.
func WriteFile(name string, data []byte) error {
	mode := fs.FileMode(0o644)
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	if info, err := os.Stat(name); err == nil {
		mode = info.Mode().Perm()
	}
	// The leading dot hides a leftover from the go tool and from the generator.
	tmp, err := os.CreateTemp(filepath.Dir(name), ".sqltest-*.tmp")
	if err != nil {
		return err
	}
	_, err = tmp.Write(data)
	err = errors.Join(err, tmp.Chmod(mode), tmp.Close())
	if err == nil {
		err = os.Rename(tmp.Name(), name)
	}
	if err != nil {
		_ = os.Remove(tmp.Name())
	}
	return err
}

// An Edit replaces the bytes of a File's Text from Start up to End.
type Edit struct {
	Start, End int
	Text       string
}

// Splice returns the file's bytes with edits applied, which must be in order
// and not overlap. All other bytes stay as they were saved, and the new text
// gets the file's encoding and the line end of the line that it starts in.
func (f *File) Splice(edits []Edit) []byte {
	var out strings.Builder
	// at is an offset in Text, and saved the same place in f.saved.
	at, saved := 0, 0
	advance := func(to int) {
		for ; at < to; at, saved = at+1, saved+1 {
			if f.Text[at] == '\n' && strings.HasPrefix(f.saved[saved:], "\r\n") {
				saved++
			}
		}
	}
	for _, edit := range edits {
		from := saved
		advance(edit.Start)
		out.WriteString(f.saved[from:saved])
		out.WriteString(strings.ReplaceAll(edit.Text, "\n", f.lineEnd(saved)))
		advance(edit.End)
	}
	out.WriteString(f.saved[saved:])
	return f.encoding.encode(out.String())
}

// lineEnd returns the line end after an offset in f.saved, or the last one before it.
func (f *File) lineEnd(offset int) string {
	i := strings.IndexByte(f.saved[offset:], '\n') + offset
	if i < offset {
		i = strings.LastIndexByte(f.saved, '\n')
	}
	switch {
	case i > 0 && f.saved[i-1] == '\r':
		return "\r\n"
	case i < 0 && strings.Contains(f.saved, "\r"):
		return "\r"
	}
	return "\n"
}

// Same reports whether two Files were read from the same bytes.
func (f *File) Same(other *File) bool { return f.saved == other.saved && f.encoding == other.encoding }
