package server

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
)

// A state is what cases start from: nothing, a Base or a snapshot. It has a
// template to copy, and the restored clones that cases have given back.
type state struct {
	session  *session
	template string
	readOnly bool
	// residue is what a snapshot's setups had left in their connection.
	residue Residue
	// secondHand says that the template was made of a clone that other cases had used.
	secondHand bool
	// baseline is read from the first clone, since no connection may stay on a template.
	baseline atomic.Pointer[Baseline]

	// idle holds clones with their slots, and mostly with their connection.
	idle chan *clone
	// vacancies has a token for each clone that was dropped. Without it, cases that
	// all spoil their clones would wait for returns, and then copy one at a time.
	vacancies chan struct{}
	// growing is held by the one caller that may add a clone.
	growing chan struct{}
	// circulating counts the clones that are in use or idle.
	circulating atomic.Int64
	// returns counts the times that a clone was given back.
	returns       atomic.Int64
	returnsAtTick int64
	// copyTime is how long the latest copy took.
	copyTime atomic.Int64
	began    time.Time

	// mu is held while a clone moves to idle or disconnected, so that close misses none.
	mu           sync.Mutex
	disconnected []*clone
	closed       bool
}

func (s *session) newState(template string, readOnly bool) *state {
	st := &state{
		session: s, template: template, readOnly: readOnly, began: time.Now(),
		idle:      make(chan *clone, s.slots.capacity),
		vacancies: make(chan struct{}, s.slots.capacity),
		growing:   make(chan struct{}, 1),
	}
	s.states.Store(st, nil)
	return st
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
	c.conn, err = st.session.dial(ctx, Target{Database: c.name, ReadOnly: st.readOnly})
	if err != nil {
		return fmt.Errorf("connecting to the %s server: %w", st.session.engine.Name, err)
	}
	return nil
}

// watch readies a new copy to be restored after each case.
func (st *state) watch(c *clone) (err error) {
	defer time.AfterFunc(adminLimit, c.conn.Abort).Stop()
	if st.baseline.Load() == nil {
		baseline, err := c.conn.Baseline(st.template)
		if err != nil {
			return fmt.Errorf("reading the schema: %w", rejection.Hide(err))
		}
		st.baseline.CompareAndSwap(nil, &baseline)
	}
	c.watcher, err = (*st.baseline.Load()).Watch(c.conn)
	if err != nil {
		return fmt.Errorf("reading the schema: %w", rejection.Hide(err))
	}
	return nil
}

// take returns a connected clone, for a caller that holds so many slots. A case is often
// many times quicker than a copy, so it waits for a clone to come back, as long as some do.
func (st *state) take(ctx context.Context, slots int) (*clone, error) {
	select {
	case c := <-st.idle:
		return st.accept(ctx, c, slots)
	default:
	}
	select {
	case c := <-st.idle:
		return st.accept(ctx, c, slots)
	case <-st.vacancies:
		return st.add(ctx)
	case st.growing <- struct{}{}:
	case <-ctx.Done():
		return nil, st.session.slots.gaveUp(ctx)
	}
	yield := sync.OnceFunc(func() { <-st.growing })
	defer yield()
	for seen := int64(-1); seen != st.returns.Load() && !st.tooNarrow(); {
		seen = st.returns.Load()
		select {
		case c := <-st.idle:
			yield()
			return st.accept(ctx, c, slots)
		case <-st.vacancies:
			yield()
			return st.add(ctx)
		case <-time.After(max(time.Duration(st.copyTime.Load())/2, 2*time.Millisecond)):
		case <-ctx.Done():
			return nil, st.session.slots.gaveUp(ctx)
		}
	}
	return st.add(ctx)
}

// casesPerClone is how many cases must have run for each clone before an idle core is worth another.
const casesPerClone = 16

func (st *state) tooNarrow() bool {
	n := st.circulating.Load()
	if n == 0 {
		return true
	}
	// Where a copy takes seconds, it pays only in a run that is long.
	longRun := time.Since(st.began) >= time.Duration(2*n*st.copyTime.Load())
	return n <= int64(runtime.GOMAXPROCS(0)) && st.returns.Load() >= n*casesPerClone && longRun
}

// accept takes over a clone from idle. It came with slots, and the caller has its own.
func (st *state) accept(ctx context.Context, c *clone, slots int) (*clone, error) {
	brought := c.slots()
	c.keepWarm(slots - 1)
	st.session.slots.release(brought)
	return st.reconnect(ctx, c)
}

func (st *state) reconnect(ctx context.Context, c *clone) (*clone, error) {
	if c.conn != nil {
		return c, nil
	}
	if err := st.connect(ctx, c); err != nil {
		_ = st.session.discard(c)
		st.vacate()
		return nil, err
	}
	return c, nil
}

// add brings a disconnected clone into circulation, or else a new one.
func (st *state) add(ctx context.Context) (*clone, error) {
	st.circulating.Add(1)
	if c := st.takeDisconnected(); c != nil {
		return st.reconnect(ctx, c)
	}
	c, err := st.copy(ctx)
	if err != nil {
		st.vacate()
		return nil, err
	}
	if err := st.watch(c); err != nil {
		_ = st.session.discard(c)
		st.vacate()
		return nil, err
	}
	return c, nil
}

func (st *state) takeDisconnected() *clone {
	st.mu.Lock()
	defer st.mu.Unlock()
	last := len(st.disconnected) - 1
	if last < 0 {
		return nil
	}
	c := st.disconnected[last]
	st.disconnected = st.disconnected[:last]
	return c
}

// vacate notes that a clone has left circulation for good.
func (st *state) vacate() {
	st.circulating.Add(-1)
	select {
	case st.vacancies <- struct{}{}:
	default:
	}
}

// giveBack takes a clone with its slots. It reports false if the state is closed.
func (st *state) giveBack(c *clone) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.closed {
		return false
	}
	st.returns.Add(1)
	st.idle <- c
	st.session.slots.wake()
	return true
}

// disconnectOne takes the connections from an idle clone, if there is one, and frees its slots.
func (st *state) disconnectOne() bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	select {
	case c := <-st.idle:
		slots := c.slots()
		c.disconnect()
		st.disconnected = append(st.disconnected, c)
		st.circulating.Add(-1)
		st.session.slots.release(slots)
		return true
	default:
		return false
	}
}

func (st *state) disconnectAll() {
	for more := true; more; {
		more = st.disconnectOne()
	}
}

func (st *state) disconnectIfUnused() {
	returns := st.returns.Load()
	if returns == st.returnsAtTick {
		st.disconnectAll()
	}
	st.returnsAtTick = returns
}

// close drops the clones. The template is its maker's to drop.
func (st *state) close() error {
	st.session.states.Delete(st)
	st.mu.Lock()
	st.closed = true
	st.mu.Unlock()
	st.disconnectAll()
	st.mu.Lock()
	disconnected := st.disconnected
	st.disconnected = nil
	st.mu.Unlock()
	var errs []error
	for _, c := range disconnected {
		errs = append(errs, st.session.drop(c.name))
	}
	return errors.Join(errs...)
}
