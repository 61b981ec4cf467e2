package govalue

import (
	"bytes"
	"database/sql/driver"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

// FromGo converts a value of a test's. What database/sql does not take is a text if it can spell itself, bytes, a list, or else JSON.
func FromGo(value any) (engine.Value, error) {
	switch v := value.(type) {
	case json.RawMessage:
		if v == nil {
			return engine.Value{}, nil
		}
		return Text(string(v)), nil
	case net.IP: // a slice, which would go as its bytes
		if v != nil {
			return Text(v.String()), nil
		}
	case uint64:
		return engine.Value{Kind: engine.Decimal, Type: engine.Unsigned, Text: strconv.FormatUint(v, 10)}, nil
	case time.Duration:
		return engine.Value{}, fmt.Errorf("a time.Duration has no one meaning in SQL; give a number, or a text such as %q", "90 seconds")
	}
	plain, err := driver.DefaultParameterConverter.ConvertValue(value)
	if _, isValuer := value.(driver.Valuer); err != nil && !isValuer {
		return fromNested(value)
	}
	switch v := plain.(type) {
	case bool:
		return Bool(v, "true", "false"), nil
	case int64:
		return Int(v), nil
	case float64:
		return engine.Value{Kind: engine.Real, Real: v, Text: strconv.FormatFloat(v, 'f', -1, 64)}, nil
	case string:
		return Text(v), nil
	case []byte:
		if v != nil {
			return engine.Value{Kind: engine.Blob, Text: string(v)}, nil
		}
	case time.Time:
		return Text(v.Format(time.RFC3339Nano)), nil
	}
	return engine.Value{}, err
}

func fromNested(value any) (engine.Value, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return engine.Value{}, err
	}
	nested := engine.Value{Kind: engine.Map, Text: strings.TrimSpace(text.String())}
	items := reflect.Indirect(reflect.ValueOf(value))
	var word string
	switch {
	case nested.Text == "null":
		return engine.Value{}, nil
	case json.Unmarshal(text.Bytes(), &word) == nil: // it spells itself, as a netip.Addr does
		return Text(word), nil
	case items.Kind() == reflect.Array && items.Type().Elem() == reflect.TypeFor[byte](): // a hash, or a UUID
		data := make([]byte, items.Len())
		reflect.Copy(reflect.ValueOf(data), items)
		return FromGo(data)
	case items.Kind() != reflect.Slice && items.Kind() != reflect.Array:
		return nested, nil
	}
	nested.Kind = engine.List
	for i := range items.Len() {
		item, err := FromGo(items.Index(i).Interface())
		if err != nil {
			return engine.Value{}, err
		}
		nested.List = append(nested.List, item)
	}
	return nested, nil
}

// ToGo returns a stored value as a driver would give it. An array, JSON and a decimal are their text.
func ToGo(dialect engine.Dialect, v engine.Value) any {
	switch v.Type {
	case engine.JSON:
		return v.Text
	case engine.Hex:
		if data, err := hex.DecodeString(strings.TrimPrefix(v.Text, `\x`)); err == nil {
			return data
		}
	case engine.Timestamp, engine.LocalTimestamp:
		// SQLite stores the text, and only the same text would find it again.
		if t, ok := timetext.Parse(v.Text); ok && dialect != engine.SQLite {
			return t.UTC()
		}
	default:
	}
	return Arg(v)
}
