package lockstep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/orders"
)

// A run is one call of [Stage.Run].
type run struct {
	stage     *Stage
	clock     context.Context
	functions []*function
	// started counts the functions that have a goroutine.
	started int

	// mu guards the fields below, the functions' and their statements'.
	mu sync.Mutex
	// changed is closed, and replaced, whenever something happens.
	changed chan struct{}
	// turn is the function that has prepared a statement. It runs that without another choice,
	// so that the orders do not depend on what a driver has cached.
	turn *function
	// crash is why a function has ended without returning.
	crash   error
	aborted bool
}

func newRun(stage *Stage, clock context.Context, functions []Function) *run { //nolint:revive // The context is only a clock.
	r := &run{stage: stage, clock: clock, changed: make(chan struct{})}
	for i, f := range functions {
		r.functions = append(r.functions, &function{Function: f, index: i, done: make(chan struct{})})
	}
	return r
}

// name is what messages call f.
func (r *run) name(f *function) string {
	if len(r.functions) == 1 {
		return "the function"
	}
	return "function " + letter(f.index)
}

// signal wakes play. The caller holds mu.
func (r *run) signal() {
	close(r.changed)
	r.changed = make(chan struct{})
}

var errFinished = errors.New("all functions have returned")

func (r *run) play() error {
	for {
		wait, err := r.move()
		if wait != nil {
			err = wait()
		}
		if errors.Is(err, errFinished) {
			return nil
		}
		if err != nil {
			return r.explain(err)
		}
	}
}

// move lets the next statement go, or returns what must be waited for first. All
// get as far as they can before each choice, so that an order is the same in every run.
func (r *run) move() (wait func() error, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.crash != nil {
		return nil, r.crash
	}
	started, changed := r.functions[:r.started], r.changed
	if s := findRunning(started, func(s *statement) bool { return s.blockedAt == nil }); s != nil {
		return func() error { return r.follow(s, changed) }, nil
	}
	if at := slices.IndexFunc(started, (*function).isInGo); at >= 0 {
		return func() error { return r.awaitGoCode(started[at], changed) }, nil
	}
	if s := findRunning(started, func(s *statement) bool { return s.blockedAt != changed }); s != nil {
		return func() error { return r.askAgain(s, changed) }, nil
	}
	if r.started < len(r.functions) {
		// One at a time, so that even their Go code runs in the same order.
		r.start(r.functions[r.started])
		r.started++
		return nil, nil
	}
	return r.choose()
}

// findRunning returns a statement that a function may be waiting for. One that has
// returned does not, nor one that sends the next, as it may while it reads rows.
func findRunning(functions []*function, matches func(*statement) bool) *statement {
	for _, f := range functions {
		if at := slices.IndexFunc(f.running, matches); at >= 0 && !f.returned && len(f.held) == 0 {
			return f.running[at]
		}
	}
	return nil
}

// choose is move once nothing moves by itself.
func (r *run) choose() (wait func() error, err error) {
	var free []int
	states := make([]State, len(r.functions))
	finished := true
	for i, f := range r.functions {
		states[i] = State{Returned: f.returned, Failures: f.failures}
		finished = finished && f.returned
		if len(f.held) > 0 {
			states[i].Next = &f.held[0].sent
			free = append(free, i)
		}
	}
	if free == nil && !finished {
		changed := r.changed
		return func() error { return r.awaitEngine(changed) }, nil
	}
	if err := r.stage.Director.See(states); err != nil {
		return nil, err
	}
	if finished {
		return nil, errFinished
	}
	f := r.functions[r.stage.Director.Choose(free)]
	s := f.held[0]
	f.held = f.held[1:]
	r.release(s)
	return nil, nil
}

// follow waits until s is blocked, or something else happens.
func (r *run) follow(s *statement, changed chan struct{}) error {
	blocked, err := orders.UntilBlocked(r.clock, changed, func() (bool, error) { return r.ask(s) })
	if blocked {
		r.setBlocked(s, changed)
	}
	return err
}

// askAgain finds out whether what has happened since s was seen to wait has freed it.
func (r *run) askAgain(s *statement, changed chan struct{}) error {
	blocked, err := r.ask(s)
	if !blocked {
		changed = nil
	}
	r.setBlocked(s, changed)
	return err
}

func (r *run) setBlocked(s *statement, at chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s.blockedAt = at
	if at != nil && slices.Contains(s.sender.running, s) {
		r.stage.log.block(s.entry)
	}
}

func (r *run) ask(s *statement) (bool, error) {
	blocked, err := s.relayed.Waiting(r.clock)
	switch {
	case r.clock.Err() != nil:
		return false, context.Cause(r.clock)
	case err != nil:
		return false, fmt.Errorf("cannot see whether %s waits for a lock: %w", r.name(s.sender), err)
	}
	return blocked, nil
}
