package model

import (
	"iter"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/parser"
)

// Parse returns the expression's tree. The source's own limit on its length stands in for expr's on its nodes, which is lower.
func (c Assert) Parse() (ast.Node, error) {
	tree, err := parser.ParseWithConfig(c.Expr, &conf.Config{MaxNodes: 0})
	if err != nil {
		return nil, err
	}
	return tree.Node, nil
}

// Names returns the names that the expression reads, each with all its dots: columns, $parameters and kept rows.
func (c Assert) Names() []string {
	root, err := c.Parse()
	if err != nil {
		return nil
	}
	return slices.DeleteFunc(readNames(root), func(name string) bool { return name == "null" })
}

// ColumnsOf yields the values that a check expects, of whatever row.
func ColumnsOf(check Check) iter.Seq[Column] {
	return func(yield func(Column) bool) {
		switch c := check.(type) {
		case Column:
			yield(c)
		case Records:
			for _, row := range c.Rows {
				for _, column := range row {
					if !yield(column) {
						return
					}
				}
			}
		}
	}
}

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
