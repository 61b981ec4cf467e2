package syntax

import (
	"iter"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Tree is a parsed source. Between its leaves stand only white space and comments.
type Tree struct {
	Format *Format
	// Source.Text is what offsets count in: UTF-8, with no byte-order mark and "\n" for every line end.
	Source *source.File
	Root   *Node
	// Faults are those of the grammar. Loading the source finds the others.
	Faults source.Diagnostics

	store *store
}

// A Kind says what a Node is.
type Kind uint8

// The kinds of node that have children. Each comment lists those, but for keywords and punctuation.
const (
	File      Kind = iota // items; a decorator is the sibling before what it decorates
	Directive             // its arguments
	Setup                 // .sqltest: Name, SQL. .scaf: SQL, a Name such as go:seed, a Call, a Kept, or a Body of those. A given has Rows or a Kept, in .sqltest in a Body
	Teardown              // SQL
	Import                // an optional Name, String
	Query                 // Name, then SQL or the String after "from"; "query *" has only that String
	Case                  // .sqltest: Name, then SQL and Expects, or a Body of Steps. .scaf: String, Body
	Step                  // an item of a .sqltest case's Body: its arguments, then Expects
	Expect                // the Name of a backend if any, then its arguments
	Scope                 // Name, Body
	Group                 // String, Body
	Assert                // an optional SQL or Call, then a Body of Exprs
	Body                  // the items between braces
	Call                  // Path, then Arguments unless it names a module
	Kept                  // a setup that keeps its row: Name, then SQL, a Call or Rows
	Arguments             // the Entries between parentheses
	Entry                 // a Param, Path or String, then a value: a String, Number, Wildcard, Path, List or Map
	Path                  // Names with dots between them; null, true and false are Paths too
	List                  // values
	Map                   // Entries
	Rows                  // what a given asks for: the table's Path, which may hold Strings and has no Text, then a Map or a List
)

// The kinds of leaf.
const (
	Keyword Kind = iota + Rows + 1 // a directive's has the "@"
	Punctuation
	Name
	Param // Text lacks the "$"
	String
	Field // an unquoted argument, such as 5s, :memory: or a path
	Number
	Wildcard // Text has the brackets, as in <uuid>
	SQL      // in braces or backticks
	Lines    // an expectation's block
	Values   // the block of @var
	Expr
	Comment // only [Tree.Comments] gives these
	Unknown // a word that starts no item
	Skipped // what was passed over after a fault
)

// A Node is a token, or a construct with its tokens and parts as children, in the order written.
type Node struct {
	Kind Kind
	// Broken is set if the parser lost its place in the node, so that children may be missing.
	Broken bool
	// Start and End are offsets in the source's text.
	Start, End int
	// Text is a token without its quotes or brackets; only a String has its escapes resolved.
	// For a construct it is the keyword that starts it, such as "@setup", and for a Path the dotted name.
	Text     string
	Children []*Node
}

// IsLeaf reports whether n is a token.
func (n *Node) IsLeaf() bool { return n.Kind >= Keyword }

// Parts yields the children that are neither keywords nor punctuation: a
// directive's arguments, a body's items. A nil node has none.
func (n *Node) Parts() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if n == nil {
			return
		}
		for _, child := range n.Children {
			if child.Kind != Keyword && child.Kind != Punctuation && !yield(child) {
				return
			}
		}
	}
}

// Part returns the part at an index, or nil.
func (n *Node) Part(index int) *Node {
	for part := range n.Parts() {
		if index == 0 {
			return part
		}
		index--
	}
	return nil
}

// Child returns the first child of one of the kinds, or nil. A nil node has none.
func (n *Node) Child(kinds ...Kind) *Node {
	if n == nil {
		return nil
	}
	for _, child := range n.Children {
		if slices.Contains(kinds, child.Kind) {
			return child
		}
	}
	return nil
}

// Has reports whether a keyword, such as "readonly", is a child of n.
func (n *Node) Has(keyword string) bool {
	return slices.ContainsFunc(n.Children, func(c *Node) bool { return c.Kind == Keyword && c.Text == keyword })
}

// Variant returns the second keyword of n, such as "error" in "expect error", or "".
func (n *Node) Variant() string {
	for i, child := range n.Children {
		if i > 0 && child.Kind == Keyword {
			return child.Text
		}
	}
	return ""
}

// All yields n and every node below it, in order, each before its children.
func (n *Node) All() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.walk(yield) }
}

func (n *Node) walk(yield func(*Node) bool) bool {
	if !yield(n) {
		return false
	}
	for _, child := range n.Children {
		if !child.walk(yield) {
			return false
		}
	}
	return true
}

// Pos returns where n starts.
func (t *Tree) Pos(n *Node) source.Pos { return t.Source.At(n.Start) }

// Written returns n as the source has it.
func (t *Tree) Written(n *Node) string { return t.Source.Text[n.Start:n.End] }

// Enclosing returns the nodes around an offset, from the root down. A node
// also holds the offset of its end, where a cursor stands while it is typed,
// unless another starts there.
func (t *Tree) Enclosing(offset int) []*Node {
	path := []*Node{t.Root}
	for {
		children := path[len(path)-1].Children
		after, _ := slices.BinarySearchFunc(children, offset+1, func(n *Node, start int) int { return n.Start - start })
		if after == 0 || children[after-1].End < offset {
			return path
		}
		path = append(path, children[after-1])
	}
}

// Comments returns the comments between the tokens, in order.
func (t *Tree) Comments() []*Node {
	var comments []*Node
	text, at := t.Source.Text, 0
	collect := func(end int) {
		for at < end {
			skip := strings.Index(text[at:end], t.Format.Comment)
			if skip < 0 {
				return
			}
			start := at + skip
			comment, _, _ := strings.Cut(text[start:end], "\n")
			at = start + len(comment)
			comments = append(comments, &Node{Kind: Comment, Start: start, End: at, Text: comment[len(t.Format.Comment):]})
		}
	}
	for n := range t.Root.All() {
		if n.IsLeaf() {
			collect(n.Start)
			at = n.End
		}
	}
	collect(len(text))
	return comments
}
