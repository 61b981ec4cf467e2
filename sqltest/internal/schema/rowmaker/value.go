package rowmaker

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A kind is a family of types whose values are made up alike.
type kind int

const (
	otherKind kind = iota
	textKind
	integerKind
	decimalKind
	booleanKind
	dateKind
	timestampKind
	timeKind
	intervalKind
	uuidKind
	jsonKind
	bytesKind
	bitsKind
	enumKind
	arrayKind
	rangeKind
	compositeKind
	shapeKind
)

// kinds are by the name of a type, in any dialect.
var kinds = func() map[string]kind {
	byName := map[string]kind{}
	for k, names := range map[kind]string{
		textKind:      "text, character, character varying, bpchar, char, varchar, tinytext, mediumtext, longtext, citext, name",
		integerKind:   "integer, int, tinyint, smallint, mediumint, bigint, oid, year",
		decimalKind:   "numeric, decimal, real, float, double, double precision, money",
		booleanKind:   "boolean, bool",
		dateKind:      "date",
		timestampKind: "timestamp, timestamptz, timestamp with time zone, timestamp without time zone, datetime",
		timeKind:      "time, time with time zone, time without time zone",
		intervalKind:  "interval",
		uuidKind:      "uuid",
		jsonKind:      "json, jsonb",
		bytesKind:     "bytea, blob, tinyblob, mediumblob, longblob, binary, varbinary",
		bitsKind:      "bit, bit varying",
	} {
		for name := range strings.SplitSeq(names, ", ") {
			byName[name] = k
		}
	}
	return byName
}()

// forms are values of rarer types, in which # stands for a number below 255. The addresses are those set aside for documentation.
var forms = map[string]string{
	"inet": "192.0.2.#", "inet4": "192.0.2.#", "inet6": "2001:db8::#", "cidr": "192.0.2.#/32", "macaddr": "02:00:00:00:0#", "macaddr8": "02:00:00:00:00:00:0#",
	"point": "(#,0)", "line": "{1,1,#}", "lseg": "((0,0),(#,1))", "box": "((#,#),(#.5,#.5))", "path": "[(0,0),(#,1)]",
	"polygon": "((#,0),(#,1),(#.5,0))", "circle": "<(#,0),0.25>", "xml": "<some>#</some>", "hstore": "some=>#", "ltree": "some_#",
	"tsvector": "some#", "tsquery": "some#", "jsonpath": "$[#]", "pg_lsn": "0/#", `"char"`: "x", "geometry": "POINT(# 0)", "geography": "POINT(0.# 0)",
}

// shapes are MySQL's spatial types.
var shapes = map[string]string{
	"geometry": "POINT(# 0)", "point": "POINT(# 0)", "linestring": "LINESTRING(0 0,# 1)", "polygon": "POLYGON((0 0,# 0,0 1,0 0))",
	"multipoint": "MULTIPOINT(# 0)", "multilinestring": "MULTILINESTRING((0 0,# 1))", "multipolygon": "MULTIPOLYGON(((0 0,# 0,0 1,0 0)))",
	"geometrycollection": "GEOMETRYCOLLECTION(POINT(# 0))", "geomcollection": "GEOMETRYCOLLECTION(POINT(# 0))",
}

// firstDay is long past, and so plainly no real row's.
var firstDay = time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)

// keyOffset keeps a made-up key away from the small numbers that a test gives.
const keyOffset = 1000

// A slot is what a value is made up for: a column, or an item of one.
type slot struct {
	dialect dialect
	catalog.Type
	kind kind
	// column is the column's name, and isKey says that its values must differ.
	column string
	isKey  bool
}

func (s *Schema) slotOf(c *column) slot {
	return slot{dialect: s.dialect, Type: c.Type, kind: c.kind, column: c.Name, isKey: c.isUnique && !c.isNumbered()}
}

func (s slot) item(t catalog.Type) slot {
	return slot{dialect: s.dialect, Type: t, kind: s.dialect.kindOf(t), column: s.column}
}

// value returns the text of the slot's nth value, counted from 1.
func (s slot) value(n int) string {
	switch s.kind {
	case textKind, bytesKind:
		return s.text(n)
	case integerKind, decimalKind:
		return s.number(n)
	case booleanKind:
		return s.oneOf([]string{"0", "1"}, n)
	case enumKind:
		return s.oneOf(s.Labels, n)
	case dateKind, timestampKind:
		return s.instant(firstDay.AddDate(0, 0, (n-1)%10_000))
	case timeKind:
		return firstDay.Add(time.Duration(n) * time.Minute).Format(time.TimeOnly)
	case intervalKind:
		return fmt.Sprintf("%d minutes", n)
	case uuidKind:
		return madeUpUUID(n)
	case jsonKind:
		return s.json(n)
	case bitsKind:
		digits := strings.Repeat("0", s.Size) + strconv.FormatInt(int64(n), 2)
		return digits[len(digits)-max(s.Size, 1):]
	case arrayKind:
		return arrayOf(s.item(*s.Element).value(n))
	case rangeKind:
		return s.span(n)
	case compositeKind:
		return "(" + strings.Repeat(",", max(len(s.User.Fields)-1, 0)) + ")"
	case shapeKind:
		return fillIn(shapes[s.Name], n)
	default:
		return s.other(n)
	}
}

func (s slot) other(n int) string {
	switch {
	case forms[s.Name] != "":
		return fillIn(forms[s.Name], n)
	case s.Name == "vector" || s.Name == "halfvec":
		return "[" + strconv.Itoa(n) + strings.Repeat(",0", max(s.Size-1, 0)) + "]"
	case strings.HasPrefix(s.Name, "interval"): // of some fields only
		return fmt.Sprintf("%d years", n)
	}
	return strconv.Itoa(n)
}

func fillIn(form string, n int) string {
	if strings.HasPrefix(form, "02:") { // a MAC address ends in two bytes
		return fmt.Sprintf("%s%02x:%02x", strings.TrimSuffix(form, "0#"), n>>8&0xff, n&0xff)
	}
	return strings.ReplaceAll(form, "#", strconv.Itoa(1+(n-1)%254))
}

func madeUpUUID(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// oneOf returns the first of a few values, unless they must differ.
func (s slot) oneOf(values []string, n int) string {
	switch {
	case len(values) == 0:
		return ""
	case s.isKey:
		return values[(n-1)%len(values)]
	}
	return values[0]
}

// json is an object that any struct can be read from.
func (s slot) json(n int) string {
	if s.isKey {
		return fmt.Sprintf(`{"some": %d}`, n)
	}
	return "{}"
}

func (s slot) text(n int) string {
	for _, text := range []string{fmt.Sprintf("some-%s-%d", strings.ToLower(s.column), n), fmt.Sprintf("some-%d", n), fmt.Sprintf("x%d", n)} {
		// Not every character set has more than ASCII.
		if s.holds(text) && len(text) == utf8.RuneCountInString(text) {
			return text
		}
	}
	return letters(n, s.Size)
}

// letters spells n with the given number of them.
func letters(n, count int) string {
	out := make([]byte, count)
	for i, rest := count-1, n-1; i >= 0; i, rest = i-1, rest/26 {
		out[i] = byte('a' + rest%26)
	}
	return string(out)
}

func (s slot) holds(text string) bool { return s.Size == 0 || utf8.RuneCountInString(text) <= s.Size }

var integerBits = map[string]int32{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "integer": 32}

// limit is the least number that is too large for the slot.
func (s slot) limit() decimal.Decimal {
	switch bits := integerBits[s.Name]; {
	case s.kind == decimalKind && s.Size > 0:
		return decimal.New(1, int32(s.Size-s.Scale))
	case bits > 0 && s.Unsigned:
		return decimal.NewFromInt(1 << bits)
	case bits > 0:
		return decimal.NewFromInt(1 << (bits - 1))
	}
	return decimal.New(9, 18)
}

func (s slot) number(n int) string {
	if s.Name == "year" {
		return strconv.Itoa(firstDay.Year() + (n-1)%150)
	}
	limit := s.limit()
	if key := decimal.NewFromInt(int64(keyOffset + n)); s.isKey && key.LessThan(limit) {
		return key.String()
	}
	if whole := decimal.NewFromInt(int64(n)); whole.LessThan(limit) {
		return whole.String()
	}
	return decimal.New(int64(n), -int32(s.Scale)).Mod(limit).String()
}

// instant writes a time so that it does not depend on the session's zone.
func (s slot) instant(t time.Time) string {
	switch {
	case s.kind == dateKind:
		return t.Format(time.DateOnly)
	case s.Name == "timestamp with time zone":
		return t.UTC().Format(time.DateTime) + "+00:00"
	}
	return t.UTC().Format(time.DateTime)
}

// span returns a range that overlaps no other of the slot's.
func (s slot) span(n int) string {
	bound := s.item(catalog.Type{Name: rangeOf(s.Type)})
	text := fmt.Sprintf("[%q,%q)", bound.value(n), bound.value(n+1))
	if bound.kind == textKind {
		text = fmt.Sprintf("[%q,%[1]q]", bound.value(n))
	}
	if strings.HasSuffix(s.Name, "multirange") {
		return "{" + text + "}"
	}
	return text
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func arrayOf(items ...string) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = `"` + arrayEscapes.Replace(item) + `"`
	}
	return "{" + strings.Join(quoted, ",") + "}"
}
