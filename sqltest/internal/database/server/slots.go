package server

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxSeats = 16
	maxSlots = 512
	// poll is how often a lock that another process holds is tried.
	poll = 40 * time.Millisecond
)

// share divides a server's connections. A tenth is left for people and other programs.
func share(limit int) (seats, slots int) {
	budget := limit - limit/10
	seats = min(max(budget/4, 1), maxSeats)
	return seats, min(budget-seats, maxSlots)
}

func numbered(kind string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprintf("sqltest.%s.%d", kind, i)
	}
	return names
}

// claim takes up to n of the named locks.
func claim(locks Locks, c Conn, names []string, n int) (taken []string, err error) {
	held, err := locks.Held(c, names)
	for i := 0; err == nil && i < len(held) && len(taken) < n; i++ {
		var got bool
		if !held[i] {
			got, err = locks.TryLock(c, names[i])
		}
		if got {
			taken = append(taken, names[i])
		}
	}
	return taken, err
}

// slots bounds the connections of all the processes on a server. A slot is the
// right to one connection, and is a lock on the seat, so a killed process frees its own.
type slots struct {
	session *session
	names   []string
	// capacity is the most that this process may hold.
	capacity int
	waiters  atomic.Int64
	// turn is held by the first in the queue, whom changed wakes.
	turn, changed chan struct{}

	mu   sync.Mutex
	held []string
	free int
}

func newSlots(s *session, n int) *slots {
	return &slots{
		session: s, names: numbered("slot", n), capacity: min(n, s.set.maxConnections),
		turn: make(chan struct{}, 1), changed: make(chan struct{}, 1),
	}
}

// queue counts the caller as waiting, until it calls dequeue.
func (p *slots) queue() error {
	if limit := p.session.set.maxWaiters; p.waiters.Add(1) > int64(limit) {
		p.dequeue()
		return fmt.Errorf("%d cases are already waiting for a %s connection: lower -parallel, or raise SQLTEST_MAX_WAITERS",
			limit, p.session.engine.Name)
	}
	return nil
}

func (p *slots) dequeue() { p.waiters.Add(-1) }

// acquire takes n slots together, in the order of arrival.
func (p *slots) acquire(ctx context.Context, n int) error {
	if n > p.capacity {
		return fmt.Errorf("the case needs %d connections at once, and tests may have %d: raise the server's max_connections, or SQLTEST_MAX_CONNECTIONS if it is set",
			n, p.capacity)
	}
	if len(p.turn) == 0 && p.take(n) {
		return nil
	}
	if err := p.queue(); err != nil {
		return err
	}
	defer p.dequeue()
	return p.await(ctx, n)
}

// await is acquire for a caller that is counted as waiting already.
func (p *slots) await(ctx context.Context, n int) error {
	s := p.session
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return p.gaveUp(ctx)
	}
	var nextClaim time.Time
	for !p.take(n) {
		if time.Now().After(nextClaim) {
			if err := p.claim(n); err != nil {
				return err
			}
			nextClaim = time.Now().Add(jitter(poll))
			continue
		}
		if p.evict() {
			continue
		}
		// Two processes that each kept a part of what they need would wait for ever.
		p.giveBack(true)
		select {
		case <-p.changed:
		case <-time.After(time.Until(nextClaim)):
		case <-s.life.Done():
			return context.Cause(s.life)
		case <-ctx.Done():
			return p.gaveUp(ctx)
		}
	}
	return nil
}

func (p *slots) gaveUp(ctx context.Context) error {
	return fmt.Errorf("waiting for one of %d %s connections: %w", p.capacity, p.session.engine.Name, context.Cause(ctx))
}

func (p *slots) take(n int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.free < n {
		return false
	}
	p.free -= n
	return true
}

func (p *slots) release(n int) {
	p.mu.Lock()
	p.free += n
	p.mu.Unlock()
	p.wake()
}

func (p *slots) wake() {
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

// claim asks the server for what is missing of n slots.
func (p *slots) claim(n int) error {
	p.mu.Lock()
	missing := min(n-p.free, p.capacity-len(p.held))
	p.mu.Unlock()
	if missing <= 0 {
		return nil
	}
	return p.session.onSeat(pingLimit, func(c Conn) error {
		taken, err := claim(p.session.driver, c, p.names, missing)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.held, p.free = append(p.held, taken...), p.free+len(taken)
		return err
	})
}

// evict frees the slot of a warm clone that no case is using.
func (p *slots) evict() bool {
	for st := range p.session.states.Range {
		if st.(*state).park() {
			return true
		}
	}
	return false
}

// trim gives the free slots to other processes, unless a case is waiting here.
func (p *slots) trim() {
	select {
	case p.turn <- struct{}{}:
		p.giveBack(false)
		<-p.turn
	default:
	}
}

func (p *slots) giveBack(onlyIfAll bool) {
	var spare []string
	p.mu.Lock()
	if used := len(p.held) - p.free; used == 0 || !onlyIfAll {
		spare = slices.Clone(p.held[used:])
		p.held, p.free = p.held[:used], 0
	}
	p.mu.Unlock()
	if len(spare) > 0 {
		p.session.unlock(spare...)
	}
}
