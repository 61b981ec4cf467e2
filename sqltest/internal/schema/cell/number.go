package cell

import (
	"math/big"
	"regexp"
	"strings"
)

var number = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

func isNumber(text string) bool {
	// Most are digits and a point, for which the pattern would take much of a large file's time.
	whole, fraction, _ := strings.Cut(text, ".")
	return whole != "" && isDigits(whole) && isDigits(fraction) || number.MatchString(text)
}

func isDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

var notFinite = map[string]string{".inf": "Infinity", "+.inf": "Infinity", "-.inf": "-Infinity", ".nan": "NaN"}

// decimal spells in SQL what only YAML and Go have: 1_000, 0x1F, 0o17 and .inf. A leading zero does not mean octal.
func decimal(written string) string {
	text := strings.ReplaceAll(written, "_", "")
	if word := notFinite[strings.ToLower(text)]; word != "" {
		return word
	}
	if strings.ContainsAny(text, "xobXOB") {
		if n, ok := new(big.Int).SetString(text, 0); ok {
			return n.String()
		}
	}
	return text
}

// longExponent would have a few characters fill the memory with digits.
var longExponent = regexp.MustCompile(`[eE][-+]?\d{5}`)

// whole returns a number as digits alone, so 19.0 and 1e3 are taken.
func (c *Column) whole(text string) (string, error) {
	if !strings.ContainsAny(text, ".eE") {
		return text, nil
	}
	if longExponent.MatchString(text) {
		return "", c.noValue(text)
	}
	n, ok := new(big.Rat).SetString(text)
	if !ok || !n.IsInt() {
		return "", refuse(text, "has a fraction, which the type %s would round away", c.typ.Declared)
	}
	return n.Num().String(), nil
}

// booleans are the words that PostgreSQL takes.
var booleans = map[string]string{"true": "1", "t": "1", "yes": "1", "y": "1", "on": "1", "false": "0", "f": "0", "no": "0", "n": "0", "off": "0"}

// booleanAsNumber returns 1 or 0 for a word of truth, and any other text as it is.
func booleanAsNumber(text string) string {
	if digit := booleans[strings.ToLower(text)]; digit != "" {
		return digit
	}
	return text
}
