package expression

import (
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// A Failure is why an assert does not hold.
type Failure struct {
	// Reason goes on from "the assert ...", as in "is false".
	Reason string
	// Values has a line "PART = VALUE" for each of the first names and operands.
	Values []string
}

const maxValues = 30

// Check returns how an assert fails on row, or nil. It can also name the parameters args, and the rows that setups keep.
func Check(c model.Assert, row values.Row, dialect engine.Dialect, args []engine.Arg, kept map[string]values.Row) *Failure {
	root, err := c.Parse()
	if err != nil {
		return &Failure{Reason: "is malformed: " + err.Error()}
	}
	s, names := newScope(row, dialect, args, kept), c.Names()
	var value any
	err = s.check(names)
	if err == nil {
		value, err = s.eval(c.Expr)
	}
	value = s.truth(value)
	failure := &Failure{Reason: "is false"}
	switch {
	case err != nil:
		failure.Reason = "cannot be evaluated: " + err.Error()
	case value == true:
		return nil
	case value != false:
		failure.Reason = "gives " + values.Show(values.FromGo(value)) + ", not true or false"
	}

	seen := map[string]bool{}
	for _, part := range append(names, operands(root)...) {
		if seen[part] || len(failure.Values) == maxValues {
			continue
		}
		seen[part] = true
		if v, err := s.eval(part); err == nil {
			failure.Values = append(failure.Values, source.Shorten(part, 300)+" = "+values.Show(values.FromGo(v)))
		}
	}
	return failure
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
