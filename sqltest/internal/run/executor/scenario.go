package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

func (s *stage) concurrent(ctx context.Context) {
	step, names := s.node.Case.Steps[0], make([]string, s.node.Case.Concurrent)
	for i := range names {
		names[i] = fmt.Sprint(i + 1)
	}
	s.withActors(ctx, names, func(ctx context.Context, actors []*actor) {
		gate := make(chan struct{})
		for _, a := range actors {
			a.start(ctx, step, gate)
		}
		close(gate)
		for _, a := range actors {
			<-a.done
			a.collect(step)
		}
		if failed := len(s.Faults); failed > 1 {
			s.Faults = s.Faults[:1]
			s.Faults[0].Summary += fmt.Sprintf("; %d of %d connections failed", failed, len(actors))
		}
		s.Notes = slices.Compact(s.Notes)
	})
}

func (s *stage) scenario(ctx context.Context) {
	s.withActors(ctx, s.node.Case.ConnectionNames(), func(ctx context.Context, actors []*actor) {
		s.actors, s.timeout = actors, s.file.settings.budget(s.limit)
		clock, stop := context.WithTimeout(ctx, s.timeout.limit)
		defer stop()
		s.clock = clock
		for _, step := range s.node.Case.Steps {
			if err := s.play(ctx, step); errors.Is(err, s.timeout) {
				s.fail(errored(step.Pos, err, append(describe(step, nil), s.waits(ctx))))
			} else if err != nil {
				s.fail(brokenStep(step, err))
			}
			// After a step has gone another way, the rest would say nothing.
			if len(s.Faults) > 0 {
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
	case <-s.clock.Done():
		return s.timeout
	}
	a.collect(step)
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
