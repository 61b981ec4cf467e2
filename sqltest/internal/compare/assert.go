package compare

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm/runtime"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func assertion(c model.Assert, got *Result, opts Options) *Mismatch {
	tree, err := parser.Parse(c.Expr)
	if err != nil {
		return &Mismatch{Summary: "wrong result: the assert is malformed: " + OneLine(err.Error())}
	}
	s := newScope(got.First(), opts)
	names := readNames(tree.Node)
	verdict := "is false"
	var value any
	if err = s.check(names); err == nil {
		value, err = s.eval(c.Expr)
	}
	switch value = s.truth(value); {
	case err != nil:
		verdict = "cannot be evaluated: " + OneLine(err.Error())
	case value == true:
		return nil
	case value != false:
		verdict = "gives " + show(fromGo(value)) + ", not true or false"
	}

	m := &Mismatch{Summary: fmt.Sprintf("wrong result: assert { %s } %s", OneLine(c.Expr), verdict)}
	var lines []string
	for _, part := range append(names, operands(tree.Node)...) {
		if v, err := s.eval(part); err == nil && part != "null" {
			if line := part + " = " + show(fromGo(v)); !slices.Contains(lines, line) && len(lines) < maxLines {
				lines = append(lines, line)
			}
		}
	}
	if lines != nil {
		m.Details = []Section{{"values", lines}}
	}
	return m
}

// A scope is what an expression can name. expr is dynamically typed, hence any.
type scope struct {
	row     Row
	dialect engine.Dialect
	env     map[string]any
}

func newScope(row Row, opts Options) *scope {
	s := &scope{row: row, dialect: opts.Dialect, env: map[string]any{"null": nil}}
	for _, arg := range opts.Args {
		s.env["$"+arg.Name] = toGo(arg.Value)
	}
	for i, name := range row.Names {
		s.env[name] = toGo(row.Values[i])
	}
	// Columns with dots also read as nested fields.
	for i, name := range row.Names {
		parts, owner := strings.Split(name, "."), s.env
		for _, part := range parts[:len(parts)-1] {
			if owner[part] == nil {
				owner[part] = map[string]any{}
			}
			if owner, _ = owner[part].(map[string]any); owner == nil {
				owner = map[string]any{}
			}
		}
		owner[parts[len(parts)-1]] = toGo(row.Values[i])
	}
	return s
}

func toGo(v engine.Value) any {
	switch v.Kind {
	case engine.Null:
		return nil
	case engine.Bool:
		return v.Int != 0
	case engine.Int:
		return int(v.Int)
	case engine.Real:
		return v.Real
	case engine.Decimal:
		if r := rational(v, true); r != nil && r.IsInt() && r.Num().IsInt64() {
			return int(r.Num().Int64())
		}
		if f, err := strconv.ParseFloat(v.Text, 64); err == nil {
			return f
		}
	case engine.List:
		list := make([]any, len(v.List))
		for i, item := range v.List {
			list[i] = toGo(item)
		}
		return list
	case engine.Map:
		m := make(map[string]any, len(v.Map))
		for key, item := range v.Map {
			m[key] = toGo(item)
		}
		return m
	}
	return v.Text
}

// check refuses a name that is no column, which expr would take for null.
func (s *scope) check(names []string) error {
	for _, name := range names {
		if _, given := s.env[name]; name == "null" || name == "$env" || name[0] == '$' && given {
			continue
		}
		_, err := s.row.Lookup(name, s.dialect)
		if err == nil {
			continue
		}
		// "u" stands for the columns "u.*", and "tags.x" for a part of a column that has parts.
		isOwner := slices.ContainsFunc(s.row.Names, func(column string) bool { return strings.HasPrefix(column, name+".") })
		root, _, dotted := strings.Cut(name, ".")
		_, isPart := s.env[root].(map[string]any)
		if !isOwner && (!dotted || !isPart || !slices.Contains(s.row.Names, root) && root[0] != '$') {
			return err
		}
	}
	return nil
}

func (s *scope) eval(text string) (any, error) {
	program, err := expr.Compile(text, expr.Patch(patcher{s.dialect}),
		expr.Function("$equal", func(args ...any) (any, error) { return s.equal(args[0], args[1]), nil }),
		expr.Function("$truth", func(args ...any) (any, error) { return s.truth(args[0]), nil }))
	var value any
	if err == nil {
		value, err = expr.Run(program, s.env)
	}
	if e, ok := errors.AsType[*file.Error](err); ok {
		err = errors.New(strings.ReplaceAll(e.Message, "<nil>", "null"))
	}
	return value, err
}

// equal replaces expr's own, which compares an integer with a float as two floats.
func (s *scope) equal(a, b any) bool {
	isScalar := func(x any) bool {
		switch x.(type) {
		case bool, int, float64:
			return true
		}
		return false
	}
	if isScalar(a) && isScalar(b) {
		return equal(fromGo(a), fromGo(b), s.dialect)
	}
	return runtime.Equal(a, b)
}

// truth reads 1 and 0 as booleans, on engines that have none.
func (s *scope) truth(x any) any {
	if n, ok := x.(int); ok && !hasBooleans(s.dialect) && (n == 0 || n == 1) {
		return n == 1
	}
	return x
}

type patcher struct{ dialect engine.Dialect }

func call(name string, args ...ast.Node) ast.Node {
	return &ast.CallNode{Callee: &ast.IdentifierNode{Value: name}, Arguments: args}
}

func (p patcher) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.UnaryNode:
		if n.Operator == "!" || n.Operator == "not" {
			n.Node = call("$truth", n.Node)
		}
	case *ast.BinaryNode:
		switch n.Operator {
		case "==":
			ast.Patch(node, call("$equal", n.Left, n.Right))
		case "!=":
			ast.Patch(node, &ast.UnaryNode{Operator: "!", Node: call("$equal", n.Left, n.Right)})
		case "&&", "||", "and", "or":
			n.Left, n.Right = call("$truth", n.Left), call("$truth", n.Right)
		}
	case *ast.MemberNode:
		// A property of a node that did not match is null.
		if _, named := n.Property.(*ast.StringNode); named && p.dialect == engine.Cypher && !n.Optional && !n.Method {
			n.Node = &ast.BinaryNode{Operator: "??", Left: n.Node, Right: &ast.MapNode{}}
		}
	}
}

// readNames returns the names that an expression reads, each with all its dots.
func readNames(root ast.Node) []string {
	var nodes []ast.Node
	inner, declared := map[ast.Node]bool{}, map[string]bool{}
	ast.Find(root, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.VariableDeclaratorNode:
			declared[n.Name] = true
		case *ast.MemberNode:
			inner[n.Node] = dotted(n) != ""
		}
		nodes = append(nodes, n)
		return false
	})
	var names []string
	for _, n := range nodes {
		name := dotted(n)
		if first, _, _ := strings.Cut(name, "."); name != "" && !inner[n] && !declared[first] {
			names = append(names, name)
		}
	}
	return names
}

func dotted(node ast.Node) string {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value
	case *ast.MemberNode:
		if property, ok := n.Property.(*ast.StringNode); ok && !n.Method {
			if owner := dotted(n.Node); owner == "$env" {
				return property.Value
			} else if owner != "" {
				return owner + "." + property.Value
			}
		}
	}
	return ""
}

// operands returns the computed sides of an expression's comparisons.
func operands(node ast.Node) []string {
	switch n := node.(type) {
	case *ast.BinaryNode:
		if slices.Contains([]string{"+", "-", "*", "/", "%"}, n.Operator) {
			return []string{n.String()}
		}
		return append(operands(n.Left), operands(n.Right)...)
	case *ast.BuiltinNode, *ast.MemberNode:
		return []string{n.String()}
	}
	return nil
}
