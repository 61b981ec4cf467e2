package govalue

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// FirstUserOID is the lowest OID that PostgreSQL gives to what a user makes.
const FirstUserOID = 16384

// NamesThatPgxLacks are those of built-in types that pgx, or an older version of it, knows only by their OIDs.
var NamesThatPgxLacks = map[uint32]string{790: "money", 791: "_money", 1266: "timetz", 1270: "_timetz"}

// UserColumn asks PostgreSQL for an enum, a domain, the type of an extension, or an array of one.
func UserColumn(query func(sql string) ([][]string, error), oid uint32) (Column, error) {
	rows, err := query(fmt.Sprintf(`SELECT typbasetype::int8, CASE WHEN typcategory = 'A' AND typdelim = ',' THEN typelem::int8 ELSE 0 END, typname::text
		FROM pg_catalog.pg_type WHERE oid = %d`, oid))
	if err != nil {
		// As text, since this is no rejection of the case's SQL.
		return ColumnOf(engine.PostgreSQL, "text"), fmt.Errorf("looking up the type of a column: %s", err.Error())
	}
	if len(rows) == 0 { // the statement has dropped it
		return ColumnOf(engine.PostgreSQL, "text"), nil
	}
	base, _ := strconv.ParseUint(rows[0][0], 10, 32)
	element, _ := strconv.ParseUint(rows[0][1], 10, 32)
	switch name := rows[0][2]; {
	case base != 0:
		return UserColumn(query, uint32(base))
	case element != 0:
		c, err := UserColumn(query, uint32(element))
		return arrayOf(c), err
	case oid < FirstUserOID, name == "citext":
		return ColumnOf(engine.PostgreSQL, name), nil
	}
	return ColumnOf(engine.PostgreSQL, "text"), nil
}

func arrayOf(element Column) Column {
	return Column{dialect: engine.PostgreSQL, kind: engine.Text, element: &element}
}

// postgresReal serves other databases too, whose way to print is not known.
func (c *Column) postgresReal(x float64, bits int) string {
	longest := 1e15
	if c.dialect == engine.PostgreSQL && c.name == "FLOAT4" {
		// Drivers widen it to 64 bits.
		bits, longest = 32, 1e6
	}
	switch size := math.Abs(x); {
	case math.IsInf(x, 0) && c.dialect == engine.PostgreSQL:
		return strings.TrimPrefix(strconv.FormatFloat(x, 'f', -1, 64), "+") + "inity"
	case size >= longest, x != 0 && size < 1e-4 && float32(size) != 1e-4:
		return strconv.FormatFloat(x, 'e', -1, bits)
	}
	return strconv.FormatFloat(x, 'f', -1, bits)
}

// postgresTime prints an instant in UTC, since a driver does not tell the session's zone.
func (c *Column) postgresTime(t time.Time) string {
	layout := dateAndClock
	switch c.name {
	case "TIME", "TIMETZ":
		text := t.Format(clock)
		if t.Year() == 0 && t.Day() == 2 { // lib/pq's form of the day's end
			text = "24:00:00"
		}
		if c.name == "TIMETZ" {
			text += strings.TrimSuffix(t.Format("-07:00"), ":00")
		}
		return text
	case "DATE":
		layout = time.DateOnly
	case "TIMESTAMPTZ":
		t, layout = t.UTC(), layout+"-07"
	}
	if t.Year() < 1 {
		return fmt.Sprintf("%04d%s BC", 1-t.Year(), t.Format(strings.TrimPrefix(layout, "2006")))
	}
	return t.Format(layout)
}

// cutArray reads the array of c that text starts with, as the server prints it.
func (c *Column) cutArray(text string) (list engine.Value, rest string) {
	list = engine.Value{Kind: engine.List, List: []engine.Value{}}
	for rest = text[1:]; rest != "" && rest[0] != '}'; rest = strings.TrimPrefix(rest, ",") {
		var item engine.Value
		switch rest[0] {
		case '{':
			item, rest = c.cutArray(rest)
		case '"':
			var quoted string
			quoted, rest = cutQuoted(rest)
			item = c.FromText(quoted)
		default:
			end := strings.IndexAny(rest+"}", ",}")
			if rest[:end] != "NULL" {
				item = c.FromText(rest[:end])
			}
			rest = rest[end:]
		}
		list.List = append(list.List, item)
	}
	rest = strings.TrimPrefix(rest, "}")
	list.Text = text[:len(text)-len(rest)]
	return list, rest
}

func cutQuoted(text string) (content, rest string) {
	var b strings.Builder
	i := 1
	for ; i < len(text)-1 && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
		b.WriteByte(text[i])
	}
	return b.String(), text[min(i+1, len(text)):]
}

// jsonValue leaves a scalar as text: JSON's null is not SQL's.
func jsonValue(text string) engine.Value {
	v := decodeJSON(json.RawMessage(strings.TrimSpace(text)))
	if v.Kind != engine.List && v.Kind != engine.Map {
		v = engine.Value{Kind: engine.Text}
	}
	v.Type = engine.JSON
	return v
}

func decodeJSON(raw json.RawMessage) engine.Value {
	v := engine.Value{Kind: engine.Text, Text: string(raw)}
	var items []json.RawMessage
	var entries map[string]json.RawMessage
	var err error
	switch {
	case v.Text == "null":
		return engine.Value{}
	case v.Text == "true":
		v.Kind, v.Int = engine.Bool, 1
	case v.Text == "false":
		v.Kind = engine.Bool
	case strings.HasPrefix(v.Text, `"`):
		_ = json.Unmarshal(raw, &v.Text)
	case strings.HasPrefix(v.Text, "[") && json.Unmarshal(raw, &items) == nil:
		v.Kind, v.List = engine.List, make([]engine.Value, len(items))
		for i, item := range items {
			v.List[i] = decodeJSON(item)
		}
	case strings.HasPrefix(v.Text, "{") && json.Unmarshal(raw, &entries) == nil:
		v.Kind, v.Map = engine.Map, make(map[string]engine.Value, len(entries))
		for key, entry := range entries {
			v.Map[key] = decodeJSON(entry)
		}
	default:
		v.Kind = engine.Int
		v.Int, err = strconv.ParseInt(v.Text, 10, 64)
		if err != nil {
			v.Kind, v.Int = engine.Decimal, 0
		}
	}
	return v
}
