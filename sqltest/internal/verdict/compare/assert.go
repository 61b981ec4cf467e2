package compare

import (
	"fmt"
	"slices"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func assertion(c model.Assert, got *Result, opts Options) *Mismatch {
	tree, err := parser.Parse(c.Expr)
	if err != nil {
		return &Mismatch{Summary: "wrong result: the assert is malformed: " + OneLine(err.Error())}
	}
	s := newScope(got.First(), opts)
	names := c.Names()
	verdict := "is false"
	var value any
	err = s.check(names)
	if err == nil {
		value, err = s.eval(c.Expr)
	}
	value = s.truth(value)
	switch {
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
		if v, err := s.eval(part); err == nil {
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
