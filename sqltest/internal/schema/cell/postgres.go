package cell

import (
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// postgres gets every value as a text, which its types read strictly. A number without quotes would be cast, and rounded.
type postgres struct{}

var postgresClasses = map[string]class{
	"smallint": wholeClass, "integer": wholeClass, "bigint": wholeClass,
	"numeric": numberClass, "real": numberClass, "double precision": numberClass, "money": moneyClass,
	"date": dateClass, "timestamp without time zone": dateClass, "timestamp with time zone": dateClass,
	"boolean": booleanClass, "bytea": bytesClass, "json": jsonClass, "jsonb": jsonClass,
}

func (postgres) classOf(t catalog.Type) class {
	switch {
	case t.Element != nil:
		return arrayClass
	case t.User != nil: // it may have any name
		return otherClass
	case t.Name == "numeric" && t.Size > 0 && t.Scale == 0:
		return wholeClass
	}
	return postgresClasses[t.Name]
}

var (
	// The type money leaves out every comma, so it reads 1,5 as 15.
	commaForPoint = regexp.MustCompile(`,\d{1,2}\D*$|\.\d*,`)
	// cutLengths are those of the types that cut a longer text short, in bytes.
	cutLengths = map[string]int{"name": 63, `"char"`: 1}
)

func (postgres) read(text string, to *Column) (Cell, error) {
	switch {
	case strings.IndexByte(text, 0) >= 0 && to.class == bytesClass:
		return Cell{Bytes, text}, nil
	case strings.IndexByte(text, 0) >= 0:
		return Cell{}, refuse(text, "holds a NUL, which no text of PostgreSQL's can")
	case to.class == wholeClass && isNumber(text):
		digits, err := to.whole(text)
		return Cell{Text, digits}, err
	case to.class == moneyClass && commaForPoint.MatchString(text):
		return Cell{}, refuse(text, "would lose its comma; write amounts as 1234.50")
	case to.class == otherClass && to.typ.User == nil:
		if most, cuts := cutLengths[to.typ.Name]; cuts && len(text) > most && text[0] != '\\' {
			return Cell{}, refuse(text, "is too long for the type %s", to.typ.Declared)
		}
	}
	return Cell{Text, text}, nil
}

func (postgres) appendBytes(out []byte, data string) []byte {
	return append(hex.AppendEncode(append(out, `E'\\x`...), []byte(data)), '\'')
}
