package migrations

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// split returns the statements of a part one by one, so that a failure has its own line.
func split(d dialect.Dialect, part model.Part, label string) []Statement {
	var statements []Statement
	for _, s := range d.Split(part.SQL, part.Block) {
		offset, shown := s.Offset, s.SQL
		if part.Written != "" {
			offset, shown = asWritten(part, s)
		}
		statements = append(statements, Statement{Pos: part.Pos.File.At(part.Pos.Offset + offset), Label: label, SQL: s.SQL, Shown: shown})
	}
	return statements
}

// asWritten returns the lines of the text as written that have the numbers of those of s.
func asWritten(part model.Part, s sqltext.Statement) (offset int, lines string) {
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
	from := lineStart(strings.Count(part.SQL[:s.Offset], "\n"))
	to := lineStart(strings.Count(part.SQL[:s.End()], "\n") + 1)
	return from, part.Written[from:to]
}
