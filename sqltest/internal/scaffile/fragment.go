package scaffile

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// ReadValue parses text as one value.
func ReadValue(text string) (v engine.Value, ok bool) {
	ok = fragment(text, func(p *parser) { v, _ = p.value(0) })
	return v, ok
}

// ReadRows parses text as the list of "expect rows".
func ReadRows(text string) ([][]model.Column, bool) {
	var check model.Records
	ok := fragment(text, func(p *parser) { p.rows(&check) })
	return check.Rows, ok
}

func fragment(text string, read func(*parser)) bool {
	src, err := source.Decode("", []byte(text))
	if err != nil {
		return false
	}
	p := &parser{Scanner: source.Scanner{File: src, Comment: "//", Faults: &source.Diagnostics{}}}
	read(p)
	return p.Done() && len(*p.Faults) == 0
}
