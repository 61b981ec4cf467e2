package sqldb

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
)

// value converts what a driver gave for a column of the named type.
func value(dialect engine.Dialect, typeName string, cell any) engine.Value {
	typeName, _, _ = strings.Cut(strings.ToUpper(typeName), "(")
	switch v := cell.(type) {
	case nil:
		return engine.Value{}
	case bool:
		return boolean(dialect, v)
	case float32:
		return floating(dialect, float64(v), 32)
	case float64:
		return floating(dialect, v, 64)
	case time.Time:
		return engine.Value{Kind: engine.Text, Type: cmp.Or(types[typeName], engine.Timestamp), Text: timeText(dialect, typeName, v)}
	case []byte:
		if dialect == engine.MySQL && typeName == "BIT" {
			return engine.Value{Kind: engine.Blob, Type: engine.Bits, Text: string(v)}
		}
		if dialect == engine.SQLite || isBinary(typeName) {
			return blob(dialect, v)
		}
		return fromText(dialect, typeName, string(v))
	}
	if v := reflect.ValueOf(cell); v.CanInt() || v.CanUint() {
		return fromText(engine.StandardSQL, "INT", fmt.Sprint(cell))
	}
	return fromText(dialect, typeName, fmt.Sprint(cell))
}

func boolean(dialect engine.Dialect, b bool) engine.Value {
	switch dialect {
	case engine.PostgreSQL:
		return govalue.Bool(b, "t", "f")
	case engine.SQLite, engine.MySQL:
		return govalue.Bool(b, "1", "0")
	default:
		return govalue.Bool(b, "true", "false")
	}
}

func floating(dialect engine.Dialect, f float64, bits int) engine.Value {
	if dialect == engine.SQLite {
		return sqlitefamily.Real(f)
	}
	format := byte('f')
	if size := math.Abs(f); size >= 1e15 || size < 1e-4 && f != 0 {
		format = 'e'
	}
	text := strconv.FormatFloat(f, format, -1, bits)
	f, _ = strconv.ParseFloat(text, 64) // so that a float32 of 0.1 equals 0.1
	return engine.Value{Kind: engine.Real, Real: f, Text: text}
}

func timeText(dialect engine.Dialect, typeName string, t time.Time) string {
	const full = "2006-01-02 15:04:05.999999999"
	switch {
	case typeName == "DATE" && t.Format("15:04:05.999999999") == "00:00:00":
		return t.Format(time.DateOnly)
	case typeName == "TIME":
		return t.Format("15:04:05.999999999")
	case typeName == "TIMESTAMPTZ" && dialect == engine.PostgreSQL:
		return t.UTC().Format(full + "-07")
	}
	return t.UTC().Format(full)
}

func isBinary(typeName string) bool {
	return strings.HasSuffix(typeName, "BLOB") || strings.HasSuffix(typeName, "BINARY") || typeName == "BYTEA"
}

func blob(dialect engine.Dialect, data []byte) engine.Value {
	if dialect == engine.PostgreSQL {
		return engine.Value{Kind: engine.Blob, Type: engine.Hex, Text: fmt.Sprintf(`\x%x`, data)}
	}
	return engine.Value{Kind: engine.Blob, Text: string(data)}
}

var types = map[string]engine.Type{
	"DATE": engine.Timestamp, "DATETIME": engine.Timestamp, "TIMESTAMP": engine.Timestamp, "TIMESTAMPTZ": engine.Timestamp,
	"TIME": engine.TimeOfDay, "INTERVAL": engine.Interval, "UUID": engine.UUID, "BPCHAR": engine.Padded,
}

// fromText finds the kind of a value that came as text, as numbers do from many servers.
func fromText(dialect engine.Dialect, typeName, text string) engine.Value {
	if dialect == engine.SQLite { // there, a column's type says nothing about the kind of its values
		return sqlitefamily.Text(text, func() string { return typeName })
	}
	v := engine.Value{Kind: engine.Text, Type: types[typeName], Text: text}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return v
	}
	switch strings.TrimPrefix(typeName, "UNSIGNED ") {
	case "INT", "INTEGER", "TINYINT", "SMALLINT", "MEDIUMINT", "BIGINT", "INT2", "INT4", "INT8":
		v.Kind = engine.Decimal // if it is too large
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			v.Kind, v.Int = engine.Int, n
		}
	case "DECIMAL", "NUMERIC", "NUMBER":
		v.Kind = engine.Decimal
	case "FLOAT", "DOUBLE", "REAL", "FLOAT4", "FLOAT8":
		v.Kind, v.Real = engine.Real, f
	}
	return v
}
