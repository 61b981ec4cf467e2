package values

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

func text(s string) engine.Value { return engine.Value{Kind: engine.Text, Text: s} }

func typed(typ engine.Type, s string) engine.Value {
	return engine.Value{Kind: engine.Text, Type: typ, Text: s}
}

func numeric(s string) engine.Value  { return engine.Value{Kind: engine.Decimal, Text: s} }
func blob(s string) engine.Value     { return engine.Value{Kind: engine.Blob, Text: s} }
func wildcard(s string) engine.Value { return engine.Value{Kind: model.Wildcard, Text: s} }

func TestEqual(t *testing.T) {
	postgres, sqlite := Options{Dialect: engine.PostgreSQL}, Options{Dialect: engine.SQLite}
	null, bits := engine.Value{}, engine.Value{Kind: engine.Blob, Type: engine.Bits, Text: "\x01\x00"}
	for name, c := range map[string]struct {
		got, same, other engine.Value
		opts             Options
	}{
		"NULL is no empty text":     {null, null, text(""), postgres},
		"an integer is no text":     {FromGo(1), FromGo(1), text("1"), postgres},
		"integers past a float":     {FromGo(float64(1 << 53)), FromGo(int64(1 << 53)), FromGo(int64(1<<53 + 1)), postgres},
		"a decimal's scale":         {numeric("1.50"), FromGo(1.5), FromGo(1.51), postgres},
		"a decimal as text":         {numeric("0.10000000000000000001"), text("0.100000000000000000010"), text("0.1"), postgres},
		"NaN":                       {engine.Value{Kind: engine.Real, Real: math.NaN(), Text: "NaN"}, text("NaN"), FromGo(0), postgres},
		"a boolean is no 1":         {FromGo(true), FromGo(true), FromGo(1), postgres},
		"1 stands in for true":      {FromGo(1), FromGo(true), FromGo(false), sqlite},
		"a relative tolerance":      {numeric("100"), FromGo(101), FromGo(102), Options{Tolerance: 0.01}},
		"an absolute tolerance":     {numeric("1"), numeric("1.01"), numeric("1.011"), Options{Tolerance: 0.01, Absolute: true}},
		"no tolerance for integers": {FromGo(100), FromGo(100), FromGo(101), Options{Tolerance: 0.5}},
		"an instant":                {typed(engine.Timestamp, "2024-01-01 12:00:00+00"), text("2024-01-01T13:00:00+01:00"), text("2024-01-01T12:00:00+01:00"), postgres},
		"a time without zone":       {typed(engine.LocalTimestamp, "2024-01-01 12:00:00"), text("2024-01-01T12:00:00+01:00"), text("2024-01-01T13:00:00+01:00"), postgres},
		"SQLite's times":            {text("2024-01-01 12:00:00"), text("2024-01-01T12:00:00Z"), text("2024-01-01 12:00"), sqlite},
		"an interval":               {typed(engine.Interval, "01:30:00"), text("90 minutes"), text("91 minutes"), postgres},
		"a UUID":                    {typed(engine.UUID, "0a1b-2c"), text("0A1B2C"), text("0a1b2d"), postgres},
		"JSON":                      {typed(engine.JSON, `{"a": 1, "b": [2]}`), text(`{"b":[2.0],"a":1}`), text(`{"a":1}`), postgres},
		"JSON's null":               {typed(engine.JSON, "null"), text("null"), null, postgres},
		"a list in a text":          {text("[1,2]"), FromGo([]any{1, 2}), FromGo([]any{2, 1}), sqlite},
		"citext":                    {typed(engine.Caseless, "Ann"), text("aNN"), text("Anne"), postgres},
		"char(n)":                   {typed(engine.Padded, "a  "), text("a"), text(" a"), postgres},
		"an address":                {typed(engine.Network, "10.0.0.1"), text("10.0.0.1/32"), text("10.0.0.1/24"), postgres},
		"money":                     {typed(engine.Money, "$1,200.50"), FromGo(1200.5), FromGo(1200), postgres},
		"bytes":                     {blob("hi"), text(`\x6869`), text(`\x6868`), sqlite},
		"bits":                      {bits, FromGo(256), FromGo(1), Options{Dialect: engine.MySQL}},
		"<any> is not NULL":         {null, wildcard("<null>"), wildcard("<any>"), postgres},
		"<number>":                  {FromGo(7), wildcard("<number>"), wildcard("<time>"), postgres},
		"<time>":                    {text("2024-01-01"), wildcard("<time>"), wildcard("<uuid>"), sqlite},
	} {
		assert.True(t, Equal(c.same, c.got, c.opts), name)
		assert.False(t, Equal(c.other, c.got, c.opts), name)
		assert.True(t, Equal(Like(c.other, c.got, c.opts), c.got, c.opts), "%s: what an update writes", name)
	}
}

func TestLookup(t *testing.T) {
	row := Row{
		Names:  []string{"id", "id", "n", "n", "user"},
		Values: []engine.Value{FromGo(1), FromGo(1), FromGo(1), FromGo(2), FromGo(map[string]any{"name": "Ann"})},
	}
	for name, want := range map[string]engine.Value{"id": FromGo(1), "user.name": text("Ann"), "user.age": {}} {
		got, err := row.Lookup(name, engine.Cypher)
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
	for name, want := range map[string]string{"n": "two columns n", "usr": "there is no column usr", "user.name": "there is no column"} {
		_, err := row.Lookup(name, engine.PostgreSQL)
		assert.ErrorContains(t, err, want)
	}
}
