package expression

import (
	"errors"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/builtin"
	"github.com/expr-lang/expr/file"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func (s *scope) eval(text string) (any, error) {
	unary := func(name string, f func(any) any) expr.Option {
		return expr.Function(name, func(args ...any) (any, error) { return f(args[0]), nil })
	}
	program, err := expr.Compile(text, expr.Patch(patcher{s.dialect, []rune(text)}), expr.Optimize(false), expr.MaxNodes(0),
		unary("$truth", s.truth), unary("$plain", plain), unary("$text", s.asText), unary("$native", native),
		unary("$negate", negate), unary("$sliceable", sliceable),
		unary("$name", func(name any) any { return s.env[name.(string)] }),
		unary("$number", func(digits any) any { return s.toGo(engine.Value{Kind: engine.Decimal, Text: digits.(string)}, true) }),
		expr.Function("$operator", func(args ...any) (any, error) { return operators[args[0].(string)](s, args[1], args[2]), nil }),
		expr.Function("$function", func(args ...any) (any, error) { return s.function(args[0].(string), args[1:]) }))
	var value any
	if err == nil {
		value, err = expr.Run(program, s.env)
	}
	if e, ok := errors.AsType[*file.Error](err); ok {
		err = errors.New(strings.ReplaceAll(e.Message, "<nil>", "null"))
	}
	return value, err
}

func sliceable(x any) any {
	if v, ok := x.(typed); ok {
		return v.Text
	}
	return x
}

// A patcher sends an expression's operators and functions through ours.
type patcher struct {
	dialect engine.Dialect
	text    []rune
}

func call(name string, args ...ast.Node) ast.Node {
	return &ast.CallNode{Callee: &ast.IdentifierNode{Value: name}, Arguments: args}
}

func (p patcher) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		// A column or a kept row may be called count or first, which expr would take for its function.
		if _, isFunction := builtin.Index[n.Value]; isFunction {
			ast.Patch(node, call("$name", &ast.StringNode{Value: n.Value}))
		}
	case *ast.FloatNode:
		// The parser has rounded it, so its digits come from the text.
		digits := strings.ReplaceAll(string(p.text[n.Location().From:n.Location().To]), "_", "")
		if _, ok := model.ParseDecimal(digits); ok {
			ast.Patch(node, call("$number", &ast.StringNode{Value: digits}))
		}
	case *ast.UnaryNode:
		switch n.Operator {
		case "!", "not":
			n.Node = call("$truth", n.Node)
		case "-":
			ast.Patch(node, call("$negate", n.Node))
		}
	case *ast.BinaryNode:
		patchBinary(node, n)
	case *ast.BuiltinNode:
		patchBuiltin(node, n)
	case *ast.ConditionalNode:
		n.Cond = call("$truth", n.Cond)
	case *ast.SliceNode:
		n.Node = call("$sliceable", n.Node)
		for _, bound := range []*ast.Node{&n.From, &n.To} {
			if *bound != nil {
				*bound = call("$plain", *bound)
			}
		}
	case *ast.CallNode:
		if method, ok := n.Callee.(*ast.MemberNode); ok && !method.Optional {
			method.Node = call("$native", method.Node)
			wrapAll("$native", n.Arguments)
		}
	case *ast.MemberNode:
		_, named := n.Property.(*ast.StringNode)
		if !named {
			n.Property = call("$plain", n.Property)
		}
		// A property of a node that did not match is null.
		if named && p.dialect == engine.Cypher && !n.Optional && !n.Method {
			n.Node = &ast.BinaryNode{Operator: "??", Left: n.Node, Right: &ast.MapNode{}}
		}
	}
}

func patchBinary(node *ast.Node, n *ast.BinaryNode) {
	switch n.Operator {
	case "&&", "||", "and", "or":
		n.Left, n.Right = call("$truth", n.Left), call("$truth", n.Right)
	case "contains", "startsWith", "endsWith", "matches":
		n.Left, n.Right = call("$text", n.Left), call("$text", n.Right)
	case "%", "..":
		n.Left, n.Right = call("$plain", n.Left), call("$plain", n.Right)
	default:
		if operators[n.Operator] != nil {
			ast.Patch(node, call("$operator", &ast.StringNode{Value: n.Operator}, n.Left, n.Right))
		}
	}
}

func patchBuiltin(node *ast.Node, n *ast.BuiltinNode) {
	args := n.Arguments
	if n.Name == "sum" && len(args) == 2 {
		args = []ast.Node{&ast.BuiltinNode{Name: "map", Arguments: args}}
	}
	switch {
	case functions[n.Name] != nil:
		ast.Patch(node, call("$function", append([]ast.Node{&ast.StringNode{Value: n.Name}}, args...)...))
	case !slices.Contains(movers, n.Name):
		wrapAll("$plain", args)
	}
}

func wrapAll(function string, args []ast.Node) {
	for i, arg := range args {
		if predicate, ok := arg.(*ast.PredicateNode); ok {
			predicate.Node = call(function, predicate.Node)
		} else {
			args[i] = call(function, arg)
		}
	}
}
