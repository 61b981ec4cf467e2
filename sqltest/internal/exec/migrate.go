package exec

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

// migrationLimit is for all of a folder's migrations, which take longer than a case.
const migrationLimit = 5 * time.Minute

// migrate runs statement by statement, so that a failure has its own line.
func (t *target) migrate(ctx context.Context, c engine.Conn, steps []*model.Step) error {
	for _, step := range steps {
		statements := t.split(step.SQL)
		if step.Atomic && t.canWrap(statements) {
			statements = slices.Concat([]string{"BEGIN"}, statements, []string{"COMMIT"})
		}
		offset := 0
		for _, sql := range statements {
			at := offset
			if i := strings.Index(step.SQL[offset:], sql); i >= 0 && sql != "BEGIN" {
				at, offset = offset+i, offset+i+len(sql)
			}
			if err := c.Run(ctx, engine.Query{SQL: sqltext.Whole(t.traits.Dialect, sql)}, discard{}); err != nil {
				return &stepError{&model.Step{Pos: step.Pos.File.At(step.Pos.Offset + at), Label: step.Label, SQL: sql}, cause(ctx, err)}
			}
		}
	}
	return nil
}

func (t *target) split(script string) []string {
	if t.traits.Dialect == engine.Cypher {
		return sqltext.SplitCypher(script)
	}
	return slices.Collect(sqltext.Split(t.traits.Dialect, script))
}

// canWrap reports whether a transaction around a migration would matter, and not clash with its own.
func (t *target) canWrap(statements []string) bool {
	if d := t.traits.Dialect; d != engine.PostgreSQL && d != engine.SQLite || len(statements) < 2 {
		return false
	}
	return !slices.ContainsFunc(statements, func(sql string) bool {
		for first := range sqltext.Tokens(t.traits.Dialect, sql) {
			return first.Is("begin") || first.Is("start") || first.Is("commit") || first.Is("vacuum")
		}
		return false
	})
}
