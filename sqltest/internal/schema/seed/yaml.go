package seed

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// yamlInputs reads a file that has the rows of t, in pieces of about size bytes.
// If its name is no table's, noTable says so, and the file may map names of tables to their rows.
func (ts tables) yamlInputs(fixture *model.Fixture, t *table, noTable error, size int) ([]*input, error) {
	read := func(cuts []cut) ([]*input, error) {
		if noTable != nil {
			return ts.severalTables(fixture, cuts, noTable)
		}
		in, rows := yamlInput(fixture, t)
		return []*input{in}, eachPiece(fixture.Source, cuts, func(top *yaml.Node) error { return yamlFile(fixture.Path).rows(top, rows) })
	}
	inputs, err := read(findCuts(fixture.Source.Text, size, noTable != nil))
	if errors.Is(err, errBadCut) {
		return read(nil)
	}
	return inputs, err
}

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
		return row{}, f.fail(n, `expected a row, such as "- id: 1"`)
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
		value, err := f.cell(resolve(e.value), c)
		if err != nil {
			return row{}, err
		}
		value.line, value.column = e.value.Line, e.value.Column
		next.columns, next.cells = append(next.columns, c), append(next.cells, value)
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

// cell keeps a scalar as written, unless the column is of its type: 01067 and 1.10 stay so in a text column.
func (f yamlFile) cell(n *yaml.Node, c *column) (cell, error) {
	tag := n.ShortTag()
	switch {
	case n.Kind != yaml.ScalarNode:
		var text bytes.Buffer
		err := f.writeNested(&text, n, c.class == arrayClass, 0)
		return cell{kind: textCell, text: text.String()}, err
	case tag == "!!null":
		return cell{}, nil
	case tag == "!!binary":
		var data string
		if err := n.Decode(&data); err != nil {
			return cell{}, f.fail(n, "this is not base64")
		}
		return cell{kind: bytesCell, text: data}, nil
	case strings.HasPrefix(n.Value, "RAW="):
		return cell{kind: sqlCell, text: n.Value[len("RAW="):]}, nil
	case c.class == bytesClass && strings.HasPrefix(n.Value, "0x"):
		data, err := hex.DecodeString(n.Value[len("0x"):])
		if err != nil {
			return cell{}, f.fail(n, "this is not hexadecimal: %w", err)
		}
		return cell{kind: bytesCell, text: string(data)}, nil
	case c.class == numberClass && tag == "!!bool", c.class == untypedClass && tag == "!!bool":
		return cell{kind: plainCell, text: booleans[strings.ToLower(n.Value)]}, nil
	case (c.class == numberClass || c.class == untypedClass) && (tag == "!!int" || tag == "!!float"):
		if text := yamlNumber(n.Value); isNumber(text) {
			return cell{kind: plainCell, text: text}, nil
		}
	}
	return cell{kind: textCell, text: n.Value}, nil
}

// yamlNumber spells in SQL what only YAML has: 1_000, 0x1F and 0o17.
func yamlNumber(written string) string {
	text := strings.ReplaceAll(written, "_", "")
	if n, err := strconv.ParseInt(text, 0, 64); err == nil && strings.ContainsAny(text, "xob") {
		return strconv.FormatInt(n, 10)
	}
	return text
}

// writeNested writes a list or a map as JSON, or a list as an array of PostgreSQL's.
func (f yamlFile) writeNested(out *bytes.Buffer, n *yaml.Node, asArray bool, depth int) error {
	n = resolve(n)
	if depth > source.MaxNesting || out.Len() > source.MaxFileSize {
		return f.fail(n, "this value is too large, or holds itself")
	}
	switch n.Kind {
	case yaml.SequenceNode:
		brackets := "[]"
		if asArray {
			brackets = "{}"
		}
		out.WriteByte(brackets[0])
		for i, item := range n.Content {
			if i > 0 {
				out.WriteByte(',')
			}
			if err := f.writeNested(out, item, asArray, depth+1); err != nil {
				return err
			}
		}
		out.WriteByte(brackets[1])
	case yaml.MappingNode:
		return f.writeObject(out, n, depth)
	default:
		writeScalar(out, n, asArray)
	}
	return nil
}

func (f yamlFile) writeObject(out *bytes.Buffer, n *yaml.Node, depth int) error {
	entries, err := f.entries(n, 0)
	if err != nil {
		return err
	}
	// testfixtures sorts the keys, which shows in a column that keeps the text.
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.key.Value, b.key.Value) })
	out.WriteByte('{')
	for i, e := range entries {
		if i > 0 {
			out.WriteByte(',')
		}
		out.WriteString(jsonString(e.key.Value) + ":")
		if err := f.writeNested(out, e.value, false, depth+1); err != nil {
			return err
		}
	}
	out.WriteByte('}')
	return nil
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func writeScalar(out *bytes.Buffer, n *yaml.Node, inArray bool) {
	switch tag := n.ShortTag(); {
	case tag == "!!null":
		out.WriteString("null")
	case inArray:
		out.WriteString(`"` + arrayEscapes.Replace(n.Value) + `"`)
	case tag == "!!bool":
		out.WriteString(strings.ToLower(n.Value))
	case (tag == "!!int" || tag == "!!float") && json.Valid([]byte(yamlNumber(n.Value))):
		out.WriteString(yamlNumber(n.Value))
	default:
		out.WriteString(jsonString(n.Value))
	}
}

func jsonString(text string) string {
	quoted, _ := json.Marshal(text) // a string always can be
	return string(quoted)
}
