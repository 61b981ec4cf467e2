package scaffile

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/directive"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// ReadValue parses text as one value.
func ReadValue(text string) (v engine.Value, ok bool) {
	ok = fragment(text, func(m *module, n *syntax.Node) { v = m.value(n, 0) })
	return v, ok
}

// ReadRows parses text as the list of "expect rows".
func ReadRows(text string) (rows [][]model.Column, ok bool) {
	ok = fragment(text, func(m *module, n *syntax.Node) { rows = m.rows(n).Rows })
	return rows, ok
}

func fragment(text string, read func(*module, *syntax.Node)) bool {
	src, err := source.Decode("", []byte(text))
	if err != nil {
		return false
	}
	tree := syntax.ParseValue(src)
	if len(tree.Faults) == 0 {
		read(&module{Reader: &directive.Reader{Tree: tree, Faults: &tree.Faults}}, tree.Root.Children[0])
	}
	return len(tree.Faults) == 0
}
