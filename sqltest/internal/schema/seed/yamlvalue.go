package seed

import (
	"encoding/hex"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

func (f yamlFile) cell(written *yaml.Node, c *column) (cell.Cell, error) {
	if sql, isRaw := strings.CutPrefix(resolve(written).Value, "RAW="); isRaw {
		return cell.Cell{Kind: cell.SQL, Text: sql}, nil
	}
	r := valueReader{yamlFile: f, takesHex: c.cells.HoldsBytes()}
	v, err := r.value(written, 0)
	if err != nil {
		return cell.Cell{}, err
	}
	made, err := c.cells.FromValue(v)
	if err != nil {
		return cell.Cell{}, &Error{Path: string(f), Line: written.Line, Column: written.Column, Name: c.Name, Err: err}
	}
	return made, nil
}

// A valueReader reads the value of one cell. Scalars keep their text as it is written.
type valueReader struct {
	yamlFile
	// takesHex says that 0x starts bytes.
	takesHex bool
	// size bounds what aliases can make of a few lines.
	size int
}

func (r *valueReader) value(n *yaml.Node, depth int) (engine.Value, error) {
	const nodeBytes = 16
	n = resolve(n)
	r.size += nodeBytes + len(n.Value)
	if depth > source.MaxNesting || r.size > source.MaxFileSize {
		return engine.Value{}, r.fail(n, "this value is too large, or holds itself")
	}
	switch n.Kind {
	case yaml.SequenceNode:
		return r.list(n, depth)
	case yaml.MappingNode:
		return r.object(n, depth)
	default:
		return r.scalar(n)
	}
}

func (r *valueReader) list(n *yaml.Node, depth int) (engine.Value, error) {
	items := make([]engine.Value, len(n.Content))
	for i, item := range n.Content {
		var err error
		items[i], err = r.value(item, depth+1)
		if err != nil {
			return engine.Value{}, err
		}
	}
	return engine.Value{Kind: engine.List, List: items}, nil
}

func (r *valueReader) object(n *yaml.Node, depth int) (engine.Value, error) {
	entries, err := r.entries(n, 0)
	if err != nil {
		return engine.Value{}, err
	}
	values := map[string]engine.Value{}
	for _, e := range entries {
		r.size += len(e.key.Value)
		values[e.key.Value], err = r.value(e.value, depth+1)
		if err != nil {
			return engine.Value{}, err
		}
	}
	return engine.Value{Kind: engine.Map, Map: values}, nil
}

func (r *valueReader) scalar(n *yaml.Node) (engine.Value, error) {
	switch tag := n.ShortTag(); {
	case tag == "!!null":
		return engine.Value{}, nil
	case tag == "!!binary":
		var data string
		if err := n.Decode(&data); err != nil {
			return engine.Value{}, r.fail(n, "this is not base64")
		}
		return engine.Value{Kind: engine.Blob, Text: data}, nil
	case r.takesHex && strings.HasPrefix(n.Value, "0x"):
		data, err := hex.DecodeString(n.Value[len("0x"):])
		if err != nil {
			return engine.Value{}, r.fail(n, "this is not hexadecimal: %w", err)
		}
		return engine.Value{Kind: engine.Blob, Text: string(data)}, nil
	case tag == "!!bool":
		var isTrue bool
		if err := n.Decode(&isTrue); err != nil {
			return engine.Value{}, r.fail(n, "this is neither true nor false")
		}
		return govalue.Bool(isTrue, n.Value, n.Value), nil
	case tag == "!!int", tag == "!!float":
		return engine.Value{Kind: engine.Decimal, Text: n.Value}, nil
	}
	return govalue.Text(n.Value), nil
}
