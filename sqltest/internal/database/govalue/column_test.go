package govalue

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func TestValuesOfDrivers(t *testing.T) {
	noon := time.Date(2024, 3, 1, 13, 0, 0, 0, time.FixedZone("", 3600))
	text := func(typ engine.Type, text string) engine.Value {
		return engine.Value{Kind: engine.Text, Type: typ, Text: text}
	}
	large := engine.Value{Kind: engine.Decimal, Type: engine.Unsigned, Text: "18446744073709551615"}
	for _, c := range []struct {
		dialect  engine.Dialect
		typeName string
		cell     any
		want     engine.Value
	}{
		{engine.MySQL, "UNSIGNED BIGINT", uint64(math.MaxUint64), large},
		{engine.MySQL, "UNSIGNED BIGINT", []byte(large.Text), large},
		{engine.MySQL, "INT", []byte("7"), Int(7)},
		{engine.MySQL, "YEAR", int64(0), engine.Value{Kind: engine.Int, Text: "0000"}},
		{engine.MySQL, "VARCHAR", []byte("7"), Text("7")},
		{engine.MySQL, "VARBINARY", []byte("7"), engine.Value{Kind: engine.Blob, Text: "7"}},
		{engine.MySQL, "FLOAT", float32(0.1), engine.Value{Kind: engine.Real, Real: 0.1, Text: "0.1"}},
		{engine.MySQL, "JSON", []byte("[1]"), text(engine.JSON, "[1]")},
		{engine.MySQL, "DATETIME", noon, text(engine.Timestamp, "2024-03-01 13:00:00")},
		{engine.MySQL, "DATE", time.Time{}, text(engine.Timestamp, "0000-00-00")},
		{engine.StandardSQL, "decimal(4,2)", "1.50", engine.Value{Kind: engine.Decimal, Text: "1.50"}},
		{engine.StandardSQL, "NUMBER", "many", Text("many")},
		{engine.StandardSQL, "INT", "many", Text("many")},
		{engine.StandardSQL, "BIT", "1", Text("1")},
		{engine.StandardSQL, "", int32(3), Int(3)},
		{engine.StandardSQL, "", true, Bool(true, "true", "")},
		{engine.StandardSQL, "", 1e6, engine.Value{Kind: engine.Real, Real: 1e6, Text: "1000000"}},
		{engine.StandardSQL, "", noon, text(engine.Timestamp, "2024-03-01 12:00:00")},
		{engine.PostgreSQL, "BOOL", true, Bool(true, "t", "")},
		{engine.PostgreSQL, "TIMESTAMPTZ", noon, text(engine.Timestamp, "2024-03-01 12:00:00+00")},
		{engine.PostgreSQL, "DATE", noon, text(engine.LocalTimestamp, "2024-03-01")},
		// These are as lib/pq gives them.
		{engine.PostgreSQL, "TIMETZ", noon, text(engine.TimeOfDay, "13:00:00+01")},
		{engine.PostgreSQL, "TIME", time.Date(0, 1, 2, 0, 0, 0, 0, time.UTC), text(engine.TimeOfDay, "24:00:00")},
		{engine.PostgreSQL, "_INT4", []byte("{1,NULL}"), engine.Value{Kind: engine.List, Text: "{1,NULL}", List: []engine.Value{Int(1), {}}}},
		{engine.PostgreSQL, "JSONB", []byte("null"), text(engine.JSON, "null")},
		{engine.PostgreSQL, "", []byte("happy"), Text("happy")},
	} {
		column := ColumnOf(c.dialect, c.typeName)
		assert.Equal(t, c.want, column.FromDriver(c.cell), "%s %v", c.typeName, c.cell)
	}
}
