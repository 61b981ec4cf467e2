package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/edit/transcript"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/orders"
)

// An order is one run of an interleave's steps.
type order struct {
	stage
	way *orders.Order
	// stuck is told that every connection waits.
	stuck func()

	// left are the steps that each connection has not started.
	left map[*actor][]*model.Step
	// blocked are the connections that were last seen to wait.
	blocked map[*actor]bool
	moves   []transcript.Move
}

// begin gets the order a database, unless the one before has left it one.
func (o *order) begin(ctx context.Context) {
	if o.db != nil {
		return
	}
	if _, err := o.prepare(ctx, o.file.setups(o.node), o.file.plannedSpec(o.target, o.node, nil)); err != nil {
		o.fail(broken(o.node.Pos, err))
	} else if db, ok := o.db.(engine.Reusable); ok {
		db.WillRewind()
	}
}

func (o *order) playAll(ctx context.Context) {
	if _, ok := o.db.(engine.LockWatcher); !ok {
		o.fail(broken(o.node.Pos, fmt.Errorf("the engine %s cannot tell when a step is blocked, which an interleave needs", o.target.name)))
		return
	}
	o.withActors(ctx, o.node.Case.ConnectionNames(), o.playSteps)
	for _, step := range o.finally(ctx) {
		o.moves = append(o.moves, transcript.Move{Step: step})
	}
}

func (o *order) playSteps(ctx context.Context, actors []*actor) {
	o.actors, o.timeout = actors, o.file.settings.budget(o.limit)
	clock, stop := context.WithTimeout(ctx, o.timeout.limit)
	defer stop()
	o.clock = clock
	o.left, o.blocked = map[*actor][]*model.Step{}, map[*actor]bool{}
	steps, _ := o.node.Case.MixedSteps()
	for _, step := range steps {
		a := o.actor(step.Conn)
		o.left[a] = append(o.left[a], step)
	}

	for len(o.Faults) == 0 {
		a := o.choose()
		switch {
		case a != nil:
			a.start(ctx, o.left[a][0], nil)
			o.left[a] = o.left[a][1:]
		case len(o.blocked) > 0:
			o.stuck()
			a = o.untilOneEnds(ctx)
		default:
			return
		}
		o.follow(ctx, a)
	}
}

// choose returns the connection whose step comes next, or nil if none is free and has one.
func (o *order) choose() *actor {
	var free []int
	for i, a := range o.actors {
		if !o.blocked[a] && len(o.left[a]) > 0 {
			free = append(free, i)
		}
	}
	if free == nil {
		return nil
	}
	return o.actors[o.way.Choose(free)]
}

// untilOneEnds waits for the engine to end a blocked step, as it does to break a deadlock.
// It returns that step's connection, or nil after it has reported that the time is up.
func (o *order) untilOneEnds(ctx context.Context) *actor {
	ended, stop := make(chan *actor, len(o.blocked)), make(chan struct{})
	defer close(stop)
	var waiting *actor
	for _, a := range slices.Backward(o.actors) {
		if !o.blocked[a] {
			continue
		}
		waiting = a
		go func(done <-chan struct{}) {
			select {
			case <-done:
				ended <- a
			case <-stop:
			}
		}(a.done)
	}
	select {
	case a := <-ended:
		return a
	case <-o.clock.Done():
		o.abort(ctx, waiting, o.timeout)
		return nil
	}
}

// follow lets first, and then each connection that this frees, get as far as it
// can. Only then is the next step chosen, so that an order is the same in every run.
func (o *order) follow(ctx context.Context, first *actor) {
	if first == nil {
		return
	}
	o.advance(ctx, first)
	for moved := true; moved; {
		moved = false
		for _, a := range o.actors {
			// Of two that wait, the one just seen to block has nothing new to tell.
			if len(o.Faults) == 0 && o.blocked[a] && a != first && o.advance(ctx, a) {
				moved, first = true, nil
			}
		}
	}
}

// advance waits until the actor's step blocks or ends, and reports whether it has ended.
func (o *order) advance(ctx context.Context, a *actor) bool {
	blocked, err := o.untilBlocked(ctx, a)
	move := transcript.Move{Step: a.step}
	if o.blocked[a] {
		move.Action = model.Await
	}
	switch {
	case err != nil:
		o.abort(ctx, a, err)
	case blocked && o.blocked[a]:
		return false
	case blocked:
		o.blocked[a], move.Action = true, model.Blocks
	default:
		delete(o.blocked, a)
		o.conclude(ctx, a, &move)
	}
	o.moves = append(o.moves, move)
	return !blocked
}

// conclude judges a step that has ended. After an allowed error, its connection takes no further step.
func (o *order) conclude(ctx context.Context, a *actor, move *transcript.Move) {
	move.Allowed = a.allowed()
	if move.Allowed == nil {
		a.collect(a.step)
		return
	}
	o.left[a] = nil
	ctx, cancel := o.file.settings.clock(ctx, o.limit)
	defer cancel()
	rolledBack, err := a.rollBack(ctx)
	if err != nil {
		o.fail(brokenStep(a.step, err))
	}
	move.RolledBack = rolledBack
}

// abort reports that the actor's step came to no result.
func (o *order) abort(ctx context.Context, a *actor, err error) {
	details := describe(a.step, nil)
	if errors.Is(err, o.timeout) {
		details = append(details, o.waits(ctx))
	}
	o.fail(errored(a.step.Pos, err, details))
}
