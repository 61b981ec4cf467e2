package lockstep

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// MaxFunctions is how many can run together: each is named by a letter.
const MaxFunctions = 26

func letter(index int) string { return string(rune('A' + index)) } //nolint:gosec // See MaxFunctions.

// ErrExited says that a function has ended its goroutine, as t.FailNow does.
var ErrExited = errors.New("a function has ended its goroutine without returning")

// A Stage is where the functions of one test run.
type Stage struct {
	Relay    *relay.Relay
	Dialect  engine.Dialect
	Director Director
	// Timeout is the limit of each call of Run.
	Timeout time.Duration
	// Verbose adds parameters to the transcript. They may be secrets, so they must be asked for.
	Verbose bool

	log log
}

// A Function is the user's code, with handles that no other has.
type Function struct {
	// Handle is the name that its statements bear.
	Handle string
	Run    func()
	// Cut closes its connections.
	Cut func()
}

// A Director steers a stage. It gets one call at a time, and must not wait.
type Director interface {
	// See is told what the functions are doing, before each choice and when all have returned. An error ends the run.
	See(states []State) error
	// Choose returns which of the functions with a held statement goes on.
	Choose(free []int) int
	// Fault is told of each statement that is about to run.
	Fault(s Sent) relay.Fault
}

// A State is what a function is doing while nothing moves. With no field set, it is blocked.
type State struct {
	// Next is its statement that is held, if any.
	Next     *Sent
	Returned bool
	// Failures counts its statements that have failed so far.
	Failures int
}

// Run returns when all the functions have. After an error it lets them go, and waits for them only a short time.
func (s *Stage) Run(functions []Function) error {
	if len(functions) > MaxFunctions {
		return fmt.Errorf("%d functions are more than the limit of %d", len(functions), MaxFunctions)
	}
	clock, cancel := context.WithTimeoutCause(context.Background(), s.Timeout, timeUp{s.Timeout})
	defer cancel()
	r := newRun(s, clock, functions)
	stop := s.Relay.Listen(relay.Listener{Before: r.before, After: r.after})
	defer stop()
	if err := r.play(); err != nil {
		return errors.Join(err, r.abort())
	}
	return r.checkAllSent()
}

// Transcript lists what the functions have sent, in all runs so far.
func (s *Stage) Transcript() []string { return s.log.lines() }

func (r *run) checkAllSent() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.functions {
		if f.executions == 0 {
			return fmt.Errorf("%s sent nothing through its own handles, so the test would prove nothing; "+
				"use the Database that it is given (on SQLite its DB, since the URL is a file's path)", r.name(f))
		}
	}
	return nil
}

// grace is how long functions get to return after an error, before their connections are cut and again afterwards.
const grace = 2 * time.Second

// abort holds no more statements, so that no function outlives its test.
func (r *run) abort() error {
	r.mu.Lock()
	r.aborted = true
	for _, f := range r.functions {
		f.letGo()
	}
	r.mu.Unlock()
	if r.awaitReturns() == nil {
		return nil
	}
	// All at once, since one's statement may wait for a lock of another.
	var cutting sync.WaitGroup
	for _, f := range r.functions {
		cutting.Go(f.Cut)
	}
	cutting.Wait()
	return r.awaitReturns()
}

func (r *run) awaitReturns() error {
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	for _, f := range r.functions[:r.started] {
		select {
		case <-f.done:
		case <-ctx.Done():
			return fmt.Errorf("%s has not returned although its connections were cut, and is left running", r.name(f))
		}
	}
	return nil
}
