package migrations

import (
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// queryMark is sqlc's comment before a query, with its command, such as ":one".
var queryMark = regexp.MustCompile(`(?m)^\s*(--|#|/\*)\s*name:\s*\S+\s+:[a-z]+\b`)

// withoutQueries takes sqlc's named queries out of one file's statements, since sqlc lets a file or a folder be both schema
// and queries. Those that define something stay, as in sqlc's schema. So do all in a file that may be meant to run whole.
func withoutQueries(dialect engine.Dialect, statements []Statement) []Statement {
	var schema []Statement
	runsWhole, end := true, 0
	for _, s := range statements {
		isNamed := !s.Own && end <= s.Pos.Offset && queryMark.MatchString(s.Pos.File.Text[end:s.Pos.Offset])
		end = s.Pos.Offset + len(s.SQL)
		if !isNamed {
			schema = append(schema, s)
			continue
		}
		verb := sqltext.VerbOf(dialect, s.SQL)
		switch {
		case verb.Is(sqltext.Reads) || takesArguments(dialect, s.SQL):
			runsWhole = false
		case verb.Is(sqltext.Defines) && verb.Word != "truncate":
			schema = append(schema, s)
		}
	}
	if runsWhole {
		return statements
	}
	return schema
}

func takesArguments(dialect engine.Dialect, sql string) bool {
	return len(sqltext.Placeholders(dialect, sql)) > 0 || strings.Contains(sql, "sqlc.")
}
