package seed

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A class is what must be known of a column's type before the database reads a text for it.
type class int

const (
	otherClass class = iota
	numberClass
	booleanClass
	timeClass
	bytesClass
	arrayClass
	// untypedClass is a column of SQLite's that stores a value as it is given.
	untypedClass
)

var classes = []struct {
	class    class
	declared *regexp.Regexp
}{
	{arrayClass, regexp.MustCompile(`\[\]$`)},
	// The catalog's query marks a user's own type so, since it may have any name.
	{otherClass, regexp.MustCompile(`\?$`)},
	{booleanClass, regexp.MustCompile(`^(bool|boolean|tinyint\(1\)|bit\(1\))( |$)`)},
	{numberClass, regexp.MustCompile(`^((unsigned )?(tiny|small|medium|big ?)?int(eger|\d)?|real|float|double|decimal|numeric)\b`)},
	{timeClass, regexp.MustCompile(`^(date|datetime|timestamp(tz)?)\b`)},
	{bytesClass, regexp.MustCompile(`^(bytea|(tiny|medium|long)?blob|(var)?binary)\b`)},
}

func classOf(dialect engine.Dialect, declared string) class {
	declared = strings.ToLower(declared)
	if dialect == engine.SQLite && (declared == "" || declared == "any") {
		return untypedClass
	}
	for _, c := range classes {
		if c.declared.MatchString(declared) {
			return c.class
		}
	}
	return otherClass
}

var booleans = map[string]string{"true": "1", "t": "1", "yes": "1", "y": "1", "on": "1", "false": "0", "f": "0", "no": "0", "n": "0", "off": "0"}

var (
	number = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	// Which comes first, the day or the month, depends on where the file was saved.
	localDate = regexp.MustCompile(`^\d{1,2}[-./]\d{1,2}[-./]\d{2,4}\b`)
)

func isNumber(text string) bool {
	// Most are digits and a point, for which the pattern would take much of a large file's time.
	whole, fraction, _ := strings.Cut(text, ".")
	return whole != "" && isDigits(whole) && isDigits(fraction) || number.MatchString(text)
}

func isDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// adapt makes a text mean for its column on SQLite and MySQL what it does on
// PostgreSQL, and refuses one that the database would take for something else.
func adapt(dialect engine.Dialect, c cell, to *column) (cell, error) {
	if c.kind != textCell || to.class != numberClass && to.class != booleanClass && to.class != timeClass {
		return c, nil
	}
	c.text = strings.TrimSpace(c.text)
	switch {
	case to.class == timeClass:
		if len(c.text) > 4 && c.text[4] != '-' && localDate.MatchString(c.text) {
			return c, fmt.Errorf("%q may have the day or the month first; write dates as 2024-12-31", c.text)
		}
		if len(c.text) >= 5 && isDigits(c.text[:5]) && (len(c.text) == 5 || c.text[5] == '.') {
			return c, fmt.Errorf("%q looks like a spreadsheet's count of days; write dates as 2024-12-31", c.text)
		}
		if dialect == engine.MySQL {
			c.text = withoutZone(c.text)
		}
	case dialect == engine.PostgreSQL:
	case isNumber(c.text):
		c.kind = plainCell
	case to.class == booleanClass && booleans[strings.ToLower(c.text)] != "":
		c.kind, c.text = plainCell, booleans[strings.ToLower(c.text)]
	default:
		return c, fmt.Errorf("%q is no value of the type %s", source.Shorten(c.text, 60), to.declared)
	}
	return c, nil
}

// withoutZone returns a time that has a zone in UTC. MariaDB reads none.
func withoutZone(text string) string {
	if len(text) <= len(time.DateTime) {
		return text
	}
	t, err := time.Parse(time.RFC3339Nano, strings.Replace(text, " ", "T", 1))
	if err != nil {
		return text
	}
	return t.UTC().Format("2006-01-02 15:04:05.999999")
}

func appendLiteral(out []byte, dialect engine.Dialect, c cell) []byte {
	switch {
	case c.kind == nullCell:
		return append(out, "NULL"...)
	case c.kind == plainCell:
		return append(out, c.text...)
	case c.kind == sqlCell:
		// The line break ends a comment.
		return append(append(out, c.text...), '\n')
	case c.kind == bytesCell && dialect == engine.PostgreSQL:
		return append(hex.AppendEncode(append(out, `E'\\x`...), []byte(c.text)), '\'')
	case c.kind == bytesCell:
		return append(hex.AppendEncode(append(out, "X'"...), []byte(c.text)), '\'')
	}
	return append(out, sqltext.QuoteString(dialect, c.text)...)
}

var copyEscapes = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`)

// appendCopy writes a cell of CSV in the text format of COPY.
func appendCopy(out []byte, c cell) []byte {
	if c.kind == nullCell {
		return append(out, `\N`...)
	}
	return append(out, copyEscapes.Replace(c.text)...)
}
