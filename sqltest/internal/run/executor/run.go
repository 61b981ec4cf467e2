package executor

import (
	"context"
	"errors"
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
	// guarded is set inside a PostgreSQL transaction of ours, which any error would abort.
	guarded bool
	// lost is set once the connection may be in another state than the source implies.
	lost bool
	// judged are the steps whose results the rewriter has seen.
	judged []*model.Step
	// kept are the rows that the setups so far keep.
	kept []keptRow
	// trial says that the case has shortcuts although expectations are being updated. It may not change one.
	trial bool
	// replays is why the case ran setups that a snapshot might have spared it.
	replays string
	// order is set if this is one order of an interleave, and timing if a benchmark wants a load's figures.
	order  *order
	timing *Timing
}

func (f *File) newRun(n *model.Node) *run {
	return &run{file: f, node: n, target: f.targets[n.Database], limit: f.limit(n)}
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
	if check, ok := r.node.Case.Steps[0].Check().(model.Snapshot); ok && r.file.settings.Snapshots != "always" &&
		r.file.snapshots.ForOthersOnly(check.Name, r.target.name) {
		r.Skip = skipped(r.node.Pos, "its snapshot is for other engines only; SQLTEST_UPDATE=1 records one for "+r.target.name)
		return false
	}
	r.checkSource()
	r.Skip = r.file.failedAbove(r.node)
	return r.Skip == "" && len(r.Faults) == 0
}

// alone runs the case on a database of its own.
func (r *run) alone(ctx context.Context) {
	path, setups := r.node.Path(), r.file.setups(r.node)
	failedAt, err := r.prepare(ctx, setups, r.plannedSpec(path))
	depth := len(path)
	if err == nil {
		r.steps(ctx)
	} else {
		r.fail(broken(r.node.Pos, err))
		depth = r.owner(path, failedAt) + 1
		if depth > 0 {
			defer r.handOver(path[depth-1])
		}
	}
	if r.db == nil {
		return
	}
	if r.file.settings.Keep && len(r.Faults) > 0 && r.keep(ctx) {
		depth = 0
	}
	for _, level := range slices.Backward(path[:depth]) {
		r.teardown(ctx, level)
	}
	r.close()
}

// owner returns the index in path of the node whose setup has an index in the
// chain, or -1 if the failure is no node's.
func (r *run) owner(path []*model.Node, index int) int {
	index -= len(r.file.setups(nil))
	if index >= 0 {
		for i, n := range path {
			index -= len(n.Setups)
			if index < 0 {
				return i
			}
		}
	}
	return -1
}

// handOver passes the faults of a group's failed setup to that group, and skips the case.
func (r *run) handOver(group *model.Node) {
	if group == r.node {
		return
	}
	r.file.failedSetups.LoadOrStore(group, &setupFailure{r.Faults})
	r.Faults, r.Queries, r.Skip = nil, nil, r.file.failedAbove(r.node)
}

// plannedSpec returns the Spec for all that the case does after its setups.
func (r *run) plannedSpec(path []*model.Node) engine.Spec {
	spec, c := r.target.spec, r.node.Case
	spec.Script = []string{}
	if role := r.file.plan.Role; role != nil {
		spec.Script = append(spec.Script, setRole(role))
	}
	spec.Connections = c.Connections()
	switch {
	case c.Mix != nil:
		_, final := c.MixedSteps()
		spec.Script = r.target.script(spec.Script, final)
	case spec.Connections > 0:
	default:
		if _, ok := c.Steps[0].Check().(model.Snapshot); ok {
			spec.Script = append(spec.Script, "EXPLAIN "+c.Steps[0].SQL)
		} else {
			spec.Script = r.target.script(spec.Script, c.Steps)
		}
	}
	if r.checksIntegrity() {
		spec.Script = append(spec.Script, integrityCheck)
	}
	for _, level := range slices.Backward(path) {
		spec.Script = r.target.script(spec.Script, level.Teardowns)
	}
	return spec
}

// prepare sets r.db to a database as setups leave it. spec describes what
// follows them. If a setup fails, it returns its index; otherwise -1.
func (r *run) prepare(ctx context.Context, setups []*model.Step, spec engine.Spec) (failedAt int, err error) {
	way := &route{}
	r.kept = nil
	wait, cancel := r.file.settings.clock(ctx, forever)
	defer cancel()
	if t := r.file.chains[r.node]; t != nil && t.link != nil && r.target == r.file.targets[r.node.Database] {
		way, err = t.link.route(wait, len(shareable(setups)))
		if err != nil {
			return -1, err
		}
		defer way.abandon()
		defer func() { r.replays = way.replays }()
	}
	if b := way.failed; b != nil {
		return b.failedAt, &stepError{setups[b.failedAt], b.failure}
	}
	if err := r.open(wait, way, setups, spec); err != nil {
		if ctx.Err() == nil {
			way.settle(-1, nil)
		}
		return -1, err
	}
	for _, step := range setups[:way.start] {
		r.ran(step)
	}
	if way.start == len(setups) {
		return -1, nil
	}

	ctx, stop := r.file.settings.clock(ctx, r.limit)
	defer stop()
	for i := way.start; i < len(setups); i++ {
		if err := r.fixture(ctx, setups[i]); err != nil {
			// Another case might get through: one that is not cancelled, or has a longer limit.
			_, late := errors.AsType[timeout](err)
			if wait.Err() == nil && (!late || r.limit == r.file.limit(r.file.plan.Root)) {
				way.settle(i, err)
			}
			return i, &stepError{setups[i], err}
		}
		if err := way.reached(wait, i, r.db); err != nil {
			return -1, err
		}
	}
	return -1, nil
}

// open opens the database at the start of way, or at the chain's start if the engine will not use the snapshot.
func (r *run) open(ctx context.Context, way *route, setups []*model.Step, planned engine.Spec) error {
	spec, rest := planned, setups[way.start:]
	spec.From, spec.WillSnapshot = way.from, len(way.claims) > 0
	if hasGoSetup(rest) {
		spec.Connections = max(spec.Connections, goSetupConnections)
	}
	inTransaction := r.file.plan.Isolation == engine.IsolateTransaction
	if len(rest) > 0 && spec.Script != nil {
		spec.Script = append(r.target.script(nil, rest), spec.Script...)
	}
	if inTransaction && spec.Script != nil {
		spec.Script = slices.Concat(r.target.script(nil, r.file.plan.Connect), r.transactionScript(), spec.Script)
	}
	if err := r.renewRoles(ctx); err != nil {
		return r.cannotOpen(cause(ctx, err))
	}
	db, err := r.target.engine.Open(ctx, spec)
	if errors.Is(err, engine.ErrNoShortcut) && way.from != nil {
		way.abandon()
		way.from, way.start = nil, 0
		if declined, ok := errors.AsType[*reuse.Declined](err); ok {
			way.replays = declined.Reason
		}
		return r.open(ctx, way, setups, planned)
	}
	if err != nil {
		return r.cannotOpen(cause(ctx, err))
	}
	r.db = db
	if r.file.hasTransaction() {
		r.timed(ctx, func(ctx context.Context) { err = r.runConnect(ctx, db) })
	}
	if err == nil && inTransaction {
		return r.begin(ctx)
	}
	return err
}

func (r *run) cannotOpen(err error) error {
	if _, ok := errors.AsType[*stepError](err); ok {
		return err
	}
	return fmt.Errorf("cannot open a database on %s: %w", r.target.name, err)
}

// fixture runs a setup or a teardown.
func (r *run) fixture(ctx context.Context, step *model.Step) error {
	if s, ok := r.file.phases[step]; ok {
		return r.applyPhase(ctx, s)
	}
	if step.Go != "" {
		return cause(ctx, runGoSetup(ctx, step.Go, r.forGo(step)))
	}
	return r.sendFixture(ctx, step)
}

func (r *run) teardown(ctx context.Context, level *model.Node) {
	for _, step := range level.Teardowns {
		ctx, cancel := r.file.settings.clock(ctx, r.limit)
		if err := r.fixture(ctx, step); err != nil {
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
	// After a fault, a failure to close only repeats it.
	if err := r.db.Close(); err != nil && !r.lost {
		r.fail(broken(r.node.Pos, fmt.Errorf("cannot close the database: %w", err)))
	}
	if reused, ok := r.db.(reuse.Database); ok {
		r.Path = r.explain(reused.Path())
	}
	r.db = nil
}

// explain adds to the engine's path what only the executor knows.
func (r *run) explain(path reuse.Path) reuse.Path {
	switch {
	case r.replays != "":
		return reuse.Path{Way: reuse.Replayed, Reason: r.replays}
	case path.Reason == "" && r.file.plan.Isolation == engine.IsolateTransaction:
		return reuse.Path{Way: reuse.RolledBack}
	}
	return path
}
