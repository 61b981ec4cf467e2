package server

import (
	"iter"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

// statements yields the statements of q, as psql or mysql would send them.
func statements(dialect engine.Dialect, q engine.Query) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		if len(q.Args) > 0 {
			yield(Statement{SQL: q.SQL, Args: q.Args})
			return
		}
		for rest := q.SQL; rest != ""; {
			script, offset := rest, 0
			rest = ""
			for sql := range sqltext.Split(dialect, script) {
				next := Statement{SQL: sql}
				offset = after(dialect, script, offset, sql)
				hasInput := dialect == engine.PostgreSQL && copiesFromStdin(sql)
				if hasInput {
					next.Input, rest = cutInput(script[offset:])
				}
				if !yield(next) {
					return
				}
				if hasInput {
					break
				}
			}
		}
	}
}

// after returns the offset after sql, which is the next statement of script from offset on.
func after(dialect engine.Dialect, script string, offset int, sql string) int {
	if dialect == engine.PostgreSQL {
		for t := range sqltext.Tokens(dialect, script[offset:]) {
			if !t.Is(";") {
				return offset + t.Offset + len(sql)
			}
		}
	}
	return len(script)
}

func copiesFromStdin(sql string) bool {
	var previous sqltext.Token
	for t := range sqltext.Tokens(engine.PostgreSQL, sql) {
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

// cutInput takes COPY's data: the lines after the statement's, up to one that holds "\." alone.
func cutInput(text string) (input, rest string) {
	_, text, _ = strings.Cut(text, "\n")
	end := 0
	for line := range strings.Lines(text) {
		if strings.TrimSpace(line) == `\.` {
			return text[:end], text[end+len(line):]
		}
		end += len(line)
	}
	return text, ""
}
