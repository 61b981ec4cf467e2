package confine

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A statement is SQL with its tokens.
type statement struct{ sqltext.Cursor }

func read(dialect engine.Dialect, sql string) statement { return statement{sqltext.Read(dialect, sql)} }

// carriesRows reports whether sql is of a kind that can be most of a large dump.
func carriesRows(dialect engine.Dialect, sql string) bool {
	return sqltext.First(dialect, sql).IsAny("insert", "copy")
}

// An edit puts text in the place of the tokens from first to last.
type edit struct {
	first, last int
	text        string
}

// with returns the SQL after edits, which are in order.
func (s statement) with(edits ...edit) string {
	if len(edits) == 0 {
		return s.SQL
	}
	var sql strings.Builder
	done := 0
	for _, e := range edits {
		sql.WriteString(s.SQL[done:s.At(e.first).Offset] + e.text)
		done = s.At(e.last).End()
	}
	return sql.String() + s.SQL[done:]
}

// fitsHeader reports whether the statement may stand before a dump's USE. After
// any other, the script has worked in one database, and USE would go to a second.
func (s statement) fitsHeader(databaseWords []string) bool {
	if s.Is(0, "create", "drop", "alter", "comment") {
		object := s.Skip(1, "or", "replace", "on")
		return s.Is(object, "user", "role") || s.Is(object, databaseWords...)
	}
	return s.EndsAt(0) || s.Is(0, "set", "select", "grant", "revoke", "flush", "begin", "start", "use", `\`)
}

// startsStatement reports whether token i may be the first of a statement within a body of code.
func (s statement) startsStatement(i int) bool {
	return i == 0 || s.Is(i-1, ";", ")", "begin", "atomic", "then", "else", "do", "loop", "repeat", "for", "row")
}
