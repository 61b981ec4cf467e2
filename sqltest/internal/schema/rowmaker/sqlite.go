package rowmaker

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type sqlite struct{ ordinary }

// kindOf goes by the rules of affinity for a name that no server has.
func (sqlite) kindOf(t catalog.Type) kind {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(t.Name, part) })
	}
	switch k, known := kinds[t.Name]; {
	case known && k != bitsKind:
		return k
	case has("int", "bit", "serial"):
		return integerKind
	case has("blob"):
		return bytesKind
	case has("real", "floa", "doub"): //nolint:misspell // SQLite's own rule goes by these four letters.
		return decimalKind
	}
	return textKind
}

func (sqlite) literal(k kind, text string) string {
	switch k {
	case integerKind, decimalKind, booleanKind:
		return text
	case bytesKind:
		return "X'" + hex.EncodeToString([]byte(text)) + "'"
	default:
		return sqltext.QuoteString(engine.SQLite, text)
	}
}

func (sqlite) typed(c *column, sql string) string {
	if c.Collation == "" {
		return "(" + sql + ")"
	}
	return "(" + sql + ") COLLATE " + sqltext.QuoteName(engine.SQLite, c.Collation)
}

func (sqlite) indexed(term catalog.Term) string {
	tokens := sqltext.Read(engine.SQLite, term.SQL)
	if last := tokens.Len() - 1; last > 0 && tokens.Is(last, "asc", "desc") {
		return tokens.Text(0, last-1)
	}
	return term.SQL
}

func (sqlite) insert(t *table, columns, values []string) string {
	verb := "INSERT INTO "
	// ON CONFLICT REPLACE would delete a row to make room. Otherwise OR ABORT is left out, since it overrules the triggers' own.
	if strings.Contains(strings.ToLower(t.Definition), "on conflict") {
		verb = "INSERT OR ABORT INTO "
	}
	rows := " DEFAULT VALUES"
	if len(columns) > 0 {
		rows = " " + parenthesized(columns) + " VALUES " + parenthesized(values)
	}
	return verb + t.SQL + rows + " RETURNING " + t.list
}

// sqliteBreaches go by the message, which is the same from every engine that speaks SQLite.
var sqliteBreaches = map[string]breach{
	"NOT NULL constraint failed": nullBreach, "CHECK constraint failed": checkBreach, "UNIQUE constraint failed": uniqueBreach,
	"FOREIGN KEY constraint failed": keyBreach, "Parse error: ": codeBreach,
}

func (sqlite) breach(e *engine.Error) breach {
	for words, b := range sqliteBreaches {
		if strings.Contains(e.Message, words) {
			return b
		}
	}
	return otherBreach
}
