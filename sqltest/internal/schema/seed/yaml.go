package seed

import (
	"errors"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// yamlInputs reads a file that has the rows of t, or else maps names of tables to their rows, in pieces of about size bytes.
// If its name is no table's, noTable says so.
func (ts tables) yamlInputs(fixture *model.Fixture, t *table, noTable error, size int) ([]*input, error) {
	inPieces := func(hasTables bool, read func([]cut) ([]*input, error)) ([]*input, error) {
		inputs, err := read(findCuts(fixture.Source.Text, size, hasTables))
		if errors.Is(err, errBadCut) {
			return read(nil)
		}
		return inputs, err
	}
	asSeveral := func(noTable error) ([]*input, error) {
		return inPieces(true, func(cuts []cut) ([]*input, error) { return ts.severalTables(fixture, cuts, noTable) })
	}
	if noTable != nil {
		return asSeveral(noTable)
	}
	inputs, rowsErr := inPieces(false, func(cuts []cut) ([]*input, error) {
		in, rows := yamlInput(fixture, t)
		return []*input{in}, eachPiece(fixture.Source, cuts, func(top *yaml.Node) error { return yamlFile(fixture.Path).rows(top, rows) })
	})
	if rowsErr == nil {
		return inputs, nil
	}
	// A file of several tables may be named after one of them. What looked like the labels of rows are then tables.
	inputs, err := asSeveral(rowsErr)
	if err != nil && !errors.Is(rowsErr, errNoRow) {
		return nil, rowsErr
	}
	return inputs, err
}

var errNoRow = errors.New(`expected a row, such as "- id: 1"`)

func yamlInput(fixture *model.Fixture, t *table) (*input, *packedRows) {
	rows := &packedRows{table: t}
	return &input{Fixture: fixture, table: t, writes: []*table{t}, rows: rows.each}, rows
}

func (ts tables) severalTables(fixture *model.Fixture, cuts []cut, noTable error) ([]*input, error) {
	f := yamlFile(fixture.Path)
	var inputs []*input
	var rows *packedRows // those of the last table
	documents := 0
	err := eachPiece(fixture.Source, cuts, func(top *yaml.Node) error {
		if top.Tag == moreRows && rows != nil {
			return f.rows(top, rows)
		}
		if top.Tag != moreTables {
			documents++
		}
		if documents > 1 || top.Kind != yaml.MappingNode {
			return noTable
		}
		for pair := range slices.Chunk(top.Content, 2) {
			t := ts.find(pair[0].Value)
			if t == nil && inputs == nil {
				return noTable
			}
			if t == nil {
				return f.fail(pair[0], "the migrations make no table %q", pair[0].Value)
			}
			var in *input
			in, rows = yamlInput(fixture, t)
			inputs = append(inputs, in)
			if err := f.rows(pair[1], rows); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && documents == 0 {
		return nil, noTable
	}
	return inputs, err
}

const noTemplates = "templates are not expanded: write RAW= and an SQL expression for a computed value"

func resolve(n *yaml.Node) *yaml.Node {
	for n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// A yamlFile reads the nodes of the file at its path.
type yamlFile string

func (f yamlFile) fail(n *yaml.Node, format string, args ...any) error {
	return &Error{Path: string(f), Line: n.Line, Column: n.Column, Err: fmt.Errorf(format, args...)}
}

// rows reads a list of rows, or a map from labels to rows.
func (f yamlFile) rows(top *yaml.Node, into *packedRows) error {
	top = resolve(top)
	if top.Kind == yaml.ScalarNode && !isNull(top) {
		return f.fail(top, "expected a list of rows")
	}
	for i, n := range top.Content {
		if top.Kind == yaml.MappingNode && i%2 == 0 {
			continue
		}
		next, err := f.row(n, into.table)
		if err != nil {
			return err
		}
		into.add(next)
	}
	return nil
}

func (f yamlFile) row(n *yaml.Node, t *table) (row, error) {
	if resolve(n).Kind != yaml.MappingNode {
		return row{}, f.fail(n, "%w", errNoRow)
	}
	entries, err := f.entries(n, 0)
	if err != nil {
		return row{}, err
	}
	next := row{line: n.Line}
	for _, e := range entries {
		c, err := t.column(e.key.Value)
		if err != nil {
			return row{}, f.fail(e.key, "%w", err)
		}
		if slices.Contains(next.columns, c) {
			return row{}, f.fail(e.key, "%s is given twice", c.Name)
		}
		value, err := f.cell(e.value, c)
		if err != nil {
			return row{}, err
		}
		next.columns = append(next.columns, c)
		next.cells = append(next.cells, placedCell{Cell: value, line: e.value.Line, column: e.value.Column})
	}
	return next, nil
}

type entry struct{ key, value *yaml.Node }

// entries returns a map's own entries, and those that "<<" merges into it.
func (f yamlFile) entries(n *yaml.Node, depth int) ([]entry, error) {
	n = resolve(n)
	if n.Kind != yaml.MappingNode || depth > source.MaxNesting {
		return nil, f.fail(n, "only a map that does not hold itself can be merged")
	}
	var all []entry
	var merged []*yaml.Node
	has := func(key *yaml.Node) bool {
		return slices.ContainsFunc(all, func(e entry) bool { return e.key.Value == key.Value })
	}
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := resolve(pair[0]), pair[1]
		switch {
		case key.Kind != yaml.ScalarNode:
			return nil, f.fail(key, "expected a name; %s", noTemplates)
		case key.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, value)
		case has(key):
			return nil, f.fail(key, `%s is given twice; does a row lack its "-"?`, key.Value)
		default:
			all = append(all, entry{key, value})
		}
	}
	for _, other := range merged {
		more, err := f.entries(other, depth+1)
		if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(more, func(e entry) bool { return has(e.key) })...)
	}
	return all, nil
}
