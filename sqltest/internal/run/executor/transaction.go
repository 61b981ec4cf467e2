package executor

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/deferredkeys"
)

// The statements around a step in a transaction of ours, where any error would abort it.
const (
	guardStart = "SAVEPOINT sqltest_step"
	guardUndo  = "ROLLBACK TO SAVEPOINT sqltest_step"
	guardEnd   = "RELEASE SAVEPOINT sqltest_step"
)

// A transaction is that of an isolation mode. It is never committed: closing the database rolls it back.
type transaction struct {
	db    engine.Database
	facts *dialect.Facts
	// shared is set if it still holds the writes of earlier tests.
	shared bool
	// checker is nil if the database defers nothing, or is asked by [dialect.Facts.CheckDeferred].
	checker engine.DeferredChecker
}

// transactionScript is the SQL that a transaction adds to a case's own.
func transactionScript(facts *dialect.Facts) []string {
	switch {
	case facts.Begin == "":
		return nil
	case facts.ErrorsAbort:
		return []string{facts.Begin, guardStart, facts.CheckDeferred, guardUndo, guardEnd}
	default:
		return []string{facts.Begin}
	}
}

func begin(ctx context.Context, db engine.Database, facts *dialect.Facts, mode engine.Isolation) (*transaction, error) {
	tx := &transaction{db: db, facts: facts, shared: mode == engine.IsolateShared}
	tx.checker, _ = db.(engine.DeferredChecker)
	if tx.checker == nil && facts.Syntax == engine.SQLite {
		tx.checker = deferredkeys.New(ctx, db)
	}
	if facts.Begin == "" {
		return tx, nil
	}
	return tx, control(ctx, db, facts.Begin)
}

// step calls send, which runs one step, so that a rejection leaves the transaction usable. With
// checkDeferred, it also fails if a commit would: or a case could break a deferred constraint and pass.
func (tx *transaction) step(ctx context.Context, checkDeferred bool, send func() error) error {
	// The guard's own statements are rejected only if a step has ended the transaction.
	if tx.facts.ErrorsAbort && control(ctx, tx.db, guardStart) == nil {
		return tx.guardedStep(ctx, checkDeferred, send)
	}
	checkDeferred = checkDeferred && tx.checker != nil
	if checkDeferred && tx.shared {
		// What an earlier test of a shared database broke is that test's failure.
		checkDeferred = !rejection.Is(tx.checker.CheckDeferred(ctx))
	}
	if err := send(); err != nil || !checkDeferred {
		return err
	}
	return cause(ctx, tx.checker.CheckDeferred(ctx))
}

func (tx *transaction) guardedStep(ctx context.Context, checkDeferred bool, send func() error) error {
	err := send()
	if err == nil && checkDeferred {
		err = cause(ctx, tx.db.Run(ctx, engine.Query{SQL: tx.facts.CheckDeferred}, engine.Discard))
	}
	if rejection.Is(err) {
		_ = control(ctx, tx.db, guardUndo)
	}
	_ = control(ctx, tx.db, guardEnd)
	return err
}
