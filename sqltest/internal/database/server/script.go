package server

import (
	"iter"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// statements yields the statements of q, as psql or mysql would send them.
func statements(dialect engine.Dialect, q engine.Query) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		if len(q.Args) > 0 {
			yield(Statement{SQL: q.SQL, Args: q.Args, Report: q.Report})
			return
		}
		for sql := range sqltext.Split(dialect, q.SQL) {
			next := Statement{SQL: sql, Report: q.Report}
			if dialect == engine.PostgreSQL {
				next.SQL, next.Input = sqltext.CutInput(sql)
			}
			if !yield(next) {
				return
			}
		}
	}
}
