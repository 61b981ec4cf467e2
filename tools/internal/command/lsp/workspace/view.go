// Package workspace answers questions about sources from their syntax trees:
// what a name means, where it is used, and what may be typed at a place. It
// needs no source to be free of faults, and runs nothing.
package workspace

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/text"
)

// A File is a source or a query file. It never changes.
type File struct {
	// Path is absolute and clean.
	Path string
	// Text is what offsets count in, and Lines gives their positions.
	Text  string
	Lines *text.Map
	// Tree is nil for a query file, and for a source that is not text.
	Tree    *syntax.Tree
	queries []*plan.Query
}

// Parse returns the file that an editor holds.
func Parse(path string, data []byte) *File {
	return parse(path, data, strings.HasPrefix(string(data[:min(len(data), 3)]), "\uFEFF"))
}

func parse(path string, data []byte, afterMark bool) *File {
	f := &File{Path: path}
	// Loading the source reports what is wrong with either.
	if syntax.FormatOf(path) == nil {
		f.queries, _ = plan.Overlay{path: data}.Queries("", path, plan.Options{})
	} else {
		f.Tree, _ = syntax.ParseText(path, data)
	}
	if f.Tree != nil {
		f.Text = f.Tree.Source.Text
	} else if len(f.queries) > 0 {
		f.Text = f.queries[0].Pos.File.Text
	}
	f.Lines = text.Parsed(f.Text, afterMark)
	return f
}

// Root returns the root of the file's tree, which is empty if it has none.
func (f *File) Root() *syntax.Node {
	if f.Tree == nil {
		return &syntax.Node{}
	}
	return f.Tree.Root
}

// Enclosing returns the nodes around an offset, from the root down.
func (f *File) Enclosing(offset int) []*syntax.Node {
	if f.Tree == nil {
		return []*syntax.Node{f.Root()}
	}
	return f.Tree.Enclosing(offset)
}

func (f *File) isScaf() bool { return syntax.FormatOf(f.Path) == syntax.Scaf }

// beside returns the path that written means in the file.
func (f *File) beside(written string) string {
	if filepath.IsAbs(written) {
		return filepath.Clean(written)
	}
	return filepath.Join(filepath.Dir(f.Path), strings.ReplaceAll(written, `\`, "/"))
}

// A View is the workspace at one moment, for one goroutine. It reads a file
// that is not open when it is first asked for, so it is never out of date.
type View struct {
	roots []string
	files map[string]*File
	// Overlay is the text of the open files.
	Overlay plan.Overlay

	scopes map[*File]*scope
	// imports and queryFiles are by the path as written, made absolute. Finding
	// either reads a folder, and thousands of sources may name the same one.
	imports    map[string]string
	queryFiles map[string][]*Symbol
}

// NewView returns the view of some folders, with the files that are open.
func NewView(roots []string, open map[string]*File, overlay plan.Overlay) *View {
	return &View{
		roots: roots, files: open, Overlay: overlay,
		scopes: map[*File]*scope{}, imports: map[string]string{}, queryFiles: map[string][]*Symbol{},
	}
}

// maxFile is the loader's own limit, past which it reads nothing either.
const maxFile = 64 << 20

// File returns the file at a path. One that cannot be read is empty.
func (v *View) File(path string) *File {
	if v.files[path] == nil {
		v.files[path] = parse(path, readRegular(path), false)
	}
	return v.files[path]
}

func readRegular(path string) []byte {
	// Opening a named pipe would hang.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > maxFile {
		return nil
	}
	data, _ := os.ReadFile(path) // what cannot be read mentions nothing
	return data
}

// Sources returns the paths of the open sources, and of all in and below the roots and some other folders.
func (v *View) Sources(more ...string) []string {
	paths := slices.Collect(maps.Keys(v.Overlay))
	walked := map[string]bool{}
	for _, root := range slices.Concat(v.roots, more) {
		if walked[filepath.Clean(root)] {
			continue
		}
		for folder := range layout.Walk(root, layout.Workspace) {
			walked[folder.Path] = true
			for _, entry := range folder.Entries {
				if !entry.IsDir() {
					paths = append(paths, filepath.Join(folder.Path, entry.Name()))
				}
			}
		}
	}
	paths = slices.DeleteFunc(paths, func(path string) bool { return syntax.FormatOf(path) == nil })
	slices.Sort(paths)
	return slices.Compact(paths)
}

// A Place is a stretch of a file.
type Place struct {
	File       *File
	Start, End int
}

func (f *File) place(n *syntax.Node) Place { return Place{f, n.Start, n.End} }

// Holds reports whether a cursor at an offset touches the place.
func (p Place) Holds(offset int) bool { return p.Start <= offset && offset <= p.End }

// plain returns a file that is neither a source nor a query file.
func plain(path string) *File {
	content := string(readRegular(path))
	return &File{Path: path, Text: content, Lines: text.Raw(content)}
}
