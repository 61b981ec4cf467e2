package govalue

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Column says how the cells of a result's column become values. Every engine on a
// server goes through it, so that a value compares the same whichever driver has read it.
type Column struct {
	// Scale is MySQL's number of digits after the point, of a number or a time.
	Scale int64
	// DropsZerosSign says that the server prints a negative zero as "0", as MariaDB does.
	DropsZerosSign bool

	dialect engine.Dialect
	name    string
	kind    engine.Kind
	typ     engine.Type
	// element is set for an array.
	element *Column
}

var (
	everywhere = []engine.Dialect{engine.StandardSQL, engine.PostgreSQL, engine.MySQL}
	postgres   = []engine.Dialect{engine.PostgreSQL}
	mysql      = []engine.Dialect{engine.MySQL}
)

// types has those that are more than plain text, by the names that drivers give. The first row that fits holds.
// SQLite has no row, since its values have their own kinds whatever the column's type.
var types = []struct {
	dialects []engine.Dialect
	names    string
	kind     engine.Kind
	typ      engine.Type
}{
	{postgres, "BOOL", engine.Bool, engine.Untyped},
	{postgres, "OID", engine.Int, engine.Untyped},
	{postgres, "BYTEA", engine.Blob, engine.Hex},
	{postgres, "TIMESTAMP DATE", engine.Text, engine.LocalTimestamp},
	{postgres, "TIMETZ", engine.Text, engine.TimeOfDay},
	{postgres, "JSON JSONB", engine.Text, engine.JSON},
	{postgres, "INET CIDR", engine.Text, engine.Network},
	{postgres, "MACADDR CITEXT", engine.Text, engine.Caseless},
	{postgres, "MONEY", engine.Text, engine.Money},
	{mysql, "JSON", engine.Text, engine.JSON},
	{mysql, "YEAR", engine.Int, engine.Untyped},
	{mysql, "BIT", engine.Blob, engine.Bits},
	{mysql, "GEOMETRY", engine.Blob, engine.Untyped},
	{everywhere, "INT INTEGER TINYINT SMALLINT MEDIUMINT BIGINT INT2 INT4 INT8", engine.Int, engine.Untyped},
	{everywhere, "DECIMAL NUMERIC NUMBER", engine.Decimal, engine.Untyped},
	{everywhere, "FLOAT DOUBLE REAL FLOAT4 FLOAT8", engine.Real, engine.Untyped},
	{everywhere, "DATE DATETIME TIMESTAMP TIMESTAMPTZ", engine.Text, engine.Timestamp},
	{everywhere, "TIME", engine.Text, engine.TimeOfDay},
	{everywhere, "INTERVAL", engine.Text, engine.Interval},
	{everywhere, "UUID", engine.Text, engine.UUID},
	{everywhere, "BPCHAR", engine.Text, engine.Padded},
	{everywhere, "BYTEA", engine.Blob, engine.Untyped},
}

type typeName struct {
	dialect engine.Dialect
	name    string
}

var typesByName = func() map[typeName]Column {
	byName := map[typeName]Column{}
	for _, t := range slices.Backward(types) {
		for _, dialect := range t.dialects {
			for name := range strings.FieldsSeq(t.names) {
				byName[typeName{dialect, name}] = Column{kind: t.kind, typ: t.typ}
			}
		}
	}
	return byName
}()

// ColumnOf returns the column of a type such as "timestamp", "UNSIGNED INT", "DECIMAL(8,2)" or, for an array, "_int4".
func ColumnOf(dialect engine.Dialect, name string) Column {
	name, _, _ = strings.Cut(strings.TrimPrefix(strings.ToUpper(name), "UNSIGNED "), "(")
	// Boxes are parted by semicolons.
	if element, isArray := strings.CutPrefix(name, "_"); isArray && dialect == engine.PostgreSQL && element != "BOX" {
		return arrayOf(ColumnOf(dialect, element))
	}
	c, known := typesByName[typeName{dialect, name}]
	switch {
	case known:
	case strings.HasSuffix(name, "BLOB"), strings.HasSuffix(name, "BINARY"):
		c.kind = engine.Blob
	default:
		c.kind = engine.Text
	}
	c.dialect, c.name, c.Scale = dialect, name, noFixedScale
	return c
}

// FromText gives a cell its kind. Its text stays the server's.
func (c *Column) FromText(text string) engine.Value {
	v := engine.Value{Kind: c.kind, Type: c.typ}
	var err error
	switch {
	case c.kind == engine.Bool && text == "t":
		v.Int = 1
	case c.kind == engine.Int:
		v.Int, err = strconv.ParseInt(text, 10, 64)
		if errors.Is(err, strconv.ErrRange) {
			return engine.Value{Kind: engine.Decimal, Type: engine.Unsigned, Text: text}
		}
	case c.kind == engine.Real:
		v.Real, err = strconv.ParseFloat(text, 64)
	case c.kind == engine.Decimal && c.dialect == engine.StandardSQL:
		_, err = strconv.ParseFloat(text, 64)
	case c.typ == engine.Hex && !strings.HasPrefix(text, `\x`): // a case has set bytea_output
		v.Type = engine.Untyped
	case c.typ == engine.JSON && c.dialect == engine.PostgreSQL:
		v = jsonValue(text)
	case c.element != nil && strings.HasPrefix(text, "{"):
		v, _ = c.element.cutArray(text)
	}
	if err != nil {
		return Text(text)
	}
	v.Text = text
	return v
}

// FromDriver converts what a driver of database/sql gives. What that has parsed is printed again as the server prints it.
func (c *Column) FromDriver(cell any) engine.Value {
	switch v := cell.(type) {
	case nil:
		return engine.Value{}
	case string:
		if c.kind == engine.Blob {
			return Text(v) // the driver has said that it is none
		}
		return c.FromText(v)
	case []byte:
		if c.typ == engine.Hex {
			return c.FromText(`\x` + hex.EncodeToString(v))
		}
		return c.FromText(string(v))
	case bool:
		return c.boolean(v)
	case int64:
		if c.name == "YEAR" {
			return engine.Value{Kind: engine.Int, Int: v, Text: fmt.Sprintf("%04d", v)}
		}
		return Int(v)
	case float32:
		return c.real(float64(v), 32)
	case float64:
		return c.real(v, 64)
	case time.Time:
		return engine.Value{Kind: engine.Text, Type: cmp.Or(c.typ, engine.Timestamp), Text: c.timeText(v)}
	}
	text := fmt.Sprint(cell)
	if n, ok := cell.(uint64); ok && c.dialect == engine.MySQL {
		return engine.Value{Kind: engine.Decimal, Type: engine.Unsigned, Text: strconv.FormatUint(n, 10)}
	}
	if v := reflect.ValueOf(cell); v.CanInt() || v.CanUint() {
		return (&Column{kind: engine.Int}).FromText(text)
	}
	return c.FromText(text)
}

func (c *Column) boolean(b bool) engine.Value {
	switch c.dialect {
	case engine.PostgreSQL:
		return Bool(b, "t", "f")
	case engine.SQLite, engine.MySQL:
		return Bool(b, "1", "0")
	default:
		return Bool(b, "true", "false")
	}
}

// real reads the number back from its text, so that a 32-bit 0.1 equals 0.1.
func (c *Column) real(x float64, bits int) engine.Value {
	var text string
	if c.dialect == engine.MySQL {
		text = c.mysqlReal(x, bits)
	} else {
		text = c.postgresReal(x, bits)
	}
	printed, _ := strconv.ParseFloat(text, 64)
	return engine.Value{Kind: engine.Real, Real: printed, Text: text}
}

const (
	clock        = "15:04:05.999999999"
	dateAndClock = time.DateOnly + " " + clock
)

func (c *Column) timeText(t time.Time) string {
	switch {
	case c.dialect == engine.PostgreSQL:
		return c.postgresTime(t)
	case c.dialect == engine.MySQL:
		return c.mysqlTime(t)
	case c.name == "DATE" && t.Format(clock) == "00:00:00":
		return t.Format(time.DateOnly)
	case c.name == "TIME":
		return t.Format(clock)
	}
	return t.UTC().Format(dateAndClock)
}
