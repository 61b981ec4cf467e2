package values

import (
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// FromJSON returns what text holds as JSON, or else text.
func FromJSON(text engine.Value) engine.Value {
	decoder := json.NewDecoder(strings.NewReader(text.Text))
	decoder.UseNumber()
	var decoded any
	if !json.Valid([]byte(text.Text)) || decoder.Decode(&decoded) != nil {
		return text
	}
	return FromGo(decoded)
}

// FromGo converts what JSON decodes to, and what expressions give.
func FromGo(x any) engine.Value {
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
	case engine.Value:
		return x
	case *big.Rat:
		const shown = 40 // of a fraction that does not end
		places, ends := x.FloatPrec()
		if !ends {
			places += shown
		}
		return engine.Value{Kind: engine.Decimal, Text: x.FloatString(places)}
	case time.Time:
		return engine.Value{Kind: engine.Text, Type: engine.Timestamp, Text: x.UTC().Format(time.RFC3339Nano)}
	case time.Duration:
		return engine.Value{Kind: engine.Text, Type: engine.Interval, Text: decimal.New(int64(x), -9).String() + "s"}
	case json.Number:
		if n, err := x.Int64(); err == nil {
			return FromGo(n)
		}
		return engine.Value{Kind: engine.Decimal, Text: x.String()}
	case []any:
		v := engine.Value{Kind: engine.List}
		for _, item := range x {
			v.List = append(v.List, FromGo(item))
		}
		return v
	case map[string]any:
		v := engine.Value{Kind: engine.Map, Map: map[string]engine.Value{}}
		for key, item := range x {
			v.Map[key] = FromGo(item)
		}
		return v
	}
	return engine.Value{Kind: engine.Text, Text: fmt.Sprint(x)}
}
