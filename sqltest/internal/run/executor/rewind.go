package executor

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// rewind brings r.db back to where the case's setups leave it, if its engine can do so in place. Otherwise it closes it.
func (r *run) rewind(ctx context.Context) {
	ctx, cancel := r.file.settings.clock(ctx, r.limit)
	defer cancel()
	db, ok := r.db.(engine.Reusable)
	if !ok || !db.Rewind(ctx) {
		r.close()
		return
	}
	r.kept = nil // no snapshot holds a setup that keeps rows
	held := r.file.chains[r.node].SetupsIn(db.RewindsTo)
	for _, step := range r.file.setups(r.node)[held:] {
		// Should it fail again on a new database, it is reported there.
		if r.runSetup(ctx, step) != nil {
			r.close()
			return
		}
	}
}
