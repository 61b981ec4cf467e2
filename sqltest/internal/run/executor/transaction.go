package executor

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// The statements around a step in a PostgreSQL transaction of ours.
const (
	guardStart = "SAVEPOINT sqltest_step"
	guardUndo  = "ROLLBACK TO SAVEPOINT sqltest_step"
	guardEnd   = "RELEASE SAVEPOINT sqltest_step"
)

// checkConstraints fails as a commit would. Its rollback leaves the constraints deferred for the next step.
const checkConstraints = "SAVEPOINT sqltest_check; SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO sqltest_check; RELEASE sqltest_check"

// A transaction is that of an isolation mode. It is never committed: closing the database rolls it back.
type transaction struct {
	db engine.Database
	// guarded is set on PostgreSQL, where any error would abort it.
	guarded bool
	// shared is set if it still holds the writes of earlier tests.
	shared bool
}

// transactionScript is the SQL that a transaction adds to a case's own.
func transactionScript(dialect engine.Dialect) []string {
	switch dialect {
	case engine.Cypher:
		return nil
	case engine.PostgreSQL:
		return []string{"BEGIN", guardStart, checkConstraints, guardUndo, guardEnd}
	default:
		return []string{"BEGIN"}
	}
}

func begin(ctx context.Context, db engine.Database, dialect engine.Dialect, mode engine.Isolation) (*transaction, error) {
	tx := &transaction{db: db, guarded: dialect == engine.PostgreSQL, shared: mode == engine.IsolateShared}
	// Cypher has no statement for it, so its engines do it in Open.
	if dialect == engine.Cypher {
		return tx, nil
	}
	return tx, control(ctx, db, "BEGIN")
}

// step calls send, which runs one step, so that a rejection leaves the transaction usable. With
// checkDeferred, it also fails if a commit would: or a case could break a deferred constraint and pass.
func (tx *transaction) step(ctx context.Context, checkDeferred bool, send func() error) error {
	// The guard's own statements are rejected only if a step has ended the transaction.
	if tx.guarded && control(ctx, tx.db, guardStart) == nil {
		return tx.guardedStep(ctx, checkDeferred, send)
	}
	checker, canCheck := tx.db.(engine.DeferredChecker)
	// What an earlier test of a shared database broke is that test's failure.
	checkDeferred = checkDeferred && canCheck && !(tx.shared && isRejection(checker.CheckDeferred(ctx)))
	if err := send(); err != nil || !checkDeferred {
		return err
	}
	return cause(ctx, checker.CheckDeferred(ctx))
}

func (tx *transaction) guardedStep(ctx context.Context, checkDeferred bool, send func() error) error {
	err := send()
	if err == nil && checkDeferred {
		err = cause(ctx, tx.db.Run(ctx, engine.Query{SQL: checkConstraints}, engine.Discard))
	}
	if isRejection(err) {
		_ = control(ctx, tx.db, guardUndo)
	}
	_ = control(ctx, tx.db, guardEnd)
	return err
}
