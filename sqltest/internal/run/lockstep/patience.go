package lockstep

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// timeUp is the cause of a run's clock.
type timeUp struct{ limit time.Duration }

func (t timeUp) Error() string {
	return fmt.Sprintf("timed out after %v (SQLTEST_TIMEOUT sets the limit)", t.limit)
}

// errStill says that nothing has happened for as long as [run.patience].
var errStill = errors.New("nothing has happened")

// patience is how long nothing may happen while no statement is at work.
func (r *run) patience() time.Duration {
	const least, shareOfTimeout = 5 * time.Second, 6
	return max(least, r.stage.Timeout/shareOfTimeout)
}

// await returns when changed is closed. It counts ticks, so that a time in which the whole process stood still is not held against anybody.
func (r *run) await(changed <-chan struct{}) error {
	const tick = 100 * time.Millisecond
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for still := time.Duration(0); still < r.patience(); still += tick {
		select {
		case <-changed:
			return nil
		case <-r.clock.Done():
			return context.Cause(r.clock)
		case <-ticker.C:
		}
		if r.stage.Relay.Queued() {
			still = 0
		}
	}
	return errStill
}

// awaitGoCode waits for f to send a statement or to return.
func (r *run) awaitGoCode(f *function, changed <-chan struct{}) error {
	if err := r.await(changed); !errors.Is(err, errStill) {
		return err
	}
	stack := r.stackOf(f)
	if stack == "" || strings.Contains(stack, " [running") || strings.Contains(stack, " [runnable") {
		return nil
	}
	advice := ""
	if len(r.functions) > 1 {
		advice = "; the others are held meanwhile, so it cannot get a mutex of theirs, or hear from them on a channel"
	}
	return fmt.Errorf("%s waits for something other than its own statements, and has sent nothing for %v%s\n%s", r.name(f), r.patience(), advice, stack)
}

// awaitEngine waits for the engine to end a blocked statement, as it does to break a deadlock.
func (r *run) awaitEngine(changed <-chan struct{}) error {
	if err := r.await(changed); !errors.Is(err, errStill) {
		return err
	}
	return fmt.Errorf("a statement has waited %v for a lock that nobody is going to release; "+
		"look for a transaction that was left open, or that the same function has on another connection%s", r.patience(), r.doings())
}

// explain adds what the functions were doing when the time was up.
func (r *run) explain(err error) error {
	if _, ok := errors.AsType[timeUp](err); ok {
		return fmt.Errorf("%w%s", err, r.doings())
	}
	return err
}

// doings has a line for each function.
func (r *run) doings() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	var text strings.Builder
	for _, f := range r.functions[:r.started] {
		fmt.Fprintf(&text, "\n    %s %s", r.name(f), f.doing())
	}
	return text.String()
}

func (f *function) doing() string {
	switch {
	case f.returned:
		return "has returned"
	case len(f.held) > 0:
		return "is held before " + compare.OneLine(f.held[0].sent.SQL)
	case len(f.running) == 0:
		return "is in Go code, or waits for something other than its own statements"
	case f.running[0].blockedAt != nil:
		return "waits for a lock in " + compare.OneLine(f.running[0].sent.SQL)
	}
	return "is still running " + compare.OneLine(f.running[0].sent.SQL)
}
