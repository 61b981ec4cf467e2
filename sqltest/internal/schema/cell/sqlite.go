package cell

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// sqlite stores anything in any column, so a text is made to mean here what it does on a server.
type sqlite struct{}

// sqliteClasses go by the names that people give to types. SQLite itself knows hardly any.
var sqliteClasses = []struct {
	class    class
	declared *regexp.Regexp
}{
	{untypedClass, regexp.MustCompile(`^(any)?$`)},
	{booleanClass, regexp.MustCompile(`^(bool|boolean|tinyint\(1\)|bit\(1\))( |$)`)},
	{wholeClass, regexp.MustCompile(`^(unsigned )?(tiny|small|medium|big ?)?int(eger|\d)?\b`)},
	{numberClass, regexp.MustCompile(`^(real|float\d?|double|decimal|numeric|number)\b`)},
	{dateClass, regexp.MustCompile(`^(date|datetime|timestamp(tz)?)\b`)},
	{clockClass, regexp.MustCompile(`^time\b`)},
	{bytesClass, regexp.MustCompile(`^(bytea|(tiny|medium|long)?blob|(var)?binary)\b`)},
	{jsonClass, regexp.MustCompile(`^jsonb?$`)},
}

func (sqlite) classOf(t catalog.Type) class {
	declared := strings.ToLower(t.Declared)
	for _, c := range sqliteClasses {
		if c.declared.MatchString(declared) {
			return c.class
		}
	}
	return otherClass
}

// seemsText has the names of types that seem to be for text, and whose columns turn a text into a number if they can.
var seemsText = map[string]bool{"string": true, "uuid": true, "guid": true}

func (sqlite) read(text string, to *Column) (Cell, error) {
	switch {
	case to.class == booleanClass:
		return readSQLiteNumber(booleanAsNumber(text), to)
	case to.class == wholeClass, to.class == numberClass:
		return readSQLiteNumber(text, to)
	case strings.IndexByte(text, 0) >= 0:
		// It would end the statement.
		return Cell{Plain, "CAST(" + string(appendHexLiteral(nil, text)) + " AS TEXT)"}, nil
	case to.class == dateClass:
		return readSQLiteDate(text), nil
	case to.class == clockClass:
		return readClock(text), nil
	case seemsText[to.typ.Name] && isNumber(text) && !printsAsWritten(text):
		return Cell{}, refuse(text, "would be stored as a number, since SQLite does not know the type %s; declare the column as TEXT", to.typ.Declared)
	}
	return Cell{Text, text}, nil
}

func printsAsWritten(text string) bool {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return strconv.FormatInt(n, 10) == text
	}
	f, err := strconv.ParseFloat(text, 64)
	return err == nil && strings.Contains(text, ".") && strconv.FormatFloat(f, 'f', -1, 64) == text
}

var sqliteInfinities = map[string]string{"Infinity": "9e999", "-Infinity": "-9e999"}

func readSQLiteNumber(text string, to *Column) (Cell, error) {
	if !isNumber(text) {
		if literal := sqliteInfinities[text]; literal != "" {
			return Cell{Plain, literal}, nil
		}
		return Cell{}, to.noValue(text)
	}
	const safeDigits = 18
	if to.class != numberClass && len(text) > safeDigits && !strings.ContainsAny(text, ".eE") {
		if _, err := strconv.ParseInt(text, 10, 64); errors.Is(err, strconv.ErrRange) {
			return Cell{}, refuse(text, "does not fit in 64 bits, and would lose its last digits")
		}
	}
	return Cell{Plain, text}, nil
}

// sqliteDate is what SQLite's functions read, or else what Go prints for a time, which some drivers store.
var sqliteDate = regexp.MustCompile(`^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?( ?(Z|[-+]\d\d:\d\d)| [-+]\d{4} [A-Z]+)?)?$`)

// readSQLiteDate spells anew only a date that we can read and SQLite cannot. Dates compare as text there, so the form is
// the application's to choose, and it may as well keep a Unix time, a week or "never".
func readSQLiteDate(text string) Cell {
	if isPlainDate(text) || sqliteDate.MatchString(text) {
		return Cell{Text, text}
	}
	if m, ok := parseMoment(text); ok {
		text = m.String()
	}
	return Cell{Text, text}
}

func (sqlite) appendBytes(out []byte, data string) []byte { return appendHexLiteral(out, data) }
