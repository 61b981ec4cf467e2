package migrations

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A span is where a statement stands in its part's SQL.
type span struct{ from, to int }

// split returns the statements of a part one by one, so that a failure has its own line.
func split(dialect engine.Dialect, part model.Part, label string) []Statement {
	spans := spansOf(dialect, part.SQL)
	if dialect == engine.MySQL {
		spans = joinRoutines(part, spans)
	}
	statements := make([]Statement, len(spans))
	for i, s := range spans {
		sql := part.SQL[s.from:s.to]
		statements[i] = Statement{Pos: part.Pos.File.At(part.Pos.Offset + s.from), Label: label, SQL: sql, Shown: sql}
		if part.Written != "" {
			at := samePlace(part, s)
			statements[i].Pos, statements[i].Shown = part.Pos.File.At(part.Pos.Offset+at.from), part.Written[at.from:at.to]
		}
	}
	return statements
}

func spansOf(dialect engine.Dialect, script string) []span {
	var statements []string
	if dialect == engine.Cypher {
		statements = sqltext.SplitCypher(script)
	} else {
		statements = slices.Collect(sqltext.Split(dialect, script))
	}
	spans := make([]span, len(statements))
	end := 0
	for i, sql := range statements {
		// A comment in front may hold the same text, so the search starts after it.
		from := end + firstWord(dialect, script[end:]).Offset
		from += strings.Index(script[from:], sql)
		end = from + len(sql)
		spans[i] = span{from, end}
	}
	return spans
}

// samePlace returns the lines of the text as written that have the numbers of those of s.
func samePlace(part model.Part, s span) span {
	lineStart := func(number int) int {
		offset := 0
		for line := range strings.Lines(part.Written) {
			if number == 0 {
				break
			}
			offset, number = offset+len(line), number-1
		}
		return offset
	}
	return span{lineStart(strings.Count(part.SQL[:s.from], "\n")), lineStart(strings.Count(part.SQL[:s.to], "\n") + 1)}
}

func firstWord(dialect engine.Dialect, sql string) sqltext.Token {
	for first := range sqltext.Tokens(dialect, sql) {
		return first
	}
	return sqltext.Token{}
}

// joinRoutines mends what only the server can split. The body of a routine may
// be a bare IF or loop, and the tools send it with no DELIMITER around it.
func joinRoutines(part model.Part, spans []span) []span {
	var joined []span
	routine := -1
	for _, s := range spans {
		sql := part.SQL[s.from:s.to]
		if routine >= 0 && (part.Block || firstWord(engine.MySQL, sql).Is("end")) {
			joined = append(joined[:routine], span{joined[routine].from, s.to})
			continue
		}
		if createsRoutine(sql) {
			routine = len(joined)
		}
		joined = append(joined, s)
	}
	return joined
}

func createsRoutine(sql string) bool {
	for t := range sqltext.Tokens(engine.MySQL, sql) {
		switch {
		case t.Offset == 0 && !t.Is("create"), t.Is("table"), t.Is("view"), t.Is("index"):
			return false
		case t.Is("trigger"), t.Is("procedure"), t.Is("function"), t.Is("event"):
			return true
		}
	}
	return false
}
