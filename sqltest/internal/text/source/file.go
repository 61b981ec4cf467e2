package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sort"
	"strings"
	"unicode/utf8"
)

// Limits on what a source may ask for. docs/settings.md states them.
const (
	MaxFileSize  = 64 << 20
	MaxExpansion = 256 << 20 // bytes that one file's macros and matrices may add
	MaxNesting   = 200
	MaxCases     = 1_000_000
)

// A File is a decoded source.
type File struct {
	// Path is how messages name the file: relative to the package, with slashes.
	Path string
	// Text is the content as UTF-8, with no byte-order mark, and "\n" for every line end.
	Text string

	saved    string // Text with the line ends as saved
	encoding encoding
	lines    []int // the offset of each line
}

// Locate returns the name by which to open path, which is relative to dir.
//
// The test cache watches only names that begin with the module's folder. The
// result is therefore absolute and not cleaned: "/mod/pkg/../../x" is watched,
// although "/x" would not be.
func Locate(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	if abs, err := filepath.Abs(dir); err == nil {
		dir = abs
	}
	return dir + string(filepath.Separator) + filepath.FromSlash(path)
}

// Read loads path, which is relative to dir. A fault in the content is
// returned as [Diagnostics]; any other error wraps the cause.
func Read(dir, path string) (*File, error) {
	data, err := readBounded(Current(dir, path))
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, err)
	}
	return Decode(path, data)
}

func readBounded(name string) ([]byte, error) {
	// Checked before opening, since opening a named pipe would hang.
	info, err := os.Stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data := make([]byte, min(info.Size(), MaxFileSize+1))
	_, err = io.ReadFull(f, data)
	return data, err
}

// Decode makes a File from the bytes of path.
func Decode(path string, data []byte) (*File, error) {
	if len(data) > MaxFileSize {
		return nil, Diagnostics{{Path: path, Line: 1, Column: 1,
			Message: fmt.Sprintf("the file is larger than the limit of %d MiB; split it", MaxFileSize>>20)}}
	}
	saved, enc, fault := decode(data)
	f := &File{Path: path, saved: saved, encoding: enc, Text: normalize(saved)}
	f.lines = make([]int, 1, 1+strings.Count(f.Text, "\n"))
	for at := 0; ; {
		i := strings.IndexByte(f.Text[at:], '\n')
		if i < 0 {
			break
		}
		at += i + 1
		f.lines = append(f.lines, at)
	}
	if fault != "" {
		// decode stopped at the fault, so it stands at the end of the text.
		return nil, Diagnostics{f.At(len(f.Text)).diagnostic(fault)}
	}
	return f, nil
}

// normalize turns CRLF into LF. A lone CR ends lines only in a file that has
// no LF; elsewhere it may be part of a value.
func normalize(text string) string {
	if !strings.Contains(text, "\n") {
		return strings.ReplaceAll(text, "\r", "\n")
	}
	return strings.ReplaceAll(text, "\r\n", "\n")
}

// At returns the position of an offset in Text.
func (f *File) At(offset int) Pos { return Pos{File: f, Offset: offset} }

// A Pos is a place in a File.
type Pos struct {
	File   *File
	Offset int
}

// Line counts from 1.
func (p Pos) Line() int {
	return sort.SearchInts(p.File.lines, p.Offset+1)
}

// LineStart is the offset at which the position's line begins.
func (p Pos) LineStart() int { return p.File.lines[p.Line()-1] }

// String returns "PATH:LINE".
func (p Pos) String() string { return fmt.Sprintf("%s:%d", p.File.Path, p.Line()) }

func (p Pos) diagnostic(message string) Diagnostic {
	start := p.LineStart()
	text, _, _ := strings.Cut(p.File.Text[start:], "\n")
	return Diagnostic{
		Path:    p.File.Path,
		Line:    p.Line(),
		Column:  utf8.RuneCountInString(p.File.Text[start:p.Offset]) + 1,
		Message: message,
		Source:  text,
	}
}

// Beside returns the path that written means in the file of pos.
func (p Pos) Beside(written string) string {
	if filepath.IsAbs(written) {
		return written
	}
	return path.Join(path.Dir(p.File.Path), strings.ReplaceAll(written, `\`, "/"))
}
