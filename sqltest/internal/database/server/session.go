package server

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
)

const (
	// dialLimit and pingLimit decide when a server that is silent counts as lost.
	dialLimit = 15 * time.Second
	pingLimit = 15 * time.Second
	// adminLimit is for making or dropping a database, which may be large.
	adminLimit = 5 * time.Minute
	// tick is how soon connections that nothing uses go back to other processes.
	tick = 250 * time.Millisecond
	// closed is the count of users that turns new ones away.
	closed = math.MinInt64 / 2
)

// A session is this process's use of one server, from an Open to the next Idle.
type session struct {
	engine *Engine
	set    settings
	// owner is in the name of each database that the session makes, and of a lock that the control connection holds.
	owner  string
	serial atomic.Int64
	// users counts open databases and snapshots, and calls of Open.
	users atomic.Int64

	// life ends when the session is closed or the server is lost.
	life context.Context
	end  context.CancelCauseFunc

	// The fields from failure to slots are set before started is closed.
	started, stopped chan struct{}
	failure          error
	retryAt          time.Time
	source           Source
	driver           Driver
	control          Conn
	slots            *slots

	// controlTurn is held while the control connection is in use, and namedLockTurn while a case uses named locks.
	controlTurn, namedLockTurn chan struct{}

	bases  once.Map[baseID, *state]
	states sync.Map // *state → nothing
	tests  sync.Map // *testPool → nothing
	// full follows the waits for a server that turns connections away.
	full stall
	told sync.Map // the reason for a wait → nothing
}

// allTests yields the hand-written tests that have a database.
func (s *session) allTests(yield func(*testPool) bool) {
	s.tests.Range(func(p, _ any) bool { return yield(p.(*testPool)) })
}

func newSession(e *Engine, set settings) *session {
	s := &session{
		engine: e, set: set, owner: newOwner(),
		started: make(chan struct{}), stopped: make(chan struct{}),
		controlTurn: make(chan struct{}, 1), namedLockTurn: make(chan struct{}, 1),
	}
	s.users.Store(1)
	s.life, s.end = context.WithCancelCause(context.Background())
	return s
}

// run starts the session, and then tends it until it ends.
func (s *session) run() {
	defer close(s.stopped)
	if err := s.start(); err != nil {
		if s.life.Err() == nil {
			s.failure = err
		}
		s.end(err)
		close(s.started)
		return
	}
	s.sweep()
	close(s.started)

	for sleep(s.life, tick) == nil {
		for st := range s.states.Range {
			st.(*state).disconnectIfUnused()
		}
		for p := range s.allTests {
			p.passNamedLockTurn()
		}
		s.slots.tend()
	}
	for st := range s.states.Range {
		st.(*state).disconnectAll()
	}
	s.controlTurn <- struct{}{}
	s.control.Close()
	<-s.controlTurn
}

func (s *session) start() (err error) {
	s.source, err = s.engine.Locate(s.life, s.set.url)
	if err != nil {
		s.retryAt = time.Now()
		return err
	}
	s.driver = s.source.Driver
	for arrived := time.Now(); ; {
		began := time.Now()
		joined, err := s.join()
		if err != nil {
			// Where an attempt takes long, as with a host that is down, the cases that follow share its outcome.
			s.retryAt = time.Now().Add(5 * time.Since(began))
			return fmt.Errorf("cannot use the %s server: %w", s.engine.Name, rejection.Hide(err))
		}
		if joined {
			return nil
		}
		s.tellOfWait(arrived, "it has no room for another package until one ends; lower go test -p, or raise its max_connections")
		if err := sleep(s.life, jitter(2*tick)); err != nil {
			return err
		}
	}
}

// join connects, and stays if there is room for one more process. Processes
// are few, so that many packages at once cannot leave no connection for their cases.
func (s *session) join() (joined bool, err error) {
	c, err := s.dial(s.life, Target{})
	if err != nil {
		return false, err
	}
	defer time.AfterFunc(pingLimit, c.Abort).Stop()
	defer func() {
		if !joined {
			c.Close()
		}
	}()
	limit, err := s.driver.Survey(c)
	if err != nil {
		return false, err
	}
	if err := s.describe(c); err != nil {
		return false, err
	}
	processes, slotCount := share(limit)
	if slotCount < 1 {
		return false, fmt.Errorf("it allows %d connections, and 2 are needed", limit)
	}
	if taken, err := claim(s.driver, c, numbered("seat", processes), 1); len(taken) == 0 {
		return false, err
	}
	joined, err = s.driver.TryLock(c, ownerLock(s.owner))
	if joined {
		s.control, s.slots = c, newSlots(s, slotCount)
	}
	return joined, err
}

// close drops what the session holds.
func (s *session) close() error {
	var errs []error
	select {
	case <-s.started:
		if s.life.Err() == nil {
			for st := range s.states.Range {
				errs = append(errs, st.(*state).close())
			}
			s.sweep()
		}
	default:
	}
	s.end(errors.New("the session is closed"))
	<-s.stopped
	return errors.Join(errs...)
}

// onControl runs f on the control connection. It takes no context: to cut the control connection would end the session.
func (s *session) onControl(limit time.Duration, f func(Conn) error) error {
	select {
	case s.controlTurn <- struct{}{}:
		return s.useControl(limit, f)
	case <-s.life.Done():
		return context.Cause(s.life)
	}
}

func (s *session) useControl(limit time.Duration, f func(Conn) error) error {
	defer func() { <-s.controlTurn }()
	if s.life.Err() != nil {
		return context.Cause(s.life)
	}
	defer time.AfterFunc(limit, s.control.Abort).Stop()
	err := f(s.control)
	if err != nil && !rejection.Is(err) && Exec(s.control, "SELECT 1") != nil {
		s.end(fmt.Errorf("lost the %s server: %w", s.engine.Name, err))
		return context.Cause(s.life)
	}
	return rejection.Hide(err)
}

// administer runs a slow f for a caller that holds a slot with no connection on
// it: on a connection in that slot, or, to save a slow dial, on the control connection if that is free.
func (s *session) administer(ctx context.Context, f func(Conn) error) error {
	if !s.engine.QuickDial {
		select {
		case s.controlTurn <- struct{}{}:
			return s.useControl(adminLimit, f)
		default:
		}
	}
	c, err := s.dial(ctx, Target{})
	if err != nil {
		return err
	}
	defer c.Close()
	defer time.AfterFunc(adminLimit, c.Abort).Stop()
	defer context.AfterFunc(s.life, c.Abort)()
	return rejection.Hide(f(c))
}

// dial connects, and waits while other clients fill the server.
func (s *session) dial(ctx context.Context, to Target) (c Conn, err error) {
	err = s.whileFull(ctx, func(ctx context.Context) error {
		c, err = s.driver.Dial(ctx, to)
		return err
	})
	return c, rejection.Hide(err)
}

// fullLimit is how long other clients may keep the server full before that is an error.
const fullLimit = time.Minute

func (s *session) whileFull(ctx context.Context, connect func(context.Context) error) error {
	began := time.Now()
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, tick) {
		if s.life.Err() != nil {
			return context.Cause(s.life)
		}
		attempt, cancel := context.WithTimeout(ctx, dialLimit)
		err := connect(attempt)
		cancel()
		if !s.driver.IsFull(err) || time.Since(began) > fullLimit || sleep(ctx, jitter(pause)) != nil {
			return err
		}
		// Tests can fill it themselves: an application's pool may grow beyond the budget.
		tests, _ := s.testShare()
		for p := range s.allTests {
			p.releaseIdle()
		}
		if tests > 0 && s.full.isEndless(func() bool { return s.serverIsWorking(Prefix) }) {
			return fmt.Errorf("the server is full, and no test has run anything for %v (%w). %s", stallLimit, err, stallCure)
		}
		s.tellOfWait(began, "it turns connections away; close other clients, or raise its max_connections")
	}
}

// lock waits for a named lock on the control connection. Locks count per connection, so callers take turns themselves.
func (s *session) lock(ctx context.Context, name string) error {
	for pause := time.Millisecond; ; pause = min(2*pause, poll) {
		var got bool
		err := s.onControl(pingLimit, func(c Conn) (err error) {
			got, err = s.driver.TryLock(c, name)
			return err
		})
		if got || err != nil {
			return err
		}
		if err := sleep(ctx, jitter(pause)); err != nil {
			return err
		}
	}
}

func (s *session) unlock(names ...string) {
	// If this fails the control connection is gone, and its locks with it.
	_ = s.onControl(pingLimit, func(c Conn) error {
		for _, name := range names {
			if err := s.driver.Unlock(c, name); err != nil {
				return err
			}
		}
		return nil
	})
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// jitter keeps processes that compete from trying in step.
func jitter(d time.Duration) time.Duration { return d/2 + rand.N(d) }
