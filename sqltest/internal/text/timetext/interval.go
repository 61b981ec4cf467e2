package timetext

import (
	"regexp"
	"strings"

	"github.com/shopspring/decimal"
)

const day = 24 * 60 * 60

// unitSeconds counts a month as 30 days, as PostgreSQL does when it compares intervals.
var unitSeconds = func() map[string]decimal.Decimal {
	units := map[string]decimal.Decimal{}
	for names, seconds := range map[string]decimal.Decimal{
		"ns":                             decimal.New(1, -9),
		"us µs microsecond microseconds": decimal.New(1, -6),
		"ms millisecond milliseconds":    decimal.New(1, -3),
		"s sec secs second seconds":      decimal.NewFromInt(1),
		"m min mins minute minutes":      decimal.NewFromInt(60),
		"h hr hrs hour hours":            decimal.NewFromInt(60 * 60),
		"d day days":                     decimal.NewFromInt(day),
		"w week weeks":                   decimal.NewFromInt(7 * day),
		"mon mons month months":          decimal.NewFromInt(30 * day),
		"y yr yrs year years":            decimal.NewFromInt(12 * 30 * day),
	} {
		for name := range strings.FieldsSeq(names) {
			units[name] = seconds
		}
	}
	return units
}()

var (
	clockPart  = regexp.MustCompile(`^\s*([-+]?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?`)
	amountPart = regexp.MustCompile(`^\s*([-+]?\d+(?:\.\d+)?)\s*([a-zµ]+)`)
	clockOnly  = regexp.MustCompile(`^(?:[01]\d|2[0-4]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|[-+]\d\d(?::\d\d)?)?$`)
	negatedGo  = regexp.MustCompile(`^-(?:[\d.]+(?:h|m|s|ms|us|µs|ns))+$`)
)

// IsClock reports whether text is a time of day.
func IsClock(text string) bool { return clockOnly.MatchString(text) }

// Seconds returns the length of an interval: "1 day 02:30:00", "90 minutes", "P1DT2H30M" or "1h30m".
func Seconds(text string) (decimal.Decimal, bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	// Go's sign is that of the whole; a server gives each part its own.
	if negatedGo.MatchString(text) {
		total, ok := Seconds(text[1:])
		return total.Neg(), ok
	}
	text, negated := strings.CutSuffix(strings.TrimPrefix(text, "@"), " ago")
	if iso, ok := strings.CutPrefix(text, "p"); ok {
		days, clock, _ := strings.Cut(iso, "t")
		text = strings.ReplaceAll(days, "m", "mon") + clock
	}
	var total decimal.Decimal
	for more := true; more; more = text != "" {
		seconds, length := firstPart(text)
		if length == 0 {
			return total, false
		}
		total, text = total.Add(seconds), text[length:]
	}
	if negated {
		total = total.Neg()
	}
	return total, true
}

// firstPart reads the clock, or the amount and unit, that text starts with. Its length is 0 if there is none.
func firstPart(text string) (seconds decimal.Decimal, length int) {
	if m := clockPart.FindStringSubmatch(text); m != nil {
		for _, field := range m[2:] {
			seconds = seconds.Mul(unitSeconds["min"]).Add(decimal.RequireFromString("0" + field))
		}
		if m[1] == "-" {
			seconds = seconds.Neg()
		}
		return seconds, len(m[0])
	}
	m := amountPart.FindStringSubmatch(text)
	if m == nil {
		return seconds, 0
	}
	unit, known := unitSeconds[m[2]]
	if !known {
		return seconds, 0
	}
	return decimal.RequireFromString(m[1]).Mul(unit), len(m[0])
}
