package verify

import (
	"context"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// A lockWatcher is the rules of a dialect whose server can say what a migration locks.
type lockWatcher interface {
	watchLocks(ctx context.Context, db Database, up []migrations.Statement, before *Schema) (Verdict, error)
}

// LocksSkip returns why [Locks] does not apply to a dialect, or "".
func LocksSkip(dialect engine.Dialect) string {
	if _, ok := dialects[dialect].(lockWatcher); ok {
		return ""
	}
	return "locks are checked on PostgreSQL and MySQL only; on SQLite every write locks the whole database"
}

// Locks judges whether m scans or rewrites a table that db has, while it stops writes to that table.
// Unless it skips or returns an error, db has had m afterwards.
func Locks(ctx context.Context, db Database, m migrations.Step, before *Schema) (Verdict, error) {
	watcher, ok := dialects[db.Dialect].(lockWatcher)
	if !ok {
		return Verdict{Skip: LocksSkip(db.Dialect)}, nil
	}
	return watcher.watchLocks(ctx, db, m.Up, before)
}

func noteOn(s migrations.Statement, text string) string {
	return fmt.Sprintf("the statement in line %d %s", s.Pos.Line(), text)
}
