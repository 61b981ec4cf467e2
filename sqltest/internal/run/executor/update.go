package executor

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// tryThenUpdate runs a case while expectations are being updated. Only what a fresh
// database gives may be written, but most cases pass, and need not pay for one.
// It returns the run that counts.
func (r *run) tryThenUpdate(ctx context.Context) *run {
	if _, storesPlan := r.node.Case.Steps[0].Check().(model.StoredPlan); !storesPlan {
		r.judge.trial = true
		r.alone(ctx)
		if len(r.Faults) == 0 {
			return r
		}
	}
	fresh := *r.target
	fresh.spec.Fresh = true
	again := r.file.newRunOn(&fresh, r.node)
	again.alone(ctx)
	return again
}
