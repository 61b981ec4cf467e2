package mockreply

import (
	"database/sql/driver"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

func parseTime(text string) (time.Time, bool) {
	t, ok := timetext.Parse(text)
	return t.UTC(), ok
}

func isNull(v engine.Value) bool {
	return v.Kind == engine.Null || v.Kind == model.Wildcard && v.Text == "<null>"
}

// timeRule reports whether a driver would give the column's dates as time.Time.
// A test holds them as text, and so cannot say.
func (a *Answer) timeRule(column string, times []string) bool {
	if a.dialect != engine.SQLite || slices.Contains(times, column) {
		return true
	}
	// SQLite's drivers go by the declared type.
	scripts := a.file.Migrations.Scripts()
	for _, level := range a.node.Path() {
		for _, step := range level.Setups {
			scripts = append(scripts, step.SQL)
		}
	}
	for _, script := range scripts {
		var previous sqltext.Token
		for t := range sqltext.Tokens(a.dialect, script) {
			if t.IsAny("date", "datetime", "timestamp") && strings.EqualFold(sqltext.Unquote(a.dialect, previous), column) {
				return true
			}
			previous = t
		}
	}
	return false
}

// cell returns a stated value as the dialect's drivers give it.
func cell(v engine.Value, dialect engine.Dialect, asTime bool) (driver.Value, error) {
	if isNull(v) {
		return govalue.Arg(engine.Value{}), nil
	}
	if err := checkStated(v); err != nil {
		return nil, err
	}
	switch v.Kind {
	case engine.Real:
		// Only a decimal has such digits, and drivers give those as text.
		if model.OutgrowsReal(v) && dialect != engine.SQLite {
			return model.Literal(v), nil
		}
	case engine.Bool:
		if dialect == engine.SQLite || dialect == engine.MySQL {
			return v.Int, nil
		}
	case engine.List, engine.Map:
		if v.Kind == engine.List && dialect == engine.PostgreSQL {
			return nil, errors.New(`a list may be an array or JSON; write the server's text for it, such as "{1,2}" or "[1, 2]"`)
		}
		if dialect != engine.SQLite {
			return []byte(v.Text), nil
		}
	case engine.Text:
		if t, ok := parseTime(v.Text); ok && asTime {
			return t, nil
		}
		if digits, ok := strings.CutPrefix(v.Text, `\x`); ok && dialect == engine.PostgreSQL {
			if data, err := hex.DecodeString(digits); err == nil {
				return data, nil
			}
		}
		isJSON := strings.IndexAny(v.Text, "[{") == 0 && json.Valid([]byte(v.Text))
		if dialect == engine.MySQL || dialect == engine.PostgreSQL && isJSON {
			return []byte(v.Text), nil
		}
	default:
	}
	return govalue.Arg(v), nil
}

// sameArgument reports whether the database would take got as it took the test's value.
func sameArgument(want engine.Value, got driver.Value, dialect engine.Dialect) bool {
	if data, ok := got.([]byte); ok && data == nil {
		got = nil
	} else if ok {
		if dialect == engine.PostgreSQL && want.Text == `\x`+hex.EncodeToString(data) {
			return true
		}
		// To SQLite a blob never equals a text, but a test has no other way to write one.
		got = string(data)
	}
	isNumber := want.Kind == engine.Int || want.Kind == engine.Real
	hasBooleans := dialect == engine.PostgreSQL
	switch g := got.(type) {
	case nil:
		return want.Kind == engine.Null
	case bool:
		return (want.Kind == engine.Bool || want.Kind == engine.Int && !hasBooleans) && want.Int == govalue.Bool(g, "", "").Int
	case int64:
		return (want.Kind == engine.Int || want.Kind == engine.Bool && !hasBooleans) && want.Int == g ||
			want.Kind == engine.Real && big.NewFloat(want.Real).Cmp(new(big.Float).SetInt64(g)) == 0
	case float64:
		return want.Kind == engine.Real && want.Real == g || want.Kind == engine.Int && float64(want.Int) == g && int64(g) == want.Int
	case time.Time:
		t, ok := parseTime(want.Text)
		return ok && t.Equal(g)
	case string:
		switch {
		case want.Kind == engine.List || want.Kind == engine.Map:
			return sameJSON(want.Text, g) || dialect == engine.PostgreSQL && want.Kind == engine.List && g == arrayText(want)
		case isNumber && dialect != engine.SQLite:
			// Decimal types reach a driver as text.
			a, ok := new(big.Rat).SetString(g)
			b, _ := new(big.Rat).SetString(want.Text)
			return ok && b != nil && a.Cmp(b) == 0
		}
		return want.Kind == engine.Text && want.Text == g
	}
	// Only pgx takes slices and maps as they are.
	text, err := json.Marshal(got)
	return err == nil && dialect == engine.PostgreSQL && (want.Kind == engine.List || want.Kind == engine.Map) && sameJSON(want.Text, string(text))
}

func sameJSON(a, b string) bool {
	decode := func(text string) (v any) {
		d := json.NewDecoder(strings.NewReader(text))
		d.UseNumber()
		_ = d.Decode(&v) // b is checked below, and a is our own
		return v
	}
	return json.Valid([]byte(b)) && reflect.DeepEqual(decode(a), decode(b))
}

var arrayEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// arrayText returns a list as pq.Array sends it.
func arrayText(v engine.Value) string {
	switch v.Kind {
	case engine.Null:
		return "NULL"
	case engine.Bool:
		return v.Text[:1]
	case engine.Text:
		return `"` + arrayEscaper.Replace(v.Text) + `"`
	case engine.List:
		items := make([]string, len(v.List))
		for i, item := range v.List {
			items[i] = arrayText(item)
		}
		return "{" + strings.Join(items, ",") + "}"
	default:
		return v.Text
	}
}

func show(v driver.Value) string {
	switch v.(type) {
	case nil:
		return "null"
	case string, []byte:
		return source.Shorten(fmt.Sprintf("%q", v), 200)
	}
	return source.Shorten(fmt.Sprint(v), 200)
}

// checkStated refuses a value that only a real run knows.
func checkStated(v engine.Value) error {
	for _, kind := range []engine.Kind{model.Wildcard, model.KeptColumn} {
		if open, ok := model.Find(v, kind); ok {
			return fmt.Errorf("%s does not say what the value is; write the value itself", open.Text)
		}
	}
	return nil
}
