package sqltext

import (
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
