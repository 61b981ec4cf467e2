package sqltest

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/lockstep"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A method is Together or Faulty, with the words of its messages.
type method struct{ name, within, subject string }

var (
	together = method{"Together", "EachOrder", "order"}
	faulty   = method{"Faulty", "EachFault", "run"}
)

// A series is the subtests of one call of EachOrder or EachFault.
type series struct {
	t      *testing.T
	pos    source.Pos
	config Config
	body   func(*testing.T, *Database)
	method method
}

// An outcome is how a subtest has ended.
type outcome int

const (
	passed outcome = iota
	failed
	skipped
	// filtered is for one that -run or -skip has left out.
	filtered
)

func (s series) run(name string, director lockstep.Director) outcome {
	var sub atomic.Pointer[testing.T]
	var ended atomic.Bool
	ok := s.t.Run(name, func(t *testing.T) {
		sub.Store(t)
		defer ended.Store(true)
		s.runIn(t, director)
	})
	switch {
	case !ok:
		return failed
	case sub.Load() == nil:
		return filtered
	case !ended.Load():
		failf(s.t, "%s: error: the body of %s must not call t.Parallel, since each subtest finds those after it; call it in the test itself", s.pos, s.method.within)
		return failed
	case sub.Load().Skipped():
		return skipped
	}
	return passed
}

// A bodyRun is one run of a series' body.
type bodyRun struct {
	method method
	stage  *lockstep.Stage
	// functions counts those that it has run, and so names their handles.
	functions int
	busy      sync.Mutex
}

var bodyRuns sync.Map // the *Database of a body → *bodyRun

// runIn runs the body once.
func (s series) runIn(t *testing.T, director lockstep.Director) {
	d := newDatabaseAt(t, s.config, true, s.pos)
	stage, err := newStage(d, director)
	if err != nil {
		fatalf(t, "%s: error: %s %v", s.pos, s.method.within, err)
	}
	set := settings(t, s.pos.String())
	stage.Timeout, stage.Verbose = set.Timeout, set.Verbose
	current := &bodyRun{method: s.method, stage: stage}
	bodyRuns.Store(d, current)
	defer bodyRuns.Delete(d)
	// As a clean-up, it also follows what the body's own clean-ups find.
	t.Cleanup(func() {
		if !t.Failed() || t == s.t {
			return
		}
		if transcript := stage.Transcript(); transcript != nil {
			s.show(t, transcript)
			d.inside().Test().Lease.OmitStatements()
		}
	})

	s.body(t, d)

	if current.functions == 0 {
		fatalf(t, "%s: error: the body of %s never called d.%s, so the test would prove nothing", s.pos, s.method.within, s.method.name)
	}
	if under, ok := director.(*lockstep.UnderFault); ok && under.Missed() != nil {
		fatalf(t, "%s: error: %v", s.pos, under.Missed())
	}
}

func newStage(d *Database, director lockstep.Director) (*lockstep.Stage, error) {
	set := d.inside().Handles()
	e, err := engine.Lookup(set.Options().Engine)
	if err != nil {
		return nil, err
	}
	if set.Relay() == nil {
		return nil, fmt.Errorf("cannot hold the statements of the engine %s; it can on postgres, mysql and sqlite", set.Options().Engine)
	}
	return &lockstep.Stage{Relay: set.Relay(), Dialect: e.Traits().Dialect, Director: director}, nil
}

// show tells the reader of a failure what was sent, and how to repeat it.
func (s series) show(t *testing.T, transcript []string) {
	fmt.Fprintf(t.Output(), "%s: the statements of this %s:\n    %s\nto run only this one: go test -run '%s'\n",
		s.pos, s.method.subject, strings.Join(transcript, "\n    "), strings.ReplaceAll(exactPattern(t.Name()), "'", `\x27`))
}

// exactPattern returns what selects only the named test.
func exactPattern(name string) string {
	return "^" + strings.ReplaceAll(regexp.QuoteMeta(name), "/", "$/^") + "$"
}

func (s series) note(format string, args ...any) {
	fmt.Fprintf(s.t.Output(), "%s: %s\n", s.pos, fmt.Sprintf(format, args...))
}

// steer is Together and Faulty.
func (d *Database) steer(m method, functions []func(own *Database)) {
	test, pos := d.inside().Test(), caller()
	found, _ := bodyRuns.Load(d)
	current, _ := found.(*bodyRun)
	switch {
	case current == nil || current.method != m:
		fatalf(test.T, "%s: error: %s works only on the Database that sqltest.%s gives to its body", pos, m.name, m.within)
	case len(functions) == 0:
		fatalf(test.T, "%s: error: %s has no functions, so the test would prove nothing", pos, m.name)
	case !current.busy.TryLock():
		fatalf(test.T, "%s: error: %s was called before an earlier call had returned", pos, m.name)
	}
	defer current.busy.Unlock()

	steered := make([]lockstep.Function, len(functions))
	for i, function := range functions {
		current.functions++
		handle := fmt.Sprint("function ", current.functions)
		own := test.NewDatabase(handle)
		own.KeepBehindRelay()
		steered[i] = lockstep.Function{Handle: handle, Run: func() { function((*Database)(own)) }, Cut: own.Handles().Close}
	}
	switch err := current.stage.Run(steered); {
	case err == nil:
	case errors.Is(err, lockstep.ErrExited) && test.T.Failed():
		// The function has said why.
		test.T.FailNow()
	case errors.Is(err, lockstep.ErrExited) && test.T.Skipped():
		test.T.SkipNow()
	default:
		fatalf(test.T, "%s: error: %v", pos, err)
	}
}
