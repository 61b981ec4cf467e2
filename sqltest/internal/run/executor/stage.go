package executor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/orders"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A stage plays a case that has several connections: a scenario, an order of an interleave, a load, or @concurrent.
type stage struct {
	*run
	actors []*actor
	// clock ends when the time is up. The steps are not interrupted
	// before their locks have been looked at.
	clock   context.Context
	timeout timeout
}

// withActors connects once per name and calls play. Then it interrupts whatever still runs.
func (s *stage) withActors(ctx context.Context, names []string, play func(ctx context.Context, actors []*actor)) {
	ctx, cancel := context.WithCancel(ctx)
	var actors []*actor
	defer func() {
		cancel()
		// Idle connections go first, since a running one may wait for their locks.
		for _, running := range []bool{false, true} {
			for i, a := range actors {
				if a != nil && (running || !a.running()) {
					s.dismiss(a)
					actors[i] = nil
				}
			}
		}
	}()
	for _, name := range names {
		connecting, stop := s.file.settings.clock(ctx, s.limit)
		conn, err := s.connect(connecting)
		err = cause(connecting, err)
		stop()
		if err != nil {
			s.fail(broken(s.node.Pos, fmt.Errorf("cannot open connection %s: %w", name, err)))
			return
		}
		actors = append(actors, &actor{judge: &s.judge, name: name, conn: conn})
	}
	play(ctx, actors)
}

func (s *stage) dismiss(a *actor) {
	if a.done != nil {
		<-a.done
	}
	if err := a.conn.Close(); err != nil && len(s.Faults) == 0 {
		s.fail(broken(s.node.Pos, fmt.Errorf("cannot close connection %s: %w", a.name, err)))
	}
}

// finally runs the case's final steps, once its other connections are closed. It returns those that it has run.
func (s *stage) finally(ctx context.Context) []*model.Step {
	_, final := s.node.Case.MixedSteps()
	if len(s.Faults) > 0 || len(final) == 0 {
		return nil
	}
	ctx, cancel := s.file.settings.clock(ctx, s.limit)
	defer cancel()
	for i, step := range final {
		got := &compare.Result{}
		if err := settle(got, s.send(ctx, s.db, step, nil, s.judge.observer(step, got))); err != nil {
			s.fail(brokenStep(step, err))
		} else {
			s.judge.check(step, nil, got)
		}
		if len(s.Faults) > 0 {
			return final[:i+1]
		}
	}
	return final
}

// untilBlocked returns when the actor has finished, or the engine says that it waits for a lock.
func (s *stage) untilBlocked(ctx context.Context, a *actor) (bool, error) {
	if !a.running() {
		return false, nil
	}
	blocked, err := orders.UntilBlocked(s.clock, a.done, func() (bool, error) {
		waiting, _, err := s.ask(ctx, a)
		return waiting, err
	})
	if err != nil && s.clock.Err() != nil {
		err = s.timeout
	}
	return blocked, err
}

func (s *stage) ask(ctx context.Context, a *actor) (waiting bool, holders []engine.Conn, err error) {
	watcher, ok := s.db.(engine.LockWatcher)
	if !ok {
		return false, nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, orders.LookLimit)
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
