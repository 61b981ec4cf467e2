package reformat

import (
	"reflect"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// Source returns the bytes of src in the house style, in its own encoding and
// line ends. parse gives the plan of a source; the result has the plan of src.
// Any error is parse's, or [source.Diagnostics].
func Source(src *source.File, parse func(*source.File) (*model.File, error)) ([]byte, error) {
	old, err := parse(src)
	if err != nil {
		return nil, err
	}
	tree := syntax.Parse(src)
	equalSQL := func(a, b string) bool { return a == b }
	attempts := []func(*printer){func(p *printer) { scafPrinter{p}.level(tree.Root) }}
	if tree.Format == syntax.SQLTest {
		exact := seesOwnText(old)
		equalSQL = func(a, b string) bool { return sameSQL(a, b, exact) }
		// Giving each directive a line of its own can hand a limit from the file to a case, or back.
		attempts = []func(*printer){
			func(p *printer) { sqltestPrinter{printer: p, exact: exact}.file() },
			func(p *printer) { sqltestPrinter{printer: p, exact: exact, cautious: true}.file() },
		}
	}

	for _, attempt := range attempts {
		p := &printer{Tree: tree}
		attempt(p)
		edits := p.edits()
		data := src.Splice(edits)
		if edits == nil {
			return data, nil
		}
		laidOut, err := source.Decode(src.Path, data)
		if err != nil {
			continue
		}
		c := comparer{sameSQL: equalSQL, seen: map[[2]uintptr]bool{}}
		if file, err := parse(laidOut); err == nil && c.same(reflect.ValueOf(old), reflect.ValueOf(file)) {
			return data, nil
		}
	}
	var faults source.Diagnostics
	faults.Add(src.At(0), "formatting would change what this file means, so it is left as it is")
	return nil, faults
}
