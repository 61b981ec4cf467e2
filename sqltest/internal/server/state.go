package server

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
)

// A state is what cases start from: nothing, a Base or a snapshot. It has a
// template to copy, and the warm clones that cases have given back.
type state struct {
	session  *session
	template string
	readOnly bool
	residue  Residue
	// shape is known once a connection has seen the state.
	shape atomic.Pointer[shape]

	// idle holds clones with their connection and its slot.
	idle chan *clone
	// growing is held by the one caller that may add a clone.
	growing chan struct{}
	// connected counts the warm clones that have a connection, in use or not.
	connected atomic.Int64
	// returns counts the times that a clone was given back.
	returns       atomic.Int64
	returnsAtTick int64
	// copyTime is how long the latest copy took.
	copyTime atomic.Int64

	// mu is held while a clone moves to parked, so that close misses none.
	mu     sync.Mutex
	parked []*clone
}

// A shape is a state's contents, ready for use.
type shape struct {
	*Contents
	hazards *hazard.Schema
}

// A clone is a database, and the first connection to it, if it has one.
type clone struct {
	name string
	conn Conn
	// uses counts the cases that were rolled back in it, and wear estimates the dead rows that they left.
	uses, wear int
}

func (s *session) newState(template string, readOnly bool) *state {
	st := &state{session: s, template: template, readOnly: readOnly, idle: make(chan *clone, s.slots.capacity), growing: make(chan struct{}, 1)}
	s.states.Store(st, nil)
	return st
}

func (s *session) inspect(c Conn) (*shape, error) {
	defer time.AfterFunc(adminLimit, c.Abort).Stop()
	contents, err := c.Inspect()
	if err != nil {
		return nil, fmt.Errorf("reading the schema: %w", notRejection(err))
	}
	return &shape{contents, hazard.NewSchema(s.engine.Is.Dialect, contents.Definitions)}, nil
}

// create makes a database, for a caller that holds a slot with no connection on it.
func (s *session) create(ctx context.Context, name, template string) error {
	err := s.administer(ctx, func(c Conn) error {
		err := s.driver.Create(c, name, template)
		if err != nil {
			_ = s.driver.Drop(c, name)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("creating a database on the %s server: %w", s.engine.Name, err)
	}
	return nil
}

// discard drops a clone, for a caller that holds its slot.
func (s *session) discard(c *clone) error {
	c.disconnect()
	return s.dropError(c.name, s.administer(s.life, func(admin Conn) error { return s.driver.Drop(admin, c.name) }))
}

// drop drops a database, for a caller that holds no slot.
func (s *session) drop(name string) error {
	return s.dropError(name, s.onSeat(adminLimit, func(admin Conn) error { return s.driver.Drop(admin, name) }))
}

func (s *session) dropError(name string, err error) error {
	if err != nil {
		return fmt.Errorf("dropping database %s, which a later run will sweep: %w", name, err)
	}
	return nil
}

func (c *clone) disconnect() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}

// copy makes a clone and connects to it, for a caller that holds a slot.
func (st *state) copy(ctx context.Context) (*clone, error) {
	s, began := st.session, time.Now()
	c := &clone{name: s.newName()}
	if err := s.create(ctx, c.name, st.template); err != nil {
		return nil, err
	}
	if err := st.connect(ctx, c); err != nil {
		_ = s.discard(c)
		return nil, err
	}
	st.copyTime.Store(int64(time.Since(began)))
	return c, nil
}

func (st *state) connect(ctx context.Context, c *clone) (err error) {
	if c.conn, err = st.session.dial(ctx, Target{c.name, st.readOnly}); err != nil {
		return fmt.Errorf("connecting to the %s server: %w", st.session.engine.Name, err)
	}
	return st.residue.resume(c.conn)
}

func (r Residue) resume(c Conn) error {
	if r.Resume == "" {
		return nil
	}
	return notRejection(Exec(c, r.Resume))
}

// takeWarm returns a warm clone with its slot. A case is often a hundred times
// quicker than a copy, so it waits for a clone to come back, as long as some do.
func (st *state) takeWarm(ctx context.Context) (*clone, error) {
	select {
	case c := <-st.idle:
		return c, nil
	default:
	}
	pool := st.session.slots
	if err := pool.queue(); err != nil {
		return nil, err
	}
	defer pool.dequeue()
	select {
	case c := <-st.idle:
		return c, nil
	case st.growing <- struct{}{}:
		defer func() { <-st.growing }()
	case <-ctx.Done():
		return nil, pool.gaveUp(ctx)
	}
	for seen := int64(-1); seen != st.returns.Load() && !st.tooNarrow(); {
		seen = st.returns.Load()
		select {
		case c := <-st.idle:
			return c, nil
		case <-time.After(max(time.Duration(st.copyTime.Load())/2, 2*time.Millisecond)):
		case <-ctx.Done():
			return nil, pool.gaveUp(ctx)
		}
	}
	if err := pool.await(ctx, 1); err != nil {
		return nil, err
	}
	c, err := st.unpark(ctx)
	if err != nil {
		pool.release(1)
		return nil, err
	}
	st.connected.Add(1)
	return c, nil
}

// casesPerClone is how many cases must have run for each clone before an idle core is worth another.
const casesPerClone = 32

func (st *state) tooNarrow() bool {
	n := st.connected.Load()
	return n == 0 || n < int64(runtime.GOMAXPROCS(0)) && st.returns.Load() >= n*casesPerClone
}

// unpark connects to a parked clone, or else to a new one.
func (st *state) unpark(ctx context.Context) (*clone, error) {
	var c *clone
	st.mu.Lock()
	if last := len(st.parked) - 1; last >= 0 {
		c, st.parked = st.parked[last], st.parked[:last]
	}
	st.mu.Unlock()
	if c == nil {
		return st.copy(ctx)
	}
	if err := st.connect(ctx, c); err != nil {
		_ = st.session.discard(c)
		return nil, err
	}
	return c, nil
}

func (st *state) giveBack(c *clone) {
	st.returns.Add(1)
	st.idle <- c
	st.session.slots.wake()
}

// park takes the connection from an idle clone, if there is one, and frees its slot.
func (st *state) park() bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	select {
	case c := <-st.idle:
		c.disconnect()
		st.parked = append(st.parked, c)
		st.connected.Add(-1)
		st.session.slots.release(1)
		return true
	default:
		return false
	}
}

func (st *state) parkAll() {
	for more := true; more; {
		more = st.park()
	}
}

func (st *state) parkIfUnused() {
	returns := st.returns.Load()
	if returns == st.returnsAtTick {
		st.parkAll()
	}
	st.returnsAtTick = returns
}

// close drops the clones. The template is its maker's to drop.
func (st *state) close() error {
	st.session.states.Delete(st)
	st.parkAll()
	st.mu.Lock()
	parked := st.parked
	st.parked = nil
	st.mu.Unlock()
	var errs []error
	for _, c := range parked {
		errs = append(errs, st.session.drop(c.name))
	}
	return errors.Join(errs...)
}
