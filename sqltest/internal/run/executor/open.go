package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/chain"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/roles"
)

// plannedSpec returns the Spec for all that the case n does after its setups, with the teardowns of the levels in path.
func (f *File) plannedSpec(t *target, n *model.Node, path []*model.Node) engine.Spec {
	spec, c := t.spec, n.Case
	spec.Script = []string{}
	if role := f.plan.Role; role != nil {
		spec.Script = append(spec.Script, roles.Set(role.Name))
	}
	spec.Connections = c.Connections()
	switch {
	case c.Mix != nil:
		_, final := c.MixedSteps()
		spec.Script = t.script(spec.Script, final)
	case spec.Connections > 0:
	default:
		if _, ok := c.Steps[0].Check().(model.StoredPlan); ok {
			spec.Script = append(spec.Script, "EXPLAIN "+c.Steps[0].SQL)
		} else {
			spec.Script = t.script(spec.Script, c.Steps)
		}
	}
	if f.checksIntegrity(t, n) {
		spec.Script = append(spec.Script, t.facts().IntegrityCheck)
	}
	for _, level := range slices.Backward(path) {
		spec.Script = t.script(spec.Script, level.Teardowns)
	}
	return spec
}

// prepare sets r.db to a database as setups leave it. spec describes what
// follows them. If a setup fails, it returns its index; otherwise -1.
func (r *run) prepare(ctx context.Context, setups []*model.Step, spec engine.Spec) (failedAt int, err error) {
	r.kept = nil
	wait, cancel := r.file.settings.clock(ctx, forever)
	defer cancel()
	var ticket *chain.Ticket
	if r.target == r.file.targetOf(r.node) {
		ticket = r.file.chains[r.node]
	}
	way, err := ticket.Route(wait)
	if err != nil {
		return -1, err
	}
	defer way.Abandon()
	if ticket != nil {
		defer func() { r.replays = way.Replays }()
	}
	if way.Failure != nil {
		return way.FailedAt, r.file.setupError(setups[way.FailedAt], way.Failure)
	}
	if err := r.open(wait, way, setups, spec); err != nil {
		if ctx.Err() == nil {
			way.Settle(-1, nil)
		}
		return -1, err
	}
	for _, step := range setups[:way.Start] {
		r.ran(step)
	}
	if way.Start == len(setups) {
		return -1, nil
	}

	ctx, stop := r.file.settings.clock(ctx, r.limit)
	defer stop()
	for i := way.Start; i < len(setups); i++ {
		if err := r.runSetup(ctx, setups[i]); err != nil {
			// Another case might get through: one that is not cancelled, or has a longer limit.
			_, late := errors.AsType[timeout](err)
			if wait.Err() == nil && (!late || r.limit == r.file.limit(r.file.plan.Root)) {
				way.Settle(i, err)
			}
			return i, r.file.setupError(setups[i], err)
		}
		if err := way.Reached(wait, i, r.db); err != nil {
			return -1, fmt.Errorf("cannot take a snapshot of the setups (SQLTEST_FRESH=1 takes none): %w", cause(wait, err))
		}
	}
	return -1, nil
}

func (f *File) setupError(step *model.Step, err error) error {
	if isMigration := step.Go != "" && slices.Contains(f.prelude, step); isMigration {
		return sharedError{&stepError{step, err}}
	}
	return &stepError{step, err}
}

// open opens the database at the start of way, or at the chain's start if the engine will not use the snapshot.
func (r *run) open(ctx context.Context, way *chain.Route, setups []*model.Step, planned engine.Spec) error {
	spec, rest := planned, setups[way.Start:]
	spec.From, spec.WillSnapshot = way.From, way.WillSnapshot()
	if hasGoSetup(rest) {
		spec.Connections = max(spec.Connections, goSetupConnections)
	}
	inTransaction := r.file.plan.Isolation == engine.IsolateTransaction
	if len(rest) > 0 && spec.Script != nil {
		spec.Script = append(r.target.script(nil, rest), spec.Script...)
	}
	if inTransaction && spec.Script != nil {
		spec.Script = slices.Concat(r.target.script(nil, r.file.plan.Connect), transactionScript(r.target.facts()), spec.Script)
	}
	r.approach(ctx)
	if err := r.target.renewRoles(ctx, r.file.base.Sets); err != nil {
		return r.target.cannotOpen(cause(ctx, err))
	}
	db, err := r.target.open(ctx, spec)
	if errors.Is(err, engine.ErrNoShortcut) && way.From != nil {
		way.Abandon()
		way.From, way.Start = nil, 0
		if declined, ok := errors.AsType[*reuse.Declined](err); ok {
			way.Replays = declined.Reason
		}
		return r.open(ctx, way, setups, planned)
	}
	if err != nil {
		return r.target.cannotOpen(cause(ctx, err))
	}
	r.db = db
	if r.file.hasTransaction() {
		r.timed(ctx, func(ctx context.Context) { err = r.runConnect(ctx, db) })
	}
	if err == nil && inTransaction {
		r.tx, err = begin(ctx, db, r.target.facts(), engine.IsolateTransaction)
	}
	return err
}

func (t *target) cannotOpen(err error) error {
	err = migrationError(err)
	if _, ok := errors.AsType[*stepError](err); ok {
		return err
	}
	return fmt.Errorf("cannot open a database on %s: %w", t.name, err)
}
