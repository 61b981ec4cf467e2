package values

import (
	"encoding/hex"
	"encoding/json"
	"math/big"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

// SameText compares a string of a source with a value, as the value's type would read it.
func SameText(want, got engine.Value, opts Options) bool {
	switch got.Kind {
	case engine.Null, engine.Bool, engine.Int:
		return false
	case engine.Real:
		// NaN and the infinities have no other spelling.
		return !hasLiteral(got) && want.Text == got.Text
	case engine.Decimal:
		return want.Text == got.Text || Equal(engine.Value{Kind: engine.Decimal, Text: want.Text}, got, opts)
	case engine.Blob:
		if n := Scalar(got); n.Kind == engine.Decimal && want.Text == n.Text {
			return true // a BIT that is too large for a literal
		}
		return want.Text == got.Text || sameBytes(want, BytesOf(got))
	}
	switch {
	case got.Kind != engine.Text && opts.Dialect == engine.Cypher:
		return false
	case want.Text == got.Text:
		// A server's text form is a fair way to write any value, an array too.
		return true
	case got.Type == engine.JSON:
		return Equal(FromJSON(want), FromJSON(engine.Value{Text: got.Text}), Options{Dialect: engine.Cypher})
	case got.Type == engine.Untyped && opts.Dialect == engine.SQLite:
		a, b, ok := Instants(want.Text, got.Text)
		return ok && a.Equal(b)
	}
	a, aIsValid := Canonical(got.Type, want.Text)
	b, bIsValid := Canonical(got.Type, got.Text)
	return aIsValid && bIsValid && a == b
}

// Canonical returns a spelling that all equal values of a type share.
func Canonical(typ engine.Type, text string) (string, bool) {
	switch typ {
	case engine.Timestamp, engine.LocalTimestamp:
		t, ok := Instant(typ, text)
		return t.Format(time.RFC3339Nano), ok
	case engine.Network:
		if address, err := netip.ParseAddr(text); err == nil {
			return netip.PrefixFrom(address, address.BitLen()).String(), true
		}
		prefix, err := netip.ParsePrefix(text)
		return prefix.String(), err == nil
	case engine.Interval, engine.TimeOfDay:
		// PostgreSQL takes two times of day for equal only if their zones are.
		if t, ok := timetext.Parse("2000-01-01 " + text); ok && strings.ContainsAny(text, "+-Z") {
			return t.Format("15:04:05.999999999-07:00:00"), true
		}
		seconds, ok := timetext.Seconds(text)
		return seconds.String(), ok
	case engine.UUID:
		return strings.ToLower(strings.ReplaceAll(text, "-", "")), true
	case engine.Caseless:
		return strings.ToLower(text), true
	case engine.Padded:
		return strings.TrimRight(text, " "), true
	}
	return text, true
}

// Instant reads text as a timestamp of a type would.
func Instant(typ engine.Type, text string) (time.Time, bool) {
	t, ok := timetext.Parse(text)
	if typ == engine.LocalTimestamp {
		t = timetext.WallClock(t)
	}
	return t.UTC(), ok
}

// Instants reads two texts as times, where no type says that they are. RFC 3339 on one side does.
func Instants(a, b string) (time.Time, time.Time, bool) {
	_, aIsMarked := timetext.ParseRFC3339(a)
	_, bIsMarked := timetext.ParseRFC3339(b)
	if !aIsMarked && !bIsMarked {
		return time.Time{}, time.Time{}, false
	}
	first, firstOK := timetext.Parse(a)
	second, secondOK := timetext.Parse(b)
	return first, second, firstOK && secondOK
}

// dollars is how money prints in the locales C and en_US. In another it stays text.
var dollars = regexp.MustCompile(`^-?\$[\d,]+\.\d\d$`)

// Scalar returns the number or boolean that a BIT, money or a JSON value stands for, or else v.
func Scalar(v engine.Value) engine.Value {
	switch {
	case v.Type == engine.Bits:
		digits := new(big.Int).SetBytes([]byte(v.Text)).String()
		n := FromGo(json.Number(digits))
		n.Text, n.Type = digits, engine.Unsigned
		return n
	case v.Type == engine.Money && dollars.MatchString(v.Text):
		return engine.Value{Kind: engine.Decimal, Text: strings.NewReplacer("$", "", ",", "").Replace(v.Text)}
	case v.Type == engine.JSON && v.Kind == engine.Text:
		// JSON's null is not SQL's, and its strings keep their quotes so as not to be taken for numbers.
		if parsed := FromJSON(v); parsed.Kind != engine.Null && parsed.Kind != engine.Text {
			return parsed
		}
	}
	return v
}

// HexPrefix starts the bytes of a blob as PostgreSQL prints them.
const HexPrefix = `\x`

// BytesOf returns what a blob holds.
func BytesOf(v engine.Value) string {
	if data, ok := FromHex(v.Text, HexPrefix); ok && v.Type == engine.Hex {
		return data
	}
	return v.Text
}

// FromHex returns the bytes that text spells after a prefix.
func FromHex(text, prefix string) (string, bool) {
	digits, ok := strings.CutPrefix(text, prefix)
	if !ok {
		return "", false
	}
	data, err := hex.DecodeString(digits)
	return string(data), err == nil
}

// sameBytes takes want as PostgreSQL's \x6869, as MySQL's 0x6869, or as the bytes themselves.
func sameBytes(want engine.Value, data string) bool {
	if want.Kind == engine.Blob {
		return BytesOf(want) == data
	}
	if decoded, ok := FromHex(want.Text, HexPrefix); ok {
		return decoded == data
	}
	if decoded, ok := FromHex(want.Text, "0x"); ok && decoded == data {
		return true
	}
	if utf8.ValidString(data) {
		return want.Text == data
	}
	// A source reads the escape "\xff" as the character U+00FF.
	characters := make([]rune, len(data))
	for i := range len(data) {
		characters[i] = rune(data[i])
	}
	return want.Text == string(characters)
}

// SpellBytes returns a text that stands for a blob and for no other.
func SpellBytes(v engine.Value) string {
	isOdd := func(r rune) bool { return r > unicode.MaxASCII || !strconv.IsPrint(r) }
	looksLikeHex := strings.HasPrefix(v.Text, HexPrefix) || strings.HasPrefix(v.Text, "0x")
	if v.Type == engine.Hex || !looksLikeHex && !strings.ContainsFunc(v.Text, isOdd) {
		return v.Text
	}
	return HexPrefix + hex.EncodeToString([]byte(v.Text))
}

var uuidForm = regexp.MustCompile(`^[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

// FitsWildcard goes by the text for UUIDs and times, since not every database has those types.
func FitsWildcard(wildcard string, v engine.Value) bool {
	if v.Kind != engine.Null && v.Text == wildcard {
		return true
	}
	switch wildcard {
	case "<any>":
		return v.Kind != engine.Null
	case "<null>":
		return v.Kind == engine.Null
	case "<uuid>":
		return v.Type == engine.UUID || uuidForm.MatchString(v.Text)
	case "<time>":
		_, isDate := timetext.Parse(v.Text)
		return isDate || v.Type != engine.Interval && timetext.IsClock(v.Text)
	case "<number>":
		_, isFinite := model.Digits(Scalar(v))
		return isFinite
	}
	return false
}
