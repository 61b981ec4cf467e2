package scaffile

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

var constants = map[string]engine.Value{
	"null":  {},
	"true":  {Kind: engine.Bool, Int: 1, Text: "true"},
	"false": {Kind: engine.Bool, Text: "false"},
}

func (p *parser) value(depth int) (v engine.Value, ok bool) {
	pos := p.Pos()
	switch {
	case depth > source.MaxNesting:
		p.Faults.Add(pos, "values nest deeper than the limit of %d", source.MaxNesting)
	case p.seesString():
		v.Kind = engine.Text
		v.Text, ok = p.Quoted()
	case p.Take("["):
		v = engine.Value{Kind: engine.List, List: []engine.Value{}}
		ok = p.sequence("]", func() bool {
			item, ok := p.value(depth + 1)
			v.List = append(v.List, item)
			return ok
		})
	case p.Take("{"):
		v = engine.Value{Kind: engine.Map, Map: map[string]engine.Value{}}
		ok = p.sequence("}", func() bool { return p.entry(v.Map, depth) })
	case numberPattern.MatchString(p.Rest()):
		return p.number(pos)
	default:
		word := p.identifier()
		if v, ok = constants[word]; ok {
			break
		}
		if word == "" {
			return v, p.Expected("a value")
		}
		hint := source.Suggest(word, []string{"null", "true", "false"})
		p.Faults.Add(pos, "%s is not a value (text goes in quotes)%s", source.Shorten(word, 40), hint)
	}
	if ok && (v.Kind == engine.List || v.Kind == engine.Map) && depth <= 1 { // sqlc.slice binds a list's items
		v.Text = model.JSON(v)
	}
	return v, ok
}

func (p *parser) entry(m map[string]engine.Value, depth int) bool {
	pos := p.Pos()
	if !p.seesString() && p.identifier() == "" {
		return p.Expected("a key")
	}
	p.Offset = pos.Offset
	key, ok := p.key()
	if !ok || !p.need(":") {
		return false
	}
	if _, twice := m[key]; twice {
		p.Faults.Add(pos, "the map already has the key %q", key)
	}
	m[key], ok = p.value(depth + 1)
	return ok
}

// sequence reads items with commas between them, through end. A last comma is allowed.
func (p *parser) sequence(end string, item func() bool) bool {
	for !p.Take(end) {
		if !item() {
			return false
		}
		if !p.Take(",") && !p.Sees(end) {
			return p.Expected(`"," or "` + end + `"`)
		}
	}
	return true
}

var (
	// numberPattern takes all that touches a number, so that "12abc" is refused whole.
	numberPattern  = regexp.MustCompile(`^[-+]?(?:0[xX][\w.]*|\.?\d(?:[eE][-+]|[\w.])*)`)
	decimalPattern = regexp.MustCompile(`^[-+]?\d+$`)
	realPattern    = regexp.MustCompile(`^[-+]?\d*\.?\d*([eE][-+]?\d{1,3})?$`)
)

func (p *parser) number(pos source.Pos) (engine.Value, bool) {
	written := numberPattern.FindString(p.Rest())
	p.Offset += len(written)
	text, base := strings.ReplaceAll(written, "_", ""), 0
	if decimalPattern.MatchString(text) {
		base = 10 // a leading zero does not mean octal
	}
	n, err := strconv.ParseInt(text, base, 64)
	if err == nil {
		return engine.Value{Kind: engine.Int, Int: n, Text: strconv.FormatInt(n, 10)}, true
	}
	if errors.Is(err, strconv.ErrRange) && (base == 10 || !realPattern.MatchString(text)) {
		p.Faults.Add(pos, "%s does not fit in 64 bits; write it as a string, or with a fraction", source.Shorten(written, 40))
		return engine.Value{}, true
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || !realPattern.MatchString(text) {
		p.Faults.Add(pos, "%s is not a number (text goes in quotes)", source.Shorten(written, 40))
	}
	return engine.Value{Kind: engine.Real, Real: f, Text: strings.TrimPrefix(text, "+")}, true
}
