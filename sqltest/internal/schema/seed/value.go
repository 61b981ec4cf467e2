package seed

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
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
	{booleanClass, regexp.MustCompile(`^(bool|boolean|tinyint\(1\)|bit\(1\))( |$)`)},
	{numberClass, regexp.MustCompile(`^((unsigned )?(tiny|small|medium|big ?)?int(eger|\d)?|real|float|double|decimal|numeric)\b`)},
	{timeClass, regexp.MustCompile(`^(date|datetime|timestamp(tz)?)\b`)},
	{bytesClass, regexp.MustCompile(`^(bytea|(tiny|medium|long)?blob|(var)?binary)\b`)},
}

func classByName(declared string) class {
	declared = strings.ToLower(declared)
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

// adapt refuses a text that the database would take for something else than it seems.
func adapt(d dialect, c cell, to *column) (cell, error) {
	if c.kind != textCell || to.class != numberClass && to.class != booleanClass && to.class != timeClass {
		return c, nil
	}
	c.text = strings.TrimSpace(c.text)
	if to.class == timeClass {
		if len(c.text) > 4 && c.text[4] != '-' && localDate.MatchString(c.text) {
			return c, fmt.Errorf("%q may have the day or the month first; write dates as 2024-12-31", c.text)
		}
		if len(c.text) >= 5 && isDigits(c.text[:5]) && (len(c.text) == 5 || c.text[5] == '.') {
			return c, fmt.Errorf("%q looks like a spreadsheet's count of days; write dates as 2024-12-31", c.text)
		}
	}
	return d.convert(c, to)
}

func noValueOf(c cell, to *column) error {
	return fmt.Errorf("%q is no value of the type %s", source.Shorten(c.text, 60), to.Type.Declared)
}

func (l *loader) appendLiteral(out []byte, c cell) []byte {
	switch {
	case c.kind == nullCell:
		return append(out, "NULL"...)
	case c.kind == plainCell:
		return append(out, c.text...)
	case c.kind == sqlCell:
		// The line break ends a comment.
		return append(append(out, c.text...), '\n')
	case c.kind == bytesCell:
		return l.appendBytes(out, c.text)
	}
	return append(out, l.literal(c.text)...)
}

var copyEscapes = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`)

// appendCopy writes a cell of CSV in the text format of COPY.
func appendCopy(out []byte, c cell) []byte {
	if c.kind == nullCell {
		return append(out, `\N`...)
	}
	return append(out, copyEscapes.Replace(c.text)...)
}
