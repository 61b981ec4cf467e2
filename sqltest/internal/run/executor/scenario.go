package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// An actor is one of several connections to a case's database.
type actor struct {
	run  *run
	name string
	conn engine.Conn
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
	out := a.run.observer(judgedBy(a.run.node.Case, a.step), a.got)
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

func (a *actor) running() bool { return a.done != nil && !isClosed(a.done) }

// withActors connects once per name and calls play. Then it interrupts whatever still runs.
func (r *run) withActors(ctx context.Context, names []string, play func(ctx context.Context, actors []*actor)) {
	ctx, cancel := context.WithCancel(ctx)
	var actors []*actor
	defer func() {
		cancel()
		// Idle connections go first, since a running one may wait for their locks.
		for _, running := range []bool{false, true} {
			for i, a := range actors {
				if a != nil && (running || !a.running()) {
					r.dismiss(a)
					actors[i] = nil
				}
			}
		}
	}()
	for _, name := range names {
		connecting, stop := r.file.settings.clock(ctx, r.limit)
		conn, err := r.connect(connecting)
		err = cause(connecting, err)
		stop()
		if err != nil {
			r.fail(broken(r.node.Pos, fmt.Errorf("cannot open connection %s: %w", name, err)))
			return
		}
		actors = append(actors, &actor{run: r, name: name, conn: conn})
	}
	play(ctx, actors)
}

func (r *run) dismiss(a *actor) {
	if a.done != nil {
		<-a.done
	}
	if err := a.conn.Close(); err != nil && len(r.Faults) == 0 {
		r.fail(broken(r.node.Pos, fmt.Errorf("cannot close connection %s: %w", a.name, err)))
	}
}

// collect checks the result of an actor's step against step, which may be its await.
func (r *run) collect(a *actor, step *model.Step) {
	before := len(r.Faults)
	if a.err != nil {
		r.fail(brokenStep(step, a.err))
	} else {
		r.judge(step, nil, a.got)
	}
	for i := before; i < len(r.Faults); i++ {
		r.Faults[i].Summary += " (on connection " + a.name + ")"
	}
}

func (r *run) concurrent(ctx context.Context) {
	step, names := r.node.Case.Steps[0], make([]string, r.node.Case.Concurrent)
	for i := range names {
		names[i] = fmt.Sprint(i + 1)
	}
	r.withActors(ctx, names, func(ctx context.Context, actors []*actor) {
		gate := make(chan struct{})
		for _, a := range actors {
			a.start(ctx, step, gate)
		}
		close(gate)
		for _, a := range actors {
			<-a.done
			r.collect(a, step)
		}
		if failed := len(r.Faults); failed > 1 {
			r.Faults = r.Faults[:1]
			r.Faults[0].Summary += fmt.Sprintf("; %d of %d connections failed", failed, len(actors))
		}
		r.Notes = slices.Compact(r.Notes)
	})
}

// A stage plays a scenario's steps in order.
type stage struct {
	*run
	actors []*actor
	// expired is closed when the time is up. The steps are not interrupted
	// before their locks have been looked at.
	expired <-chan struct{}
	timeout timeout
}

func (r *run) scenario(ctx context.Context) {
	r.withActors(ctx, r.node.Case.ConnectionNames(), func(ctx context.Context, actors []*actor) {
		s := &stage{run: r, actors: actors, timeout: r.file.settings.budget(r.limit)}
		clock, stop := context.WithTimeout(ctx, s.timeout.limit)
		defer stop()
		s.expired = clock.Done()
		for _, step := range r.node.Case.Steps {
			if err := s.play(ctx, step); errors.Is(err, s.timeout) {
				r.fail(errored(step.Pos, err, append(describe(step, nil), s.waits(ctx))))
			} else if err != nil {
				r.fail(brokenStep(step, err))
			}
			// After a step has gone another way, the rest would say nothing.
			if len(r.Faults) > 0 {
				return
			}
		}
	})
}

func (s *stage) actor(name string) *actor {
	return s.actors[slices.IndexFunc(s.actors, func(a *actor) bool { return a.name == name })]
}

func (s *stage) play(ctx context.Context, step *model.Step) error {
	a := s.actor(step.Conn)
	if step.Action != model.Await {
		a.start(ctx, step, nil)
	}
	if step.Action == model.Blocks {
		return s.expectBlocked(ctx, a)
	}
	select {
	case <-a.done:
	case <-s.expired:
		return s.timeout
	}
	s.collect(a, step)
	// The step may have freed others. They get as far as they can before the
	// next one starts, so that every run has the same order.
	for _, other := range s.actors {
		if _, err := s.untilBlocked(ctx, other); err != nil {
			return err
		}
	}
	return nil
}

func (s *stage) expectBlocked(ctx context.Context, a *actor) error {
	if _, ok := s.db.(engine.LockWatcher); !ok {
		return fmt.Errorf(`the engine %s cannot tell when a step "blocks"`, s.target.name)
	}
	blocked, err := s.untilBlocked(ctx, a)
	switch {
	case err != nil || blocked:
		return err
	case a.err != nil:
		return a.err
	case a.got.Err != nil:
		s.fail(unmet(a.step.Pos, "wrong result: expected the step to block, but the SQL failed: "+compare.OneLine(a.got.Err.Message), describe(a.step, nil)))
	default:
		s.fail(unmet(a.step.Pos, "wrong result: expected the step to block, but it finished", describe(a.step, nil)))
	}
	return nil
}

// untilBlocked returns when the actor has finished, or the engine says that it waits for a lock.
func (s *stage) untilBlocked(ctx context.Context, a *actor) (bool, error) {
	// Most steps end within the first pause, and a question would only compete with them.
	for pause := 500 * time.Microsecond; a.running(); pause = min(2*pause, 20*time.Millisecond) {
		select {
		case <-a.done:
			return false, nil
		case <-time.After(pause):
		case <-s.expired:
			return false, s.timeout
		}
		if waiting, _, err := s.ask(ctx, a); waiting || err != nil {
			return waiting, err
		}
	}
	return false, nil
}

// lookLimit bounds one look at the locks.
const lookLimit = 10 * time.Second

func (s *stage) ask(ctx context.Context, a *actor) (waiting bool, holders []engine.Conn, err error) {
	watcher, ok := s.db.(engine.LockWatcher)
	if !ok {
		return false, nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookLimit)
	defer cancel()
	waiting, holders, err = watcher.Waiting(ctx, a.conn)
	if err != nil {
		err = fmt.Errorf("cannot see whether connection %s waits for a lock: %w", a.name, err)
	}
	return waiting, holders, err
}

// waits says who waits for whom.
func (s *stage) waits(ctx context.Context) compare.Section {
	section := compare.Section{Title: "connections"}
	for _, a := range s.actors {
		state := "is idle"
		if a.running() {
			state = "is still running"
			if waiting, holders, _ := s.ask(ctx, a); waiting {
				state = "waits for " + s.names(holders)
			}
		}
		if a.step != nil {
			state += fmt.Sprintf(" (its last step is at %s)", a.step.Pos)
		}
		section.Lines = append(section.Lines, a.name+" "+state)
	}
	return section
}

func (s *stage) names(conns []engine.Conn) string {
	var names []string
	for _, a := range s.actors {
		if slices.Contains(conns, a.conn) {
			names = append(names, a.name)
		}
	}
	if names == nil {
		return "a lock"
	}
	return strings.Join(names, " and ")
}
