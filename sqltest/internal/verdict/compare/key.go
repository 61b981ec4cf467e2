package compare

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// A keyColumn is a column by which expected rows find their equals.
type keyColumn struct {
	name string
	// sample is one of its actual values, whose type says how to read the expected ones.
	sample engine.Value
}

// keyColumns returns the columns that every row of c states exactly, and whether c states nothing else.
func keyColumns(c model.Records, got *Result, opts Options) (columns []keyColumn, exact bool) {
	if len(c.Rows) == 0 {
		return nil, true
	}
	stated, total := map[string]int{}, 0
	for _, row := range c.Rows {
		total += len(row)
		for _, column := range row {
			if _, loose := model.Find(column.Want, model.Wildcard); !loose {
				stated[column.Name]++
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(stated)) {
		column, inexact := keyColumn{name: name}, false
		for _, row := range got.Rows {
			v, _ := row.Lookup(name, opts.Dialect) // a row that lacks it fits none
			if column.sample.Kind == engine.Null {
				column.sample = v
			}
			inexact = inexact || values.IsInexact(v) || v.List != nil || v.Map != nil
		}
		if stated[name] == len(c.Rows) && (opts.Tolerance == 0 || !inexact) {
			columns = append(columns, column)
		}
	}
	return columns, total == len(columns)*len(c.Rows)
}

func rowKey(columns []keyColumn, value func(name string) engine.Value, opts Options) string {
	var key strings.Builder
	for _, column := range columns {
		writeKey(&key, value(column.name), column.sample, opts)
	}
	return key.String()
}

// writeKey writes what an expected value and its equal nearly always have in common, and few others.
func writeKey(key *strings.Builder, v, sample engine.Value, opts Options) {
	if v.Kind == engine.Text && (sample.Type == engine.JSON || strings.IndexAny(v.Text, "[{") == 0) {
		v = values.FromJSON(v)
	}
	v = values.Scalar(v)
	switch {
	case v.Kind == engine.List:
		for _, item := range v.List {
			writeKey(key, item, append(slices.Clip(sample.List[:min(1, len(sample.List))]), item)[0], opts)
		}
	case v.Kind == engine.Map:
		for _, name := range slices.Sorted(maps.Keys(v.Map)) {
			key.WriteString(name)
			writeKey(key, v.Map[name], sample.Map[name], opts)
		}
	case v.Kind == engine.Int, v.Kind == engine.Bool:
		key.WriteString(strconv.FormatInt(v.Int, 10))
	case v.Kind == engine.Real && sample.Kind == engine.Real:
		key.WriteString(strconv.FormatFloat(v.Real, 'f', -1, 64))
	case v.Kind == engine.Real, v.Kind == engine.Decimal, sample.Kind == engine.Decimal && v.Kind == engine.Text:
		if v.Kind == engine.Text {
			v.Kind = engine.Decimal
		}
		digits, _ := model.Digits(v)
		key.WriteString(digits.String())
	default:
		key.WriteString(textKey(v, sample, opts))
	}
	key.WriteByte(0)
}

func textKey(v, sample engine.Value, opts Options) string {
	typ := sample.Type
	if data, ok := values.FromHex(v.Text, values.HexPrefix); ok {
		return data
	}
	if opts.Dialect == engine.SQLite {
		typ = engine.Timestamp
	}
	if text, ok := values.Canonical(typ, v.Text); ok {
		return text
	}
	return v.Text
}
