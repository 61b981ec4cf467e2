package sqltext

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// CutInput parts a PostgreSQL statement from [Split] into its SQL and the data of
// a COPY FROM stdin: the lines after the SQL's, up to one that holds "\." alone.
func CutInput(statement string) (sql, input string) {
	first, ok := next(engine.PostgreSQL, statement, 0)
	if !ok || !first.Is("copy") {
		return statement, ""
	}
	start, end, _ := findInput(statement, first.Offset, statementEnd(engine.PostgreSQL, statement, first))
	if start == end && strings.TrimSpace(statement[end:]) == "" {
		return statement, ""
	}
	return strings.TrimSpace(statement[:start]), statement[start:end]
}

// findInput returns where the data of the statement script[from:to] starts and
// ends, and where the script goes on. All three are to if it takes none.
func findInput(script string, from, to int) (start, end, after int) {
	if !copiesFromStdin(script[from:to]) {
		return to, to, to
	}
	start = through(script, to, "\n")
	end = start
	for line := range strings.Lines(script[start:]) {
		if strings.TrimSpace(line) == `\.` {
			return start, end, end + len(line)
		}
		end += len(line)
	}
	return start, end, end
}

func copiesFromStdin(sql string) bool {
	var previous Token
	for t := range Tokens(engine.PostgreSQL, sql) {
		if t.Offset == 0 && !t.Is("copy") {
			return false
		}
		if previous.Is("from") && t.Is("stdin") {
			return true
		}
		previous = t
	}
	return false
}

// guardsADump reports whether text starts with one of the two commands that pg_dump
// puts around its output. They only forbid psql's other commands, which never run here.
func guardsADump(text string) bool {
	return strings.HasPrefix(text, `\restrict `) || strings.HasPrefix(text, `\unrestrict `)
}
