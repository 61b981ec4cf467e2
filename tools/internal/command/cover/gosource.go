package cover

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

// A goFile is what a file of Go tells of the SQL that a program sends.
type goFile struct {
	// path is the real one, and name the one to show, which may lead through a link as the current folder does.
	path, name string
	// isTest is also set for a helper that imports package testing.
	isTest, isGenerated bool
	literals            []*literal
	acceptances         []goAcceptance
}

// A literal is a string that may be SQL, or a sum of strings.
type literal struct {
	file         *goFile
	line, column int
	text         string
	// firstOfCall and lastOfCall are the lines of the call that it stands in, or 0.
	firstOfCall, lastOfCall int
}

// A goAcceptance is a comment with "sqltest:accept", and the lines of the code that it is about.
type goAcceptance struct {
	text                string
	line, column        int
	firstLine, lastLine int
}

var sqlVerb = regexp.MustCompile(`(?i)\b(select|insert|update|delete|replace|merge|values)\b`)

// readGoFile reads as much as it can. The compiler reports the rest.
func readGoFile(path string) *goFile {
	f := &goFile{path: path, isTest: strings.HasSuffix(path, "_test.go")}
	positions := token.NewFileSet()
	source, _ := os.ReadFile(path)
	tree, _ := parser.ParseFile(positions, path, source, parser.ParseComments|parser.SkipObjectResolution)
	if tree == nil {
		return f
	}
	f.isGenerated = ast.IsGenerated(tree)
	f.isTest = f.isTest || slices.ContainsFunc(tree.Imports, func(i *ast.ImportSpec) bool { return i.Path.Value == `"testing"` })
	ast.PreorderStack(tree, nil, func(n ast.Node, around []ast.Node) bool {
		text, isString := stringOf(n)
		if isString && sqlVerb.MatchString(text) {
			at := positions.Position(n.Pos())
			l := &literal{file: f, line: at.Line, column: at.Column, text: text}
			if call := outermostCall(around); call != nil {
				l.firstOfCall, l.lastOfCall = positions.Position(call.Pos()).Line, positions.Position(call.End()).Line
			}
			f.literals = append(f.literals, l)
		}
		return !isString
	})
	for _, group := range tree.Comments {
		for _, comment := range group.List {
			if strings.Contains(comment.Text, "sqltest:accept") {
				at := positions.Position(comment.Pos())
				line := at.Line
				if before := source[bytes.LastIndexByte(source[:at.Offset], '\n')+1 : at.Offset]; len(bytes.TrimSpace(before)) == 0 {
					line = positions.Position(group.End()).Line + 1
				}
				first, last := linesAround(positions, tree, line)
				f.acceptances = append(f.acceptances, goAcceptance{comment.Text, at.Line, at.Column, first, last})
			}
		}
	}
	return f
}

// outermostCall takes the nodes around a string, and looks no further than its statement.
// It is a later call of a chain that sends the SQL, as in db.Raw("...").Scan(&v).
func outermostCall(around []ast.Node) (call *ast.CallExpr) {
	for _, n := range slices.Backward(around) {
		switch n := n.(type) {
		case *ast.CallExpr:
			call = n
		case ast.Stmt:
			return call
		}
	}
	return call
}

func stringOf(n ast.Node) (text string, ok bool) {
	switch n := n.(type) {
	case *ast.BasicLit:
		text, err := strconv.Unquote(n.Value)
		return text, err == nil && n.Kind == token.STRING
	case *ast.BinaryExpr:
		// The right side is short, so a long sum that is no constant is given up quickly.
		if right, ok := stringOf(n.Y); ok && n.Op == token.ADD {
			left, ok := stringOf(n.X)
			return left + right, ok
		}
	}
	return "", false
}

// linesAround returns those of the statement that a line is a part of, since a chain of calls has several.
// The body of a function literal has statements of its own, and so has a map or a struct of queries.
func linesAround(positions *token.FileSet, tree *ast.File, line int) (first, last int) {
	lineOf := func(p token.Pos) int { return positions.Position(p).Line }
	first, last = line, line
	take := func(n ast.Node) {
		if lineOf(n.Pos()) <= line && line <= lineOf(n.End()) {
			first, last = lineOf(n.Pos()), lineOf(n.End())
		}
	}
	ast.Inspect(tree, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.AssignStmt, *ast.ExprStmt, *ast.ReturnStmt, *ast.ValueSpec, *ast.DeferStmt:
			take(n)
		case *ast.IfStmt:
			take(n.Cond)
		case *ast.BlockStmt:
			if lineOf(n.Pos()) < line && line < lineOf(n.End()) {
				first, last = line, line
			}
		case *ast.CompositeLit:
			for _, element := range n.Elts {
				if lineOf(n.Lbrace) < line {
					take(element)
				}
			}
		}
		return true
	})
	return first, last
}

// goFile reads each file once.
func (c *coverage) goFile(name string) *goFile {
	name = filepath.FromSlash(name)
	path := c.resolve(name)
	if c.goFiles[path] == nil {
		c.goFiles[path] = readGoFile(path)
		c.goFiles[path].name = name
	}
	return c.goFiles[path]
}

// filesWithExt returns those in and below root, but for folders that the go command leaves out too.
func filesWithExt(root, ext string) (files []string) {
	for folder := range layout.Walk(root, layout.OwnCode) {
		for _, entry := range folder.Entries {
			if path := filepath.Join(folder.Path, entry.Name()); entry.Name()[0] != '_' && hasExt(path, ext) && isFile(path) {
				files = append(files, path)
			}
		}
	}
	return files
}
