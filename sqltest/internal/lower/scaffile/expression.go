package scaffile

import (
	"errors"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/builtin"
	"github.com/expr-lang/expr/file"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

func (m *module) checkExpression(check model.Assert) {
	at := func(l file.Location) source.Pos {
		runes := []rune(check.Expr)
		return m.Source.At(check.Pos.Offset + len(string(runes[:min(max(l.From, 0), len(runes))])))
	}
	root, err := check.Parse()
	if err != nil {
		pos, message := check.Pos, err.Error()
		if e, ok := errors.AsType[*file.Error](err); ok {
			pos, message = at(e.Location), e.Message
		}
		if pos.Line() > check.Pos.Line() {
			message += ` (is a ";" missing between two expressions?)`
		}
		m.Faults.Add(pos, "malformed expression: %s", source.Shorten(message, 200))
		return
	}
	// Built-in functions have a node of their own, and rows hold no others.
	ast.Find(root, func(n ast.Node) bool {
		if call, ok := n.(*ast.CallNode); ok {
			if name, ok := call.Callee.(*ast.IdentifierNode); ok {
				m.Faults.Add(at(name.Location()), "unknown function %q%s", name.Value, source.Suggest(name.Value, builtin.Names))
			}
		}
		return false
	})
}
