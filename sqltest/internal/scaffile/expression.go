package scaffile

import (
	"errors"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/builtin"
	"github.com/expr-lang/expr/file"
	exprparser "github.com/expr-lang/expr/parser"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

const maxExpression = 64 << 10

// expression reads up to the ";" or "}" that ends one of an assert's expressions.
func (p *parser) expression() (model.Assert, bool) {
	check := model.Assert{Span: model.Span{Pos: p.Pos()}}
	// Braces are counted apart, so that an open parenthesis cannot swallow the rest of the file.
	depth, braces, deepest := 0, 0, 0
	for !p.Done() && (depth > 0 || !p.Sees(";")) && (braces > 0 || !p.Sees("}")) {
		switch c := p.Rest()[0]; c {
		case '"', '\'':
			if _, ok := p.Quoted(); !ok {
				return check, false
			}
		case '`':
			if _, ok := p.raw("a string"); !ok {
				return check, false
			}
		default:
			depth += nesting(c, "([{", ")]}")
			braces += nesting(c, "{", "}")
			deepest = max(deepest, depth)
			p.Offset++
		}
		check.End = p.Offset
	}
	check.Expr = p.File.Text[check.Pos.Offset:max(check.End, check.Pos.Offset)]
	if deepest > source.MaxNesting || len(check.Expr) > maxExpression {
		p.Faults.Add(check.Pos, "this expression is past the limits of %d KiB and %d levels", maxExpression>>10, source.MaxNesting)
	} else {
		p.checkExpression(check)
	}
	return check, true
}

func nesting(c byte, openers, closers string) int {
	switch {
	case strings.IndexByte(openers, c) >= 0:
		return 1
	case strings.IndexByte(closers, c) >= 0:
		return -1
	}
	return 0
}

func (p *parser) checkExpression(check model.Assert) {
	at := func(l file.Location) source.Pos {
		runes := []rune(check.Expr)
		return p.File.At(check.Pos.Offset + len(string(runes[:min(max(l.From, 0), len(runes))])))
	}
	tree, err := exprparser.Parse(check.Expr)
	if err != nil {
		pos, message := check.Pos, err.Error()
		if e, ok := errors.AsType[*file.Error](err); ok {
			pos, message = at(e.Location), e.Message
		}
		if pos.Line() > check.Pos.Line() {
			message += ` (is a ";" missing between two expressions?)`
		}
		p.Faults.Add(pos, "malformed expression: %s", source.Shorten(message, 200))
		return
	}
	// Built-in functions have a node of their own, and rows hold no others.
	ast.Find(tree.Node, func(n ast.Node) bool {
		if call, ok := n.(*ast.CallNode); ok {
			if name, ok := call.Callee.(*ast.IdentifierNode); ok {
				p.Faults.Add(at(name.Location()), "unknown function %q%s", name.Value, source.Suggest(name.Value, builtin.Names))
			}
		}
		return false
	})
}
