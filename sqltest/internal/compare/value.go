package compare

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// Lookup returns the value of a column. In Cypher results, "u.name" is also a
// property of column u, and null if u lacks it.
func (r Row) Lookup(name string, dialect engine.Dialect) (engine.Value, error) {
	if at := slices.Index(r.Names, name); at >= 0 {
		for i, other := range r.Names {
			if other == name && i != at && model.Literal(r.Values[i]) != model.Literal(r.Values[at]) {
				return engine.Value{}, fmt.Errorf("the query returns two columns %s, with different values; rename one with AS", model.Key(name))
			}
		}
		return r.Values[at], nil
	}
	if dot := strings.LastIndexByte(name, '.'); dot > 0 && dialect == engine.Cypher {
		if owner, err := r.Lookup(name[:dot], dialect); err == nil && (owner.Kind == engine.Map || owner.Kind == engine.Null) {
			return owner.Map[name[dot+1:]], nil
		}
	}
	return engine.Value{}, r.noColumn(name)
}

func (r Row) noColumn(name string) error {
	if len(r.Names) == 0 {
		return errors.New("there is no column " + model.Key(name) + ": the query returns no columns")
	}
	keys := bounded(len(r.Names), 100, func(i int) string { return model.Key(r.Names[i]) })
	return fmt.Errorf("there is no column %s: the query returns %s%s", model.Key(name), strings.Join(keys, ", "), source.Suggest(name, r.Names))
}

func hasBooleans(dialect engine.Dialect) bool {
	return dialect == engine.PostgreSQL || dialect == engine.Cypher
}

// equal compares a value of a source with one from a database.
func equal(want, got engine.Value, dialect engine.Dialect) bool {
	switch want.Kind {
	case engine.Null:
		return got.Kind == engine.Null
	case engine.Bool:
		return (got.Kind == engine.Bool || got.Kind == engine.Int && !hasBooleans(dialect)) && got.Int == want.Int
	case engine.Int, engine.Real, engine.Decimal:
		return sameNumber(want, got) || got.Kind == engine.Bool && !hasBooleans(dialect) && equal(got, want, dialect)
	case engine.Text, engine.Blob:
		// A server's text form is a fair way to write a decimal, an array or JSON.
		textual := got.Kind == engine.Text || got.Kind == engine.Blob || got.Kind == engine.Decimal
		return got.Text == want.Text && (textual || dialect != engine.Cypher && (got.Kind == engine.List || got.Kind == engine.Map))
	}
	if got.Kind == engine.Text && dialect != engine.Cypher {
		got = fromJSON(got)
	}
	same := func(w, g engine.Value) bool { return equal(w, g, dialect) }
	return got.Kind == want.Kind && slices.EqualFunc(want.List, got.List, same) && maps.EqualFunc(want.Map, got.Map, same)
}

// Like returns got in the form that its author chose for want: a boolean for 1 or 0, a list or map for JSON.
func Like(want, got engine.Value, dialect engine.Dialect) engine.Value {
	switch {
	case want.Kind == engine.Bool && got.Kind == engine.Int && !hasBooleans(dialect) && (got.Int == 0 || got.Int == 1):
		return fromGo(got.Int == 1)
	case (want.Kind == engine.List || want.Kind == engine.Map) && got.Kind == engine.Text && dialect != engine.Cypher:
		if parsed := fromJSON(got); parsed.Kind == want.Kind {
			return parsed
		}
	case got.Kind == engine.Decimal && (want.Kind == engine.Text || rational(got, true) == nil):
		got.Kind = engine.Text
	}
	return got
}

// sameNumber is exact: no integer goes through a float.
func sameNumber(want, got engine.Value) bool {
	if want.Kind == engine.Real && got.Kind == engine.Real {
		return want.Real == got.Real
	}
	a, b := rational(want, true), rational(got, false)
	return a != nil && b != nil && a.Cmp(b) == 0
}

// rational takes a written real as its digits say, and a stored one as its bits do.
func rational(v engine.Value, written bool) *big.Rat {
	switch {
	case v.Kind == engine.Int:
		return new(big.Rat).SetInt64(v.Int)
	case v.Kind == engine.Real && (!written || v.Text == ""):
		return new(big.Rat).SetFloat64(v.Real)
	case v.Kind == engine.Real, v.Kind == engine.Decimal:
		r, _ := new(big.Rat).SetString(v.Text)
		return r
	}
	return nil
}

// fromJSON returns what text holds as JSON, or else text.
func fromJSON(text engine.Value) engine.Value {
	decoder := json.NewDecoder(strings.NewReader(text.Text))
	decoder.UseNumber()
	var decoded any
	if !json.Valid([]byte(text.Text)) || decoder.Decode(&decoded) != nil {
		return text
	}
	return fromGo(decoded)
}

// fromGo converts what JSON decodes to, and what expressions give.
func fromGo(x any) engine.Value {
	switch x := x.(type) {
	case nil:
		return engine.Value{}
	case bool:
		if x {
			return engine.Value{Kind: engine.Bool, Int: 1}
		}
		return engine.Value{Kind: engine.Bool}
	case int:
		return engine.Value{Kind: engine.Int, Int: int64(x)}
	case int64:
		return engine.Value{Kind: engine.Int, Int: x}
	case float64:
		return engine.Value{Kind: engine.Real, Real: x}
	case json.Number:
		if n, err := x.Int64(); err == nil {
			return fromGo(n)
		}
		return engine.Value{Kind: engine.Decimal, Text: x.String()}
	case []any:
		v := engine.Value{Kind: engine.List}
		for _, item := range x {
			v.List = append(v.List, fromGo(item))
		}
		return v
	case map[string]any:
		v := engine.Value{Kind: engine.Map, Map: map[string]engine.Value{}}
		for key, item := range x {
			v.Map[key] = fromGo(item)
		}
		return v
	}
	return engine.Value{Kind: engine.Text, Text: fmt.Sprint(x)}
}

// show returns a value for a message.
func show(v engine.Value) string { return source.Shorten(model.Literal(v), maxWidth) }
