package cell

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// fromNested writes a list as an array or a SET where the column is one, and all else as JSON.
func (c *Column) fromNested(v engine.Value) (Cell, error) {
	switch {
	case v.Kind == engine.List && c.class == arrayClass:
		text, err := c.element.appendArray(nil, v.List)
		return Cell{Text, string(text)}, err
	case v.Kind == engine.List && c.class == setClass:
		members := make([]string, len(v.List))
		for i, item := range v.List {
			if item.Text == "" {
				return Cell{}, c.noValue(string(appendJSON(nil, v)))
			}
			members[i] = item.Text
		}
		return c.FromText(strings.Join(members, ","))
	}
	return c.FromText(string(appendJSON(nil, v)))
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// appendArray writes an array of PostgreSQL's whose items are of this column's type.
func (c *Column) appendArray(out []byte, items []engine.Value) ([]byte, error) {
	separator := byte(',')
	if c.typ.Name == "box" {
		separator = ';'
	}
	out = append(out, '{')
	for i, item := range items {
		if i > 0 {
			out = append(out, separator)
		}
		var err error
		out, err = c.appendItem(out, item)
		if err != nil {
			return nil, err
		}
	}
	return append(out, '}'), nil
}

func (c *Column) appendItem(out []byte, item engine.Value) ([]byte, error) {
	// A list is a further dimension, unless it can be an item itself.
	if item.Kind == engine.List && c.class != jsonClass && c.class != arrayClass {
		return c.appendArray(out, item.List)
	}
	if item.Kind == engine.Text && c.class == jsonClass && !json.Valid([]byte(item.Text)) {
		item.Text = string(appendJSONString(nil, item.Text))
	}
	made, err := c.FromValue(item)
	switch {
	case err != nil:
		return nil, err
	case made.Kind == Null:
		return append(out, "null"...), nil
	case made.Kind == Bytes:
		made.Text = `\x` + hex.EncodeToString([]byte(made.Text))
	}
	return append(out, `"`+arrayEscapes.Replace(made.Text)+`"`...), nil
}

func appendJSON(out []byte, v engine.Value) []byte {
	isNested := v.Kind == engine.List || v.Kind == engine.Map
	if (isNested || v.Type == engine.JSON) && json.Valid([]byte(v.Text)) {
		return append(out, v.Text...)
	}
	switch v.Kind {
	case engine.Null:
		return append(out, "null"...)
	case engine.Bool:
		return strconv.AppendBool(out, v.Int != 0)
	case engine.Int, engine.Real, engine.Decimal:
		if text := jsonNumber(decimal(v.Text)); json.Valid([]byte(text)) {
			return append(out, text...)
		}
	case engine.Blob:
		return appendJSONString(out, base64.StdEncoding.EncodeToString([]byte(v.Text)))
	case engine.List:
		return appendJSONList(out, v.List)
	case engine.Map:
		return appendJSONObject(out, v.Map)
	}
	return appendJSONString(out, v.Text)
}

func appendJSONList(out []byte, items []engine.Value) []byte {
	out = append(out, '[')
	for i, item := range items {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendJSON(out, item)
	}
	return append(out, ']')
}

// appendJSONObject sorts the keys as testfixtures does, which shows in a column that keeps the text.
func appendJSONObject(out []byte, entries map[string]engine.Value) []byte {
	out = append(out, '{')
	for i, key := range slices.Sorted(maps.Keys(entries)) {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(appendJSONString(out, key), ':')
		out = appendJSON(out, entries[key])
	}
	return append(out, '}')
}

func appendJSONString(out []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always can be
	return append(out, quoted...)
}

var (
	pointFirst = regexp.MustCompile(`^(-?)\.`)
	pointLast  = regexp.MustCompile(`\.([eE]|$)`)
)

// jsonNumber mends +1, .5 and 1., which JSON lacks.
func jsonNumber(text string) string {
	text = pointFirst.ReplaceAllString(strings.TrimPrefix(text, "+"), "${1}0.")
	return pointLast.ReplaceAllString(text, "$1")
}
