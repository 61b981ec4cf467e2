package scaffile

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

var constants = map[string]engine.Value{
	"null":  {},
	"true":  {Kind: engine.Bool, Int: 1, Text: "true"},
	"false": {Kind: engine.Bool, Text: "false"},
}

// value returns the value that n spells, within depth others.
func (m *module) value(n *syntax.Node, depth int) engine.Value {
	var v engine.Value
	switch n.Kind {
	case syntax.String:
		return engine.Value{Kind: engine.Text, Text: n.Text}
	case syntax.Wildcard:
		return engine.Value{Kind: model.Wildcard, Text: n.Text}
	case syntax.Number:
		return m.number(n)
	case syntax.List:
		v = engine.Value{Kind: engine.List, List: []engine.Value{}}
		for item := range n.Parts() {
			v.List = append(v.List, m.value(item, depth+1))
		}
	case syntax.Map:
		v = engine.Value{Kind: engine.Map, Map: map[string]engine.Value{}}
		for entry := range n.Parts() {
			key := entry.Part(0).Text
			if _, twice := v.Map[key]; twice {
				m.Fault(entry, "the map already has the key %q", key)
			}
			v.Map[key] = m.value(entry.Part(1), depth+1)
		}
	default:
		if strings.Contains(n.Text, ".") {
			return engine.Value{Kind: model.KeptColumn, Text: n.Text}
		}
		constant, ok := constants[n.Text]
		if !ok {
			m.Fault(n, "%s", syntax.NotAValue(n.Text))
		}
		return constant
	}
	if depth <= 1 { // sqlc.slice binds a list's items
		v.Text = model.JSON(v)
	}
	return v
}

var realPattern = regexp.MustCompile(`^[-+]?\d*\.?\d*([eE][-+]?\d{1,3})?$`)

func (m *module) number(token *syntax.Node) engine.Value {
	written := token.Text
	text, base := strings.ReplaceAll(written, "_", ""), 0
	if strings.Trim(text, "+-0123456789") == "" {
		base = 10 // a leading zero does not mean octal
	}
	n, err := strconv.ParseInt(text, base, 64)
	if err == nil {
		return engine.Value{Kind: engine.Int, Int: n, Text: strconv.FormatInt(n, 10)}
	}
	if errors.Is(err, strconv.ErrRange) && (base == 10 || !realPattern.MatchString(text)) {
		m.Fault(token, "%s does not fit in 64 bits; write it as a string, or with a fraction", source.Shorten(written, 40))
		return engine.Value{}
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || !realPattern.MatchString(text) {
		m.Fault(token, "%s is not a number (text goes in quotes)", source.Shorten(written, 40))
	}
	return engine.Value{Kind: engine.Real, Real: f, Text: strings.TrimPrefix(text, "+")}
}
