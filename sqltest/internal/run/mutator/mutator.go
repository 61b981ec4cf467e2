package mutator

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutation"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/storedplan"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// A Mutator tries mutants on the cases of one plan. A mutant runs as a copy of the plan
// with other SQL. It is safe for concurrent use.
type Mutator struct {
	dir      string
	plan     *model.File
	settings executor.Settings
	dialect  engine.Dialect
	// idle is a run whose cases never start. It keeps the engine warm, and the snapshots
	// of shared setups alive, which would otherwise be made anew for each mutant.
	idle     *executor.File
	idleRoot *model.Node
	// schema is read when it is first asked for. It is nil if it cannot be.
	schema func() *catalog.Catalog
}

// New prepares to try mutants. The caller closes it.
func New(dir string, plan *model.File, settings executor.Settings) *Mutator {
	// What a wrong query gives must not be stored, nor its databases pile up.
	settings.Update, settings.Keep, settings.Verbose, settings.StoredPlans = false, false, false, storedplan.WriteNothing
	settings.Mutating = true
	shared := plan.Copy(everyCase)
	for n := range shared.Root.Cases() {
		n.Setups = nil
	}
	m := &Mutator{
		dir: dir, plan: plan, settings: settings,
		dialect: model.Dialects[plan.Databases[0].Engine], idle: executor.Open(dir, shared, settings), idleRoot: shared.Root,
	}
	m.schema = sync.OnceValue(m.readSchema)
	return m
}

// readSchema gives the tables as the file's own setups leave them.
func (m *Mutator) readSchema() *catalog.Catalog {
	lease := executor.Open(m.dir, m.only(), m.settings).Lease(context.Background(), 1)
	defer lease.End(false)
	if lease.Failed() {
		return nil
	}
	return ReadSchema(lease, m.dialect)
}

// Needless returns the keys of those of a query's mutants that the schema shows cannot matter.
func (m *Mutator) Needless(q *model.Query) []string {
	return mutation.Needless(m.dialect, q.SQL, func(string) *catalog.Catalog { return m.schema() })
}

// Close frees what the mutants shared.
func (m *Mutator) Close() executor.Outcome { return m.idle.Leave(m.idleRoot) }

// Try runs the cases that use a query, with the edits made to it, up to the first that fails.
// The error means that the cases cannot run at all.
func (m *Mutator) Try(ctx context.Context, q *model.Query, edits []mutation.Edit, cases []*model.Node) (trial.Status, error) {
	if m.isInvalid(ctx, q, edits, cases) {
		return trial.Invalid, nil
	}
	mutated := m.planOf(cases)
	m.replaceQuery(mutated, q, mutation.Script(m.dialect, q.SQL, edits))
	faults, lastRun := m.run(ctx, mutated)
	if len(faults) > 0 && faults[0].Kind == executor.Error {
		// A mutant can break a setup, but so can a server that is in trouble.
		original := m.plan.Root.Find(lastRun.TestName(""))
		if own, _ := m.run(ctx, m.planOf([]*model.Node{original})); len(own) > 0 {
			return "", errors.New(own[0].String())
		}
		faults, _ = m.run(ctx, mutated)
	}
	switch {
	case len(faults) == 0:
		return trial.Survived, nil
	case faults[0].Kind == executor.Timeout:
		return trial.TimedOut, nil
	}
	return trial.Killed, nil
}

// planOf returns a plan of the cases. Where they share a database, they need all the others.
func (m *Mutator) planOf(cases []*model.Node) *model.File {
	if m.plan.InOrder() {
		return m.plan.Copy(everyCase)
	}
	return m.only(cases...)
}

func everyCase(*model.Node) bool { return true }

// only returns a plan of just these cases. It goes up from them, since
// a walk down the whole plan for each mutant would take quadratic time.
func (m *Mutator) only(cases ...*model.Node) *model.File {
	thin := map[*model.Node]*model.Node{}
	var keep func(n *model.Node) *model.Node
	keep = func(n *model.Node) *model.Node {
		if thin[n] == nil {
			node := *n
			node.Children, thin[n] = nil, &node
			if n.Parent != nil {
				parent := keep(n.Parent)
				parent.Children = append(parent.Children, &node)
			}
		}
		return thin[n]
	}
	file := *m.plan
	file.Root = keep(m.plan.Root)
	for _, n := range slices.SortedStableFunc(slices.Values(cases), func(a, b *model.Node) int { return a.Pos.Offset - b.Pos.Offset }) {
		keep(n)
	}
	return file.Copy(everyCase)
}

// isInvalid asks the server to plan the mutant. A failing case would not tell: it
// may have met a constraint, and one that expects an error may pass on a syntax error.
func (m *Mutator) isInvalid(ctx context.Context, q *model.Query, edits []mutation.Edit, cases []*model.Node) bool {
	// A case that expects an error may have parameters that the server rejects too.
	plain := slices.IndexFunc(cases, func(n *model.Node) bool { return !slices.ContainsFunc(n.Case.Steps[0].Checks, model.ExpectsFailure) })
	host := cases[max(plain, 0)]
	changed, unchanged := mutation.Probes(m.dialect, q.SQL, edits)
	if faults := m.probe(ctx, host, q, changed); len(faults) == 0 || faults[0].Kind == executor.Timeout {
		return false
	}
	return len(m.probe(ctx, host, q, unchanged)) == 0
}

// probe follows a case up to its first use of a query, and runs sql in its place.
func (m *Mutator) probe(ctx context.Context, host *model.Node, q *model.Query, sql string) []executor.Fault {
	plan := m.only(host)
	reached := false
	upToQuery := func(steps []*model.Step) []*model.Step {
		if reached {
			return nil
		}
		i := slices.IndexFunc(steps, func(step *model.Step) bool { return uses(step, q) })
		if i < 0 {
			return steps
		}
		step := m.withSQL(steps[i], sql)
		step.Checks, step.Overrides = nil, nil
		step.StandsFor, reached = steps[i], true
		return append(steps[:i], step)
	}
	for n := range plan.Root.All() {
		n.Setups, n.Teardowns = upToQuery(n.Setups), nil
		if n.Case == nil {
			continue
		}
		n.Case.Steps, n.Case.Concurrent = upToQuery(n.Case.Steps), 0
		if n.Case.Steps == nil {
			n.Case.Steps = []*model.Step{{Pos: n.Pos, SQL: "SELECT 1"}}
		}
	}
	faults, _ := m.run(ctx, plan)
	return faults
}

// uses goes by the place, since a source and its imports may each declare one query of a query file.
func uses(step *model.Step, q *model.Query) bool {
	own := step.Query
	return own != nil && own.Name == q.Name && own.Pos.Offset == q.Pos.Offset && own.Pos.File.Path == q.Pos.File.Path
}

// withSQL returns a copy of a step that runs other SQL. Its values are also given by position,
// since the name that sqlc infers for a parameter depends on the SQL around it.
func (m *Mutator) withSQL(step *model.Step, sql string) *model.Step {
	changed := *step
	changed.SQL, changed.Args = sql, slices.Clone(step.Args)
	var given []string
	for _, arg := range step.Args {
		given = append(given, arg.Name)
	}
	for _, p := range sqltext.Parameters(m.dialect, step.SQL) {
		if at := p.Find(given); at >= 0 && given[at] != p.Name {
			arg := step.Args[at]
			arg.Name = p.Name
			changed.Args = append(changed.Args, arg)
		}
	}
	return &changed
}

// replaceQuery changes every use, in setups and asserts too, as a mistake in the query would.
func (m *Mutator) replaceQuery(plan *model.File, q *model.Query, sql string) {
	replace := func(steps []*model.Step) {
		for i, step := range steps {
			if uses(step, q) {
				steps[i] = m.withSQL(step, sql)
			}
		}
	}
	for n := range plan.Root.All() {
		replace(n.Setups)
		replace(n.Teardowns)
		if n.Case != nil {
			replace(n.Case.Steps)
		}
	}
}

// run runs a plan's cases one after another, until one fails. It returns the last that it started.
func (m *Mutator) run(ctx context.Context, plan *model.File) (faults []executor.Fault, last *model.Node) {
	file := executor.Open(m.dir, plan, m.settings)
	var visit func(n *model.Node)
	visit = func(n *model.Node) {
		if n.Case != nil {
			last = n
			faults = append(faults, file.Run(ctx, n).Faults...)
			return
		}
		for _, child := range n.Children {
			if len(faults) == 0 {
				visit(child)
			}
		}
		faults = append(faults, file.Leave(n).Faults...)
	}
	visit(plan.Root)
	return faults, last
}
