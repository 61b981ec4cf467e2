package sqltext

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// QuoteName returns name as an identifier.
func QuoteName(dialect engine.Dialect, name string) string {
	quote := `"`
	if dialect == engine.MySQL || dialect == engine.Cypher {
		quote = "`"
	}
	return quote + strings.ReplaceAll(name, quote, quote+quote) + quote
}

// QuoteString returns text as a literal. On MySQL, backslashes must have their default meaning.
func QuoteString(dialect engine.Dialect, text string) string {
	text = strings.ReplaceAll(text, "'", "''")
	switch {
	case !strings.Contains(text, `\`):
	case dialect == engine.MySQL:
		text = strings.ReplaceAll(text, `\`, `\\`)
	case dialect == engine.PostgreSQL:
		// This form means the same whatever standard_conforming_strings says.
		return "E'" + strings.ReplaceAll(text, `\`, `\\`) + "'"
	}
	return "'" + text + "'"
}

// Unquote returns the text that a quoted name or a string stands for, and any other token's as it is.
// On MySQL, backslashes have their default meaning.
func Unquote(dialect engine.Dialect, t Token) string {
	text := t.Text
	switch {
	case t.Kind != Name && t.Kind != String:
		return text
	case text[0] == '/': // a comment that does not end
		return ""
	case text[0] == '$':
		tag := dollarTag(text)
		return strings.TrimSuffix(text[len(tag):], tag)
	case text[0] == '[':
		return strings.TrimSuffix(text[1:], "]")
	case text[0] == 'E' || text[0] == 'e':
		return unescape(dialect, text[1:])
	case t.Kind == String && hasBackslashEscapes(dialect):
		return unescape(dialect, text)
	}
	quote := text[:1]
	return strings.ReplaceAll(strings.TrimSuffix(text[1:], quote), quote+quote, quote)
}

func hasBackslashEscapes(dialect engine.Dialect) bool {
	return dialect == engine.MySQL || dialect == engine.Cypher
}

// unescape returns the text of a string in which a backslash escapes.
func unescape(dialect engine.Dialect, quoted string) string {
	quote, rest := quoted[:1], quoted[1:]
	var text strings.Builder
	for {
		at := strings.IndexAny(rest, quote+`\`)
		if at < 0 {
			return text.String() + rest
		}
		text.WriteString(rest[:at])
		if at == len(rest)-1 {
			return text.String()
		}
		meaning, length := quote, len("''")
		if rest[at] == '\\' {
			meaning, length = escape(dialect, rest[at:])
		}
		text.WriteString(meaning)
		rest = rest[at+length:]
	}
}

var (
	escapes = map[byte]string{'b': "\b", 'f': "\f", 'n': "\n", 'r': "\r", 't': "\t"}
	// MySQL leaves the backslash in front of LIKE's wildcards.
	mysqlEscapes  = map[byte]string{'b': "\b", 'n': "\n", 'r': "\r", 't': "\t", '0': "\x00", 'Z': "\x1a", '%': `\%`, '_': `\_`}
	numericEscape = regexp.MustCompile(`^\\(?:[0-7]{1,3}|x[[:xdigit:]]{1,2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8})`)
)

// escape returns the meaning and the length of the escape that s starts with.
func escape(dialect engine.Dialect, s string) (meaning string, length int) {
	if dialect == engine.MySQL {
		return cmp.Or(mysqlEscapes[s[1]], s[1:2]), 2
	}
	code := numericEscape.FindString(s)
	if code == "" {
		return cmp.Or(escapes[s[1]], s[1:2]), 2
	}
	digits, base := code[2:], 16
	if code[1] <= '7' {
		digits, base = code[1:], 8
	}
	n, _ := strconv.ParseInt(digits, base, 32) // what is too large is no character either way
	if code[1] == 'u' || code[1] == 'U' {
		return string(rune(n)), len(code)
	}
	return string([]byte{byte(n)}), len(code)
}
