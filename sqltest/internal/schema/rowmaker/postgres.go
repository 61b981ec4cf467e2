package rowmaker

import (
	"encoding/hex"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/sequence"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type postgres struct{ ordinary }

func (postgres) kindOf(t catalog.Type) kind {
	switch {
	case t.Element != nil:
		return arrayKind
	case t.User != nil && t.User.Kind == catalog.Enum:
		return enumKind
	case t.User != nil && t.User.Kind == catalog.Composite:
		return compositeKind
	case rangeOf(t) != "":
		return rangeKind
	}
	return kinds[t.Name]
}

var rangesOf = map[string]string{"int4": "integer", "int8": "bigint", "num": "numeric", "ts": "timestamp", "tstz": "timestamp", "date": "date"}

// rangeOf returns the type that a range or a built-in multirange is of, or "".
func rangeOf(t catalog.Type) string {
	if t.User != nil {
		return t.User.Under
	}
	name, isRange := strings.CutSuffix(t.Name, "range")
	if !isRange {
		return ""
	}
	return rangesOf[strings.TrimSuffix(name, "multi")]
}

func (postgres) literal(k kind, text string) string {
	if k == bytesKind {
		text = `\x` + hex.EncodeToString([]byte(text))
	}
	return sqltext.QuoteString(engine.PostgreSQL, text)
}

// typed casts to what lies under any domains, since a domain would raise an error where its rule only says no.
func (postgres) typed(c *column, sql string) string {
	declared := c.Type.Declared
	if domains := c.Type.Domains; len(domains) > 0 {
		declared = domains[len(domains)-1].Under
	}
	sql = "CAST((" + sql + ") AS " + declared + ")"
	if c.Collation != "" {
		sql += " COLLATE " + c.Collation
	}
	return sql
}

// indexed leaves out the order and the operator class. The server prints an expression as a call or in parentheses.
func (postgres) indexed(term catalog.Term) string {
	if term.Column != "" {
		return sqltext.QuoteName(engine.PostgreSQL, term.Column)
	}
	tokens := sqltext.Read(engine.PostgreSQL, term.SQL)
	return tokens.Text(0, tokens.Closing(tokens.Find(0, "(")))
}

func (postgres) insert(t *table, columns, values []string) string {
	rows := " DEFAULT VALUES"
	if len(columns) > 0 {
		rows = " " + parenthesized(columns) + " OVERRIDING SYSTEM VALUE VALUES " + parenthesized(values)
	}
	if t.list == "" {
		return "INSERT INTO " + t.SQL + rows + " RETURNING 1"
	}
	return "INSERT INTO " + t.SQL + rows + " RETURNING " + t.list
}

var postgresBreaches = map[string]breach{"23502": nullBreach, "23514": checkBreach, "23505": uniqueBreach, "23P01": uniqueBreach, "23503": keyBreach}

func (postgres) breach(e *engine.Error) breach {
	if strings.HasPrefix(e.Code, "42") || strings.HasPrefix(e.Code, "25") {
		return codeBreach
	}
	return postgresBreaches[e.Code]
}

func (postgres) noteSequences(query catalog.Querier, t *table) (func() error, error) {
	return sequence.Note(query, t.sequences)
}

func (postgres) timing(k *key, mode string) string {
	name := sqltext.QuoteName(engine.PostgreSQL, k.Table.Schema) + "." + sqltext.QuoteName(engine.PostgreSQL, k.Name)
	return "SET CONSTRAINTS " + name + " " + mode
}
