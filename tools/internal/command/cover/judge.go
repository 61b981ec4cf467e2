package cover

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// A goTest is a Go test that has sent a statement which has mutants.
type goTest struct {
	name string

	// mu guards its manner, and is held while it is examined.
	mu     sync.Mutex
	manner manner
}

// A manner is how a test is run.
type manner struct {
	pattern string
	// limit is the time that a mutant may make it take.
	limit time.Duration
	// alone gives it a new process, with no other beside it.
	alone bool
	// setAside is why its failures mean nothing.
	setAside string
}

func (t *goTest) currentManner() manner {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.manner
}

func patternOf(test string) string { return gotest.Patterns([]string{test}, nil)[0] }

// A judge decides what the Go tests of one package make of mutants. Each of its workers is for one goroutine.
type judge struct {
	workers []*worker
	// turn is held for writing by a test that must run alone.
	turn sync.RWMutex
	// note says something of a test.
	note func(t *goTest, text string)
}

// confirmations is how often a test must pass unchanged once there is a doubt.
const confirmations = 4

func (j *judge) run(ctx context.Context, w *worker, how manner, round trial.Round) (outcome, error) {
	round.Pattern, round.Limit = how.pattern, how.limit
	if !how.alone {
		j.turn.RLock()
		defer j.turn.RUnlock()
		return w.run(ctx, round)
	}
	j.turn.Lock()
	defer j.turn.Unlock()
	// An idle process still has what its TestMain took, such as a port.
	j.stop()
	defer w.stop()
	return w.run(ctx, round)
}

func (j *judge) stop() {
	var stopping sync.WaitGroup
	for _, w := range j.workers {
		stopping.Go(w.stop)
	}
	stopping.Wait()
}

// passes returns how many of n unchanged runs do.
func (j *judge) passes(ctx context.Context, w *worker, how manner, n int) (passed int, err error) {
	for range n {
		heard, err := j.run(ctx, w, how, trial.Round{})
		if err != nil {
			return 0, err
		}
		if heard.passed() {
			passed++
		}
	}
	return passed, nil
}

// untried is what a test makes of a mutant if it is set aside, or does not meet it.
const untried trial.Status = "untried"

// try returns what one test makes of a mutant.
func (j *judge) try(ctx context.Context, w *worker, t *goTest, round trial.Round) (trial.Status, error) {
	for {
		how := t.currentManner()
		if how.setAside != "" {
			return untried, nil
		}
		status, err := j.attempt(ctx, w, how, round)
		if err != nil || status != "" {
			return status, err
		}
		if err := j.examine(ctx, w, t, how); err != nil {
			return "", err
		}
	}
}

// attempt returns no status if the test did something that the mutant does not explain.
// A kill is a test that fails twice with the mutant, and then passes without it.
func (j *judge) attempt(ctx context.Context, w *worker, how manner, round trial.Round) (trial.Status, error) {
	first, err := j.run(ctx, w, how, round)
	switch {
	case err != nil:
		return "", err
	case first[trial.Rejected]:
		return trial.Invalid, nil
	case first.passed() && first[trial.Changed]:
		return trial.Survived, nil
	case first.passed() && (first[trial.Spared] || first[inNewProcess]):
		return untried, nil
	case !first[trial.Changed]:
		// It failed by itself, or the process has remembered the statement's answer.
		return "", nil
	}
	second, err := j.run(ctx, w, how, round)
	if err != nil || !second[trial.Changed] {
		return "", err
	}
	status, needed := trial.Killed, 1
	if second.passed() {
		// Chance is in the test, or in the mutant, as in the order of rows.
		status, needed = trial.Survived, confirmations
	} else if second[trial.Cut] {
		status = trial.TimedOut
	}
	if passed, err := j.passes(ctx, w, how, needed); err != nil || passed < needed {
		return "", err
	}
	return status, nil
}

const flaky = "it fails now and then with no mutant"

// examine finds a manner in which a test is steady, or sets it aside. A test may be sound and
// still not bear a second run in its process, a copy beside it, or the lack of its sibling subtests.
func (j *judge) examine(ctx context.Context, w *worker, t *goTest, failedIn manner) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.manner != failedIn {
		return nil
	}
	if failedIn.alone {
		j.setAside(t, flaky)
		return nil
	}
	function, _, _ := strings.Cut(t.name, "/")
	for _, name := range slices.Compact([]string{t.name, function}) {
		how := manner{pattern: patternOf(name), limit: failedIn.limit, alone: true}
		switch passed, err := j.passes(ctx, w, how, confirmations); {
		case err != nil:
			return err
		case passed == confirmations:
			t.manner = how
			j.note(t, "behaves otherwise when it is repeated, or runs beside another, so it gets a process to itself, which is slow")
			return nil
		case passed > 0:
			j.setAside(t, flaky)
			return nil
		}
	}
	j.setAside(t, "it fails with no mutant when it runs without the other tests")
	return nil
}

func (j *judge) setAside(t *goTest, why string) {
	t.manner.setAside = why
	j.note(t, "is set aside as flaky, and kills no mutant: "+why)
}
