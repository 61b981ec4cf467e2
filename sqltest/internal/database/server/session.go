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

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/once"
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
	// owner is in the name of each database that the session makes, and of a lock that the seat holds.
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
	seat             Conn
	slots            *slots

	// seatTurn is held while the seat is in use, and namedLockTurn while a case uses named locks.
	seatTurn, namedLockTurn chan struct{}

	bases  once.Map[baseID, *state]
	states sync.Map // *state → nothing
}

func newSession(e *Engine, set settings) *session {
	s := &session{
		engine: e, set: set, owner: newOwner(),
		started: make(chan struct{}), stopped: make(chan struct{}),
		seatTurn: make(chan struct{}, 1), namedLockTurn: make(chan struct{}, 1),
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
			st.(*state).parkIfUnused()
		}
		s.slots.trim()
		_ = s.onSeat(pingLimit, func(c Conn) error { return Exec(c, "SELECT 1") })
	}
	for st := range s.states.Range {
		st.(*state).parkAll()
	}
	s.seatTurn <- struct{}{}
	s.seat.Close()
	<-s.seatTurn
}

func (s *session) start() (err error) {
	s.source, err = s.engine.Locate(s.life, s.set.url)
	if err != nil {
		s.retryAt = time.Now()
		return err
	}
	s.driver = s.source.Driver
	for {
		began := time.Now()
		seated, err := s.takeSeat()
		if err != nil {
			// Where an attempt takes long, as with a host that is down, the cases that follow share its outcome.
			s.retryAt = time.Now().Add(5 * time.Since(began))
			return fmt.Errorf("cannot use the %s server: %w", s.engine.Name, notRejection(err))
		}
		if seated {
			return nil
		}
		if err := sleep(s.life, jitter(2*tick)); err != nil {
			return err
		}
	}
}

// takeSeat connects, and stays if there is room for one more process. Seats are
// few, so that many packages at once cannot leave no connection for their cases.
func (s *session) takeSeat() (seated bool, err error) {
	c, err := s.dial(s.life, Target{})
	if err != nil {
		return false, err
	}
	defer time.AfterFunc(pingLimit, c.Abort).Stop()
	defer func() {
		if !seated {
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
	seats, slotCount := share(limit)
	if slotCount < 1 {
		return false, fmt.Errorf("it allows %d connections, and 2 are needed", limit)
	}
	if taken, err := claim(s.driver, c, numbered("seat", seats), 1); len(taken) == 0 {
		return false, err
	}
	seated, err = s.driver.TryLock(c, ownerLock(s.owner))
	if seated {
		s.seat, s.slots = c, newSlots(s, slotCount)
	}
	return seated, err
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

// onSeat runs f on the seat. It takes no context: to cut the seat would end the session.
func (s *session) onSeat(limit time.Duration, f func(Conn) error) error {
	select {
	case s.seatTurn <- struct{}{}:
		return s.useSeat(limit, f)
	case <-s.life.Done():
		return context.Cause(s.life)
	}
}

func (s *session) useSeat(limit time.Duration, f func(Conn) error) error {
	defer func() { <-s.seatTurn }()
	if s.life.Err() != nil {
		return context.Cause(s.life)
	}
	defer time.AfterFunc(limit, s.seat.Abort).Stop()
	err := f(s.seat)
	if err != nil && !isRejection(err) && Exec(s.seat, "SELECT 1") != nil {
		s.end(fmt.Errorf("lost the %s server: %w", s.engine.Name, err))
		return context.Cause(s.life)
	}
	return notRejection(err)
}

// administer runs a slow f for a caller that holds a slot with no connection on
// it: on a connection in that slot, or, to save a slow dial, on the seat if that is free.
func (s *session) administer(ctx context.Context, f func(Conn) error) error {
	if !s.engine.QuickDial {
		select {
		case s.seatTurn <- struct{}{}:
			return s.useSeat(adminLimit, f)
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
	return notRejection(f(c))
}

// dial connects, and waits while other clients fill the server.
func (s *session) dial(ctx context.Context, to Target) (c Conn, err error) {
	err = s.whileFull(ctx, func(ctx context.Context) error {
		c, err = s.driver.Dial(ctx, to)
		return err
	})
	return c, notRejection(err)
}

// fullLimit is how long other clients may keep the server full before that is an error.
const fullLimit = time.Minute

func (s *session) whileFull(ctx context.Context, connect func(context.Context) error) error {
	giveUp := time.Now().Add(fullLimit)
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, tick) {
		if s.life.Err() != nil {
			return context.Cause(s.life)
		}
		attempt, cancel := context.WithTimeout(ctx, dialLimit)
		err := connect(attempt)
		cancel()
		if !s.driver.IsFull(err) || time.Now().After(giveUp) || sleep(ctx, jitter(pause)) != nil {
			return err
		}
	}
}

// lock waits for a named lock on the seat. Locks count per connection, so callers take turns themselves.
func (s *session) lock(ctx context.Context, name string) error {
	for pause := time.Millisecond; ; pause = min(2*pause, poll) {
		var got bool
		err := s.onSeat(pingLimit, func(c Conn) (err error) {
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
	// If this fails the seat is gone, and its locks with it.
	_ = s.onSeat(pingLimit, func(c Conn) error {
		for _, name := range names {
			if err := s.driver.Unlock(c, name); err != nil {
				return err
			}
		}
		return nil
	})
}

func isRejection(err error) bool {
	_, ok := errors.AsType[*engine.Error](err)
	return ok
}

// notRejection keeps the server's refusal of our own SQL from meeting a test's "expect error".
func notRejection(err error) error {
	if isRejection(err) {
		return errors.New(err.Error())
	}
	return err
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
