package values

import (
	"maps"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Options are the settings that bear on equality.
type Options struct {
	Dialect engine.Dialect
	// Tolerance is relative to the larger number, unless Absolute is set.
	Tolerance float64
	Absolute  bool
}

// HasBooleans reports whether a dialect has a type for them. In any other, 1 and 0 stand in.
func HasBooleans(dialect engine.Dialect) bool {
	return dialect == engine.PostgreSQL || dialect == engine.Cypher
}

// Equal compares a value of a source with one from a database.
func Equal(want, got engine.Value, opts Options) bool {
	switch want.Kind {
	case model.Wildcard:
		return FitsWildcard(want.Text, got)
	case engine.Null:
		return got.Kind == engine.Null
	case engine.Text, engine.Blob:
		return SameText(want, got, opts)
	case engine.List, engine.Map:
		if got.Kind == engine.Text && opts.Dialect != engine.Cypher {
			got = FromJSON(got)
		}
		same := func(w, g engine.Value) bool { return Equal(w, g, opts) }
		return got.Kind == want.Kind && slices.EqualFunc(want.List, got.List, same) && maps.EqualFunc(want.Map, got.Map, same)
	}
	got = Scalar(got)
	if want.Kind == engine.Bool || got.Kind == engine.Bool {
		standsIn := !HasBooleans(opts.Dialect) && (want.Kind == engine.Int || got.Kind == engine.Int)
		return (want.Kind == got.Kind || standsIn) && want.Int == got.Int
	}
	return sameNumber(want, got) || opts.Near(want, got)
}

// Like returns got as an expectation should state it, in the form that its author
// chose for want: a boolean for 1 or 0, a list or map for JSON, a wildcard that fits.
func Like(want, got engine.Value, opts Options) engine.Value {
	isContainer := want.Kind == engine.List || want.Kind == engine.Map
	if isContainer && got.Kind == engine.Text && opts.Dialect != engine.Cypher {
		if parsed := FromJSON(got); parsed.Kind == want.Kind {
			got = parsed
		}
	}
	got = Scalar(got)
	switch got.Kind {
	case engine.Int:
		if want.Kind == engine.Bool && !HasBooleans(opts.Dialect) && (got.Int == 0 || got.Int == 1) {
			return FromGo(got.Int == 1)
		}
	case engine.Real, engine.Decimal:
		if !hasLiteral(got) || got.Kind == engine.Decimal && want.Kind == engine.Text {
			return engine.Value{Kind: engine.Text, Text: got.Text}
		}
	case engine.Blob:
		return engine.Value{Kind: engine.Text, Text: SpellBytes(got)}
	case engine.List, engine.Map:
		return likeParts(want, got, opts)
	}
	return got
}

func likeParts(want, got engine.Value, opts Options) engine.Value {
	like := func(want, got engine.Value) engine.Value {
		if Equal(want, got, opts) {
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

// Show returns a value for a message.
func Show(v engine.Value) string {
	if v.Kind == engine.Blob {
		v = Like(engine.Value{}, v, Options{})
	}
	const maxWidth = 300
	return source.Shorten(model.Literal(v), maxWidth)
}
