package executor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/edit/rewrite"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/chain"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/storedplan"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A File is one run of a plan. Run and Leave may be called from many goroutines,
// unless the plan runs in order.
type File struct {
	dir         string
	plan        *model.File
	settings    Settings
	targets     map[*model.Database]*target
	reference   map[*model.Database]*target
	storedPlans *storedplan.Store
	// base is what every database starts from, and prelude the setups that follow it in
	// every chain: Go migrations, and the phases that come after one.
	base    base.Phase
	prelude []*model.Step
	phases  map[*model.Step]base.Phase
	// walkers and crossings are for the cases of @verify and @across. The maps never change.
	walkers   map[*model.Database]*walker
	crossings map[*model.Node]*crossing
	// rewriter is set if expectations are being updated.
	rewriter *rewrite.File
	// chains holds the end of each case's chain, until the case has run. The map itself never changes.
	chains map[*model.Node]*chain.Ticket
	// failedSetups holds the *setupFailure of each group whose setup has failed.
	failedSetups sync.Map
	// sessions are the databases that the cases share, in the modes savepoint, shared and none.
	sessions map[*model.Database]*session
	release  []func() error
}

// Open prepares to run plan, whose paths are relative to dir. It opens no database.
func Open(dir string, plan *model.File, settings Settings) *File {
	// Tests that share a database cannot run again one by one, as tryThenUpdate does.
	settings.Fresh = settings.Fresh || settings.Update && sharesDatabase(plan.Isolation)
	f := &File{
		dir: dir, plan: plan, settings: settings,
		targets: map[*model.Database]*target{}, reference: map[*model.Database]*target{}, chains: map[*model.Node]*chain.Ticket{},
		storedPlans: storedplan.NewStore(dir, plan.Root.Pos.File.Path, settings.StoredPlans), phases: map[*model.Step]base.Phase{},
	}
	f.planPhases()
	compares := slices.Contains(plan.Engines(), model.Reference)
	for _, db := range plan.Databases {
		f.targets[db] = f.newTarget(db, db.Engine)
		if compares && db.Engine != model.Reference {
			f.reference[db] = f.newTarget(db, model.Reference)
		}
	}
	f.planHistory()
	if settings.Update {
		f.rewriter = rewrite.New(dir, plan)
	}
	switch {
	case sharesDatabase(plan.Isolation):
		f.sessions = map[*model.Database]*session{}
		for _, db := range plan.Databases {
			f.sessions[db] = &session{file: f, done: map[string]bool{}}
		}
	case plan.Isolation != engine.IsolateTransaction && !settings.Fresh:
		f.register()
	}
	return f
}

func sharesDatabase(mode engine.Isolation) bool {
	return mode == engine.IsolateSavepoint || mode == engine.IsolateShared || mode == engine.IsolateNone
}

func (f *File) register() {
	linkers := map[*target]*chain.Linker{}
	for n := range f.plan.Root.Cases() {
		t := f.targetOf(n)
		if linkers[t] == nil {
			linkers[t] = chain.NewLinker(t.identity())
		}
		if steps := shareable(f.setups(n)); len(steps) > 0 && t.err == nil && t.skips(n.Case) == "" {
			f.chains[n] = linkers[t].Register(steps)
		}
	}
}

// setups returns the whole chain of a node.
func (f *File) setups(n *model.Node) []*model.Step {
	if n == nil {
		return f.prelude
	}
	if c := f.crossings[n]; c != nil {
		return c.setups
	}
	if walksHistory(n) {
		return nil
	}
	above := f.setups(n.Parent)
	if len(above) == 0 {
		return n.Setups
	}
	return append(slices.Clip(above), n.Setups...)
}

// owner returns the index in path of the node whose setup has an index in the
// chain, or -1 if the failure is no node's.
func (f *File) owner(path []*model.Node, index int) int {
	index -= len(f.prelude)
	// A setup that fails on an older schema may be right for the rest of its group.
	if index >= 0 && !walksHistory(path[len(path)-1]) {
		for i, n := range path {
			index -= len(n.Setups)
			if index < 0 {
				return i
			}
		}
	}
	return -1
}

func (f *File) limit(n *model.Node) time.Duration {
	if n.Case != nil {
		return cmp.Or(n.Case.Timeout, f.settings.Timeout)
	}
	// A group's own steps may take as long as those of its slowest case.
	var limit time.Duration
	for c := range n.Cases() {
		limit = max(limit, f.limit(c))
	}
	return cmp.Or(limit, f.settings.Timeout)
}

// Run runs one case.
func (f *File) Run(ctx context.Context, n *model.Node) Outcome {
	r := f.newRun(n)
	if r.admit() {
		switch check, verifies := n.Case.Verifies(); {
		case verifies:
			r.verify(ctx, check)
		case f.sessions != nil:
			f.sessions[n.Database].inTurn(ctx, r)
		case n.Case.IsInterleave():
			r.interleave(ctx)
		case r.judge.rewriter() != nil && !f.settings.Fresh:
			r = r.tryThenUpdate(ctx)
		default:
			r.alone(ctx)
		}
	}
	if f.rewriter != nil && len(r.Faults) > 0 {
		r.judge.vetoUnjudged()
	}
	if err := f.chains[n].Spend(); err != nil {
		r.fail(broken(n.Pos, fmt.Errorf("cannot free a snapshot: %w", err)))
	}
	if len(r.Faults) > 0 {
		r.target.noteServer(&r.Outcome)
	}
	return r.Outcome
}

// Leave is called when all the cases below a group that will run have ended.
// For the root it also ends the file's run.
func (f *File) Leave(n *model.Node) Outcome {
	var out Outcome
	if failure, ok := f.failedSetups.Load(n); ok {
		out.fail(failure.(*setupFailure).faults...)
	}
	if s := f.sessions[n.Database]; s != nil {
		s.leave(n, &out)
	}
	if t := f.targets[n.Database]; t != nil && len(out.Faults) > 0 {
		t.noteServer(&out)
	}
	if n.Parent != nil {
		return out
	}
	out.Notes = append(out.Notes, f.missedTimeInBase()...)
	var errs []error
	for _, t := range f.chains {
		errs = append(errs, t.Spend())
	}
	for _, release := range f.release {
		errs = append(errs, release())
	}
	if err := errors.Join(errs...); err != nil {
		out.fail(broken(n.Pos, fmt.Errorf("cannot clean up: %w", err)))
	}
	f.storedPlans.Save(func(pos source.Pos, err error) { out.fail(broken(pos, err)) })
	if f.rewriter != nil {
		for _, refusal := range f.rewriter.Save() {
			out.fail(broken(refusal.Pos, refusal.Err))
		}
	}
	return out
}

// A setupFailure is reported once, by the group whose setup it is.
type setupFailure struct{ faults []Fault }

// failedAbove returns why n cannot run, if the setup of a group above it has failed.
func (f *File) failedAbove(n *model.Node) string {
	if walksHistory(n) {
		return ""
	}
	for group := n.Parent; group != nil; group = group.Parent {
		if failure, ok := f.failedSetups.Load(group); ok {
			return skipped(n.Pos, fmt.Sprintf("the setup at %s failed", failure.(*setupFailure).faults[0].Pos))
		}
	}
	return ""
}
