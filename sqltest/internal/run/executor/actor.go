package executor

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// An actor is one of several connections to a case's database.
type actor struct {
	judge *judge
	name  string
	conn  engine.Conn
	// step is the latest one started. got and err are set when done is closed.
	step *model.Step
	done chan struct{}
	got  *compare.Result
	err  error
}

func (a *actor) start(ctx context.Context, step *model.Step, gate <-chan struct{}) {
	a.step, a.done = step, make(chan struct{})
	go func() {
		defer close(a.done)
		if gate != nil {
			<-gate
		}
		a.send(ctx)
	}()
}

// send runs the actor's step to its end.
func (a *actor) send(ctx context.Context) {
	a.got = &compare.Result{}
	out := a.judge.observer(judgedBy(a.judge.node.Case, a.step), a.got)
	a.err = settle(a.got, sendAll(ctx, a.conn, []engine.Query{{SQL: a.step.SQL}}, out))
}

// judgedBy returns the step that holds the checks of step: itself, or its await.
func judgedBy(c *model.Case, step *model.Step) *model.Step {
	if step.Action != model.Blocks {
		return step
	}
	later := c.Steps[slices.Index(c.Steps, step)+1:]
	return later[slices.IndexFunc(later, func(s *model.Step) bool { return s.Conn == step.Conn })]
}

func (a *actor) running() bool {
	select {
	case <-a.done:
		return false
	default:
		return a.done != nil
	}
}

// collect checks the result of the actor's step against step, which may be its await.
func (a *actor) collect(step *model.Step) {
	j := a.judge
	before := len(j.Faults)
	if a.err != nil {
		j.fail(brokenStep(step, a.err))
	} else {
		j.check(step, nil, a.got)
	}
	for i := before; i < len(j.Faults); i++ {
		j.Faults[i].Summary += " (on connection " + a.name + ")"
	}
}

// allowed returns the "allow error" that covers the end of the actor's step, or
// nil. An error that the step itself expects is its result, and is not covered.
func (a *actor) allowed() *model.Error {
	if a.err != nil || a.got.Err == nil {
		return nil
	}
	fails := func(check model.Check) bool { return compare.Check(check, a.got, a.judge.options()) != nil }
	if checks := a.judge.target.checks(a.step); expectsError(checks) && !slices.ContainsFunc(checks, fails) {
		return nil
	}
	for i, allowed := range a.judge.node.Case.Mix.Allowed {
		if !fails(allowed) {
			return &a.judge.node.Case.Mix.Allowed[i]
		}
	}
	return nil
}

// rollBack ends the actor's transaction. It reports false if the engine says that none is open, as SQLite does.
func (a *actor) rollBack(ctx context.Context) (bool, error) {
	err := a.conn.Run(ctx, engine.Query{SQL: "ROLLBACK"}, engine.Discard)
	if rejection.Is(err) {
		return false, nil
	}
	return err == nil, cause(ctx, err)
}
