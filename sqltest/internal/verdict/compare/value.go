package compare

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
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
func equal(want, got engine.Value, opts Options) bool {
	switch want.Kind {
	case model.Wildcard:
		return fitsWildcard(want.Text, got)
	case engine.Null:
		return got.Kind == engine.Null
	case engine.Text, engine.Blob:
		return sameText(want, got, opts)
	case engine.List, engine.Map:
		if got.Kind == engine.Text && opts.Dialect != engine.Cypher {
			got = fromJSON(got)
		}
		same := func(w, g engine.Value) bool { return equal(w, g, opts) }
		return got.Kind == want.Kind && slices.EqualFunc(want.List, got.List, same) && maps.EqualFunc(want.Map, got.Map, same)
	}
	got = scalar(got)
	if want.Kind == engine.Bool || got.Kind == engine.Bool {
		standsIn := !hasBooleans(opts.Dialect) && (want.Kind == engine.Int || got.Kind == engine.Int)
		return (want.Kind == got.Kind || standsIn) && want.Int == got.Int
	}
	return sameNumber(want, got) || opts.near(want, got)
}

// Like returns got as an expectation should state it, in the form that its author
// chose for want: a boolean for 1 or 0, a list or map for JSON, a wildcard that fits.
func Like(want, got engine.Value, opts Options) engine.Value {
	isContainer := want.Kind == engine.List || want.Kind == engine.Map
	if isContainer && got.Kind == engine.Text && opts.Dialect != engine.Cypher {
		if parsed := fromJSON(got); parsed.Kind == want.Kind {
			got = parsed
		}
	}
	got = scalar(got)
	switch got.Kind {
	case engine.Int:
		if want.Kind == engine.Bool && !hasBooleans(opts.Dialect) && (got.Int == 0 || got.Int == 1) {
			return fromGo(got.Int == 1)
		}
	case engine.Real, engine.Decimal:
		if !hasLiteral(got) || got.Kind == engine.Decimal && want.Kind == engine.Text {
			return engine.Value{Kind: engine.Text, Text: got.Text}
		}
	case engine.Blob:
		return engine.Value{Kind: engine.Text, Text: spellBytes(got)}
	case engine.List, engine.Map:
		return likeParts(want, got, opts)
	}
	return got
}

func likeParts(want, got engine.Value, opts Options) engine.Value {
	like := func(want, got engine.Value) engine.Value {
		if equal(want, got, opts) {
			return want
		}
		return Like(want, got, opts)
	}
	got.List, got.Map = slices.Clone(got.List), maps.Clone(got.Map)
	for i, item := range got.List {
		var wanted engine.Value
		if i < len(want.List) {
			wanted = want.List[i]
		}
		got.List[i] = like(wanted, item)
	}
	for key, entry := range got.Map {
		got.Map[key] = like(want.Map[key], entry)
	}
	return got
}

// show returns a value for a message.
func show(v engine.Value) string {
	if v.Kind == engine.Blob {
		v = Like(engine.Value{}, v, Options{})
	}
	return source.Shorten(model.Literal(v), maxWidth)
}
