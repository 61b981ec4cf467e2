package cell

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// mysql is MariaDB too. A strict SQL mode is taken for granted: it refuses what is too long or too large.
type mysql struct{}

var mysqlClasses = map[string]class{
	"tinyint": wholeClass, "smallint": wholeClass, "mediumint": wholeClass, "int": wholeClass, "bigint": wholeClass, "year": wholeClass,
	"decimal": numberClass, "float": numberClass, "double": numberClass,
	"date": dateClass, "datetime": dateClass, "timestamp": dateClass, "time": clockClass,
	"binary": bytesClass, "varbinary": bytesClass, "tinyblob": bytesClass, "blob": bytesClass, "mediumblob": bytesClass, "longblob": bytesClass,
	"geometry": bytesClass, "point": bytesClass, "linestring": bytesClass, "polygon": bytesClass,
	"multipoint": bytesClass, "multilinestring": bytesClass, "multipolygon": bytesClass, "geometrycollection": bytesClass, "geomcollection": bytesClass,
	"bit": bitsClass, "enum": enumClass, "set": setClass, "json": jsonClass,
}

func (mysql) classOf(t catalog.Type) class {
	switch {
	case strings.HasPrefix(t.Declared, "tinyint(1)"):
		return booleanClass
	case t.Name == "decimal" && t.Scale == 0:
		return wholeClass
	}
	return mysqlClasses[t.Name]
}

func (mysql) read(text string, to *Column) (Cell, error) {
	switch to.class {
	case booleanClass:
		return readMySQLNumber(booleanAsNumber(text), to)
	case wholeClass, numberClass:
		return readMySQLNumber(text, to)
	case bitsClass:
		return readBits(text, to)
	case dateClass:
		return readMySQLDate(text, to)
	case clockClass:
		return readClock(text), nil
	case enumClass, setClass:
		// A number that is no label means a position. Among labels that are numbers, that cannot be what was meant.
		if isNumber(strings.TrimSpace(text)) && !slices.Contains(to.typ.Labels, text) && slices.ContainsFunc(to.typ.Labels, isNumber) {
			return Cell{}, to.noValue(text)
		}
	}
	return Cell{Text, text}, nil
}

func readMySQLNumber(text string, to *Column) (Cell, error) {
	switch {
	case !isNumber(text):
		return Cell{}, to.noValue(text)
	case to.class == numberClass:
		// Without quotes, an exponent would make it a double on its way to a decimal.
		return Cell{Text, text}, nil
	}
	digits, err := to.whole(text)
	return Cell{Plain, digits}, err
}

var bitLiteral = regexp.MustCompile(`^[bB]'([01]+)'$`)

// readBits returns a number, since a text would be stored as the codes of its characters.
func readBits(text string, to *Column) (Cell, error) {
	digits := booleanAsNumber(strings.TrimSpace(text))
	isBinary := strings.Trim(digits, "01") == ""
	switch {
	case strings.ContainsFunc(text, unicode.IsControl):
		// That is how the server's own export writes them.
		return Cell{Bytes, text}, nil
	case isBinary && len(digits) == to.typ.Size:
		// As a decimal number, one digit for each bit would not fit.
		digits = "0b" + digits
	case isBinary && len(digits) > 1 && digits[0] == '0':
		return Cell{}, refuse(text, "may be bits or a number; write 0b%s, or the number without its leading zeros", digits)
	}
	n, err := strconv.ParseUint(decimal(bitLiteral.ReplaceAllString(digits, "0b$1")), 10, 64)
	if err != nil {
		return Cell{}, to.noValue(text)
	}
	return Cell{Plain, strconv.FormatUint(n, 10)}, nil
}

// yearFirst is what the server may judge by itself, such as 0000-00-00. Of 1700000000 it would make 2017-00-00.
var yearFirst = regexp.MustCompile(`^(\d{4}\D|(\d{8}T?|\d{6})?\d{6}(\.|$)|0+$)`)

// readMySQLDate moves a time that has a zone to UTC, as Go's driver does. MariaDB reads no zone.
func readMySQLDate(text string, to *Column) (Cell, error) {
	if isPlainDate(text) {
		return Cell{Text, text}, nil
	}
	m, ok := parseMoment(text)
	if ok && m.zone == "" && m.date != "" {
		return Cell{Text, m.String()}, nil
	}
	if utc, hasZone := m.inUTC(); ok && hasZone {
		if to.typ.Name == "timestamp" {
			// This type is read in the session's zone, which a script may have set.
			return Cell{Plain, "CONVERT_TZ('" + utc.String() + "', '+00:00', @@time_zone)"}, nil
		}
		return Cell{Text, utc.String()}, nil
	}
	if !yearFirst.MatchString(text) {
		return Cell{}, refuse(text, "is no date; write it as 2024-12-31 or 2024-12-31 23:59:00")
	}
	return Cell{Text, text}, nil
}

func (mysql) appendBytes(out []byte, data string) []byte { return appendHexLiteral(out, data) }
