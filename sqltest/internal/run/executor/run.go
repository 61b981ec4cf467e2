package executor

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// A run is one case on its way.
type run struct {
	Outcome
	file   *File
	node   *model.Node
	target *target
	limit  time.Duration
	db     engine.Database
	// tx is the transaction of the isolation mode, once it has begun.
	tx *transaction
	// lost is set once the connection may be in another state than the source implies.
	lost bool
	// kept are the rows that the setups so far keep.
	kept  keptRows
	judge judge
	// replays is why the case ran setups that a snapshot might have spared it.
	replays string
	// order is set if this is one order of an interleave, and timing if a benchmark wants a load's figures.
	order  *order
	timing *Timing
}

func (f *File) newRun(n *model.Node) *run { return f.newRunOn(f.targetOf(n), n) }

func (f *File) newRunOn(t *target, n *model.Node) *run {
	r := &run{file: f, node: n, target: t, limit: f.limit(n)}
	r.judge = judge{Outcome: &r.Outcome, file: f, node: n, target: t, kept: &r.kept}
	return r
}

// admit reports whether the case can start, and otherwise gives it its outcome.
func (r *run) admit() bool {
	r.Skip = r.target.skips(r.node.Case)
	if r.Skip != "" {
		return false
	}
	if r.target.err != nil {
		r.fail(broken(r.node.Database.Pos, r.target.err))
		return false
	}
	if walksHistory(r.node) && r.file.walkers[r.node.Database].err != nil {
		r.fail(broken(r.node.Pos, r.file.walkers[r.node.Database].err))
		return false
	}
	if c := r.file.crossings[r.node]; c != nil && c.skip != "" {
		r.Skip = c.skip
		return false
	}
	if check, ok := r.node.Case.Steps[0].Check().(model.StoredPlan); ok && r.file.storedPlans.ForOthersOnly(check.Name, r.target.name) {
		r.Skip = skipped(r.node.Pos, "its snapshot is for other engines only; SQLTEST_UPDATE=1 records one for "+r.target.name)
		return false
	}
	r.judge.checkSource()
	r.Skip = r.file.failedAbove(r.node)
	return r.Skip == "" && len(r.Faults) == 0
}

// alone runs the case on a database of its own.
func (r *run) alone(ctx context.Context) {
	path, setups := r.node.Path(), r.file.setups(r.node)
	failedAt, err := r.prepare(ctx, setups, r.file.plannedSpec(r.target, r.node, path))
	depth := len(path)
	if err == nil {
		r.steps(ctx)
	} else {
		r.fail(broken(r.node.Pos, err))
		depth = r.file.owner(path, failedAt) + 1
		if depth > 0 {
			defer r.handOver(path[depth-1])
		}
	}
	if r.db == nil {
		return
	}
	r.showMade()
	if r.file.settings.Keep && len(r.Faults) > 0 && r.keep(ctx) {
		depth = 0
	}
	for _, level := range slices.Backward(path[:depth]) {
		r.teardown(ctx, level)
	}
	r.close()
}

// handOver passes the faults of a group's failed setup to that group, and skips the case.
func (r *run) handOver(group *model.Node) {
	if group == r.node {
		return
	}
	r.file.failedSetups.LoadOrStore(group, &setupFailure{r.Faults})
	r.Faults, r.Queries, r.Skip = nil, nil, r.file.failedAbove(r.node)
}

// runSetup runs a setup or a teardown.
func (r *run) runSetup(ctx context.Context, step *model.Step) error {
	if err := r.setTime(ctx, nil); err != nil {
		return err
	}
	if c := r.file.crossings[r.node]; c != nil && c.own[step] != nil {
		return r.migrateBeside(ctx, c.own[step])
	}
	if s, ok := r.file.phases[step]; ok {
		return r.target.applyLate(ctx, r.db, s)
	}
	if step.Go != "" {
		return cause(ctx, r.runGoSetup(ctx, step))
	}
	return r.sendSetup(ctx, step)
}

func (r *run) teardown(ctx context.Context, level *model.Node) {
	for _, step := range level.Teardowns {
		ctx, cancel := r.file.settings.clock(ctx, r.limit)
		if err := r.runSetup(ctx, step); err != nil {
			r.fail(broken(step.Pos, &stepError{step, err}))
		}
		cancel()
	}
}

// keep keeps the database, and reports whether it could. Teardowns would then destroy the evidence.
func (r *run) keep(ctx context.Context) bool {
	ctx, cancel := r.file.settings.clock(ctx, r.limit)
	defer cancel()
	command, err := r.db.Keep(ctx)
	if err != nil {
		r.Notes = append(r.Notes, "the database cannot be kept: "+err.Error())
		return false
	}
	r.Notes = append(r.Notes, "the database is kept; open it with: "+command)
	return true
}

func (r *run) close() {
	r.noteMissedTime()
	// After a fault, a failure to close only repeats it.
	if err := r.db.Close(); err != nil && !r.lost {
		r.fail(broken(r.node.Pos, fmt.Errorf("cannot close the database: %w", err)))
	}
	if reused, ok := r.db.(engine.Reusable); ok {
		r.Path = r.explain(reused.Path())
	}
	r.db, r.tx = nil, nil
}

// explain adds to the engine's path what only the executor knows.
func (r *run) explain(path engine.Path) engine.Path {
	switch {
	case r.replays != "":
		return engine.Path{Way: reuse.Replayed, Reason: r.replays}
	case path.Reason == "" && r.file.plan.Isolation == engine.IsolateTransaction:
		return engine.Path{Way: reuse.RolledBack}
	}
	return path
}
