// Package directive gives their effect to the directives that mean the same in
// both formats. How they are written is in package syntax.
package directive

import (
	"cmp"
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A Reader applies the directives of one source to its plan.
type Reader struct {
	*syntax.Tree
	File   *model.File
	Faults *source.Diagnostics
	// given are the directives that serve the file, by name.
	given map[string]*syntax.Node
}

// NewReader parses src, adds the faults of its grammar to faults, and starts its plan.
func NewReader(src *source.File, faults *source.Diagnostics) *Reader {
	tree := syntax.Parse(src)
	*faults = append(*faults, tree.Faults...)
	file := &model.File{Root: &model.Node{Pos: src.At(0)}}
	return &Reader{Tree: tree, File: file, Faults: faults, given: map[string]*syntax.Node{}}
}

// Fault records a fault at the start of n.
func (r *Reader) Fault(n *syntax.Node, format string, args ...any) {
	r.Faults.Add(r.Pos(n), format, args...)
}

// Span returns where n is written.
func (r *Reader) Span(n *syntax.Node) model.Span { return model.Span{Pos: r.Pos(n), End: n.End} }

// ServesFile notes that the directive n serves the file, and applies it if it is
// one of this package's. It reports one that may stand only once and is repeated.
func (r *Reader) ServesFile(n *syntax.Node) {
	if first := r.given[n.Text]; first != nil && !r.Format.Directive(n.Text).Repeats {
		r.Fault(n, "the file already has %s, at line %d", n.Text, r.Pos(first).Line())
	}
	r.given[n.Text] = n
	if n.Broken {
		return
	}
	switch n.Text {
	case "@null":
		r.File.Null = n.Part(0).Text
	case "@migrations":
		r.File.Migrations = cmp.Or(r.File.Migrations, &model.Migrations{Pos: r.Pos(n)})
		r.File.Migrations.Paths = append(r.File.Migrations.Paths, r.paths(n)...)
	case "@fixtures":
		r.File.Fixtures = cmp.Or(r.File.Fixtures, &model.Fixtures{Pos: r.Pos(n)})
		r.File.Fixtures.Paths = append(r.File.Fixtures.Paths, r.paths(n)...)
	case "@verify":
		r.verify(n)
	case "@accept":
		r.accept(n)
	case "@role":
		r.File.Role = &model.Role{Pos: r.Pos(n), Name: n.Part(0).Text}
	case "@connect":
		r.File.Connect = append(r.File.Connect, &model.Step{Pos: r.Pos(n), Label: "@connect", SQL: n.Part(0).Text})
	case "@isolation":
		// The parser has reported a mode that is not there.
		r.File.Isolation = engine.Isolation(max(slices.Index(syntax.IsolationModes, n.Part(0).Text), 0))
	}
}

func (r *Reader) paths(n *syntax.Node) []model.Path {
	var paths []model.Path
	for arg := range n.Parts() {
		paths = append(paths, model.Path{Pos: r.Pos(n), Name: arg.Text})
	}
	return paths
}

// Given returns the last directive with a name such as "@database" that serves the file, or nil.
func (r *Reader) Given(name string) *syntax.Node { return r.given[name] }

// Database interprets @database. A non-empty engineName is the generator's -engine.
func (r *Reader) Database(n *syntax.Node, engineName string) *model.Database {
	return model.NewDatabase(r.Pos(n), n.Part(0).Text, n.Has("readonly"), engineName, r.Faults)
}

// Duration returns the argument of a directive such as @timeout.
func (r *Reader) Duration(n *syntax.Node) time.Duration {
	arg := n.Part(0)
	d, err := time.ParseDuration(arg.Text)
	if err != nil || d <= 0 {
		r.Fault(arg, "%q is not a time limit: write a positive one with its unit, such as 500ms, 5s or 2m", source.Shorten(arg.Text, 40))
	}
	return d
}
