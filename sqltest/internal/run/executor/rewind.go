package executor

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// rewind brings r.db back to where the case's setups leave it, if its engine can do so in place. Otherwise it closes it.
func (r *run) rewind(ctx context.Context) {
	ctx, cancel := r.file.settings.clock(ctx, r.limit)
	defer cancel()
	db, ok := r.db.(reuse.Rewinder)
	if !ok || !db.Rewind(ctx) {
		r.close()
		return
	}
	for _, step := range r.setupsAfter(db) {
		// Should it fail again on a new database, it is reported there.
		if r.fixture(ctx, step) != nil {
			r.close()
			return
		}
	}
}

// setupsAfter returns the case's setups that the state to which db rewinds does not hold.
func (r *run) setupsAfter(db reuse.Rewinder) []*model.Step {
	setups, t := r.file.setups(r.node), r.file.chains[r.node]
	if t == nil {
		return setups
	}
	held := len(shareable(setups))
	for l := t.link; l != nil && held > 0; l, held = l.parent, held-1 {
		if b := l.build.Load(); b != nil && isClosed(b.done) && b.snapshot != nil && db.RewindsTo(b.snapshot) {
			return setups[held:]
		}
	}
	return setups
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
