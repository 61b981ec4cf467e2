package executor

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// checkConstraints fails as a commit would. Its rollback leaves the constraints deferred for the next step.
const checkConstraints = "SAVEPOINT sqltest_check; SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO sqltest_check; RELEASE sqltest_check"

// A deferrer is a database that can say whether a commit would fail on a deferred constraint.
type deferrer interface{ CheckDeferred() error }

// watchDeferred returns what to call after a step. The transaction of an isolation mode
// is never committed, so without it a case could break a deferred constraint and pass.
func (r *run) watchDeferred(step *model.Step, guarded bool) func(context.Context) error {
	mode := r.file.plan.Isolation
	if r.file.hasTransaction() && r.node.Case != nil && slices.Contains(r.node.Case.Steps, step) {
		if guarded {
			return func(ctx context.Context) error {
				return cause(ctx, r.db.Run(ctx, engine.Query{SQL: checkConstraints}, discard{}))
			}
		}
		// What an earlier test of a shared database broke is that test's failure.
		if db, ok := r.db.(deferrer); ok && (mode != engine.IsolateShared || db.CheckDeferred() == nil) {
			return func(context.Context) error { return db.CheckDeferred() }
		}
	}
	return func(context.Context) error { return nil }
}
