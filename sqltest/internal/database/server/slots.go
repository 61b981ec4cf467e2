package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxProcesses = 16
	maxSlots     = 512
	// poll is how often a lock that another process holds is tried.
	poll = 40 * time.Millisecond
	// longWait is the time after which a wait for slots is no longer the usual one for a test to end.
	longWait = time.Second
	// settleAfter is how long a stall lasts before a test takes fewer slots than it may need.
	settleAfter = 4 * time.Second
	// waitingLock is held by a process that has waited longWait for the slots of others. They then
	// give up what they do not use, and start no test for a moment, or a long queue would keep them all.
	waitingLock = "sqltest.waiting"
)

// share divides a server's connections. A tenth is left for people and other programs.
func share(limit int) (processes, slots int) {
	budget := limit - limit/10
	processes = min(max(budget/4, 1), maxProcesses)
	return processes, min(budget-processes, maxSlots)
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
// right to one connection, and is a lock on the control connection, so a killed process frees its own.
type slots struct {
	session *session
	names   []string
	// capacity is the most that this process may hold.
	capacity int
	waiters  atomic.Int64
	// Tests that are under way come before those that would start, since only an end frees anything.
	starting, underWay queue
	stall              stall
	// announced says that this process holds the waitingLock. Only tend uses it.
	announced bool
	// starved says that a waiter here needs that lock, and othersWait that another process has it.
	starved, othersWait atomic.Bool

	mu   sync.Mutex
	held []string
	free int
}

func newSlots(s *session, n int) *slots {
	return &slots{
		session: s, names: numbered("slot", n), capacity: min(n, s.set.maxConnections),
		starting: newQueue(), underWay: newQueue(),
	}
}

// A queue's turn is held by the first in it, whom changed wakes.
type queue struct{ turn, changed chan struct{} }

func newQueue() queue { return queue{make(chan struct{}, 1), make(chan struct{}, 1)} }

func (q queue) isEmpty() bool { return len(q.turn) == 0 }

// acquire takes n slots together, in the order of arrival.
func (p *slots) acquire(ctx context.Context, n int) error {
	if n > p.capacity {
		return fmt.Errorf("the case needs %d connections at once, and tests may have %d: raise the server's max_connections, or SQLTEST_MAX_CONNECTIONS if it is set",
			n, p.capacity)
	}
	if p.starting.isEmpty() && p.underWay.isEmpty() && !p.othersWait.Load() && p.take(n) {
		return nil
	}
	defer p.waiters.Add(-1)
	if limit := p.session.set.maxWaiters; p.waiters.Add(1) > int64(limit) {
		return fmt.Errorf("%d cases are already waiting for a %s connection: lower -parallel, or raise SQLTEST_MAX_WAITERS",
			limit, p.session.engine.Name)
	}
	_, err := p.await(ctx, p.starting, func() int { return n })
	return err
}

// acquireAgain takes slots for a test that goes on after a pause, and returns how many. It takes all n, so that the
// test is sure to get to its end: if each took one at a time, all might end up one short. Only when nothing
// else moves does it settle for one, which may be all that the test needs.
func (p *slots) acquireAgain(ctx context.Context, q queue, n int) (int, error) {
	return p.await(ctx, q, func() int {
		if p.stall.length() < settleAfter {
			return n
		}
		return 1
	})
}

// acquireExtra takes a slot for a connection beyond those that a test has asked for. If there is none, it returns
// 0 and leaves it to the server: the size of an application's own pool is not ours to limit.
func (p *slots) acquireExtra(ctx context.Context, arrived time.Time) (int, error) {
	errNone := errors.New("no slot is free")
	patient, cancel := context.WithDeadlineCause(ctx, arrived.Add(longWait), errNone)
	defer cancel()
	got, err := p.await(patient, p.underWay, func() int { return 1 })
	if errors.Is(err, errNone) {
		return 0, nil
	}
	return got, err
}

// tryAcquire takes one slot, if that needs no wait.
func (p *slots) tryAcquire() bool { return p.take(1) || p.claim(1) == nil && p.take(1) }

// await queues for as many slots as wanted returns at the time, and returns that number.
func (p *slots) await(ctx context.Context, q queue, wanted func() int) (int, error) {
	s := p.session
	select {
	case q.turn <- struct{}{}:
		defer p.wake()
		defer func() { <-q.turn }()
	case <-ctx.Done():
		return 0, p.gaveUp(ctx)
	}
	defer p.starved.Store(false)
	began := time.Now()
	var nextClaim time.Time
	for {
		n, patient := wanted(), time.Since(began) < longWait
		switch {
		case q == p.starting && !p.underWay.isEmpty():
			nextClaim = time.Now().Add(poll)
		case q == p.starting && patient && p.othersWait.Load():
			p.giveBack()
			nextClaim = time.Now().Add(poll)
		case p.take(n):
			p.stall.end()
			return n, nil
		case !time.Now().Before(nextClaim):
			if err := p.claim(n); err != nil {
				return 0, err
			}
			nextClaim = time.Now().Add(jitter(poll))
			continue
		case p.freeUnused():
			continue
		default:
			// Two processes that each kept a part of what they need would wait for ever.
			inUse := p.inUse()
			if inUse == 0 || !patient {
				p.giveBack()
			}
			p.starved.Store(!patient && inUse+n <= p.capacity)
		}
		if p.stall.isEndless(func() bool { return p.mayBeFreed(n) }) {
			return 0, s.stallError()
		}
		s.tellOfWait(began, "other tests hold all the connections that tests may have; lower -parallel, or raise its max_connections")
		select {
		case <-q.changed:
		case <-time.After(time.Until(nextClaim)):
		case <-s.life.Done():
			return 0, context.Cause(s.life)
		case <-ctx.Done():
			return 0, p.gaveUp(ctx)
		}
		if q == p.underWay {
			// The next may need fewer, and its end may be the only way to get more.
			<-q.turn
			q.turn <- struct{}{}
		}
	}
}

// mayBeFreed reports whether anything is running whose end could make room for n slots.
func (p *slots) mayBeFreed(n int) bool {
	s, inUse := p.session, p.inUse()
	if _, ofTests := s.testShare(); inUse > ofTests {
		// Cases and setups have time limits.
		return true
	}
	if inUse+n > p.capacity {
		return s.serverIsWorking(Prefix + s.owner)
	}
	return s.serverIsWorking(Prefix)
}

func (p *slots) inUse() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.held) - p.free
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
	for _, q := range []queue{p.starting, p.underWay} {
		select {
		case q.changed <- struct{}{}:
		default:
		}
	}
}

// missing returns how many slots to ask the server for, to have n free.
func (p *slots) missing(n int) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return min(n-p.free, p.capacity-len(p.held))
}

// claim asks the server for what is missing of n slots.
func (p *slots) claim(n int) error {
	if p.missing(n) <= 0 {
		return nil
	}
	return p.session.onControl(pingLimit, func(c Conn) error {
		// Another caller may have claimed some meanwhile.
		taken, err := claim(p.session.driver, c, p.names, p.missing(n))
		p.mu.Lock()
		defer p.mu.Unlock()
		p.held, p.free = append(p.held, taken...), p.free+len(taken)
		return err
	})
}

// freeUnused frees some slots that nobody is using, those that cost least to get back first.
func (p *slots) freeUnused() bool {
	for st := range p.session.states.Range {
		if st.(*state).disconnectOne() {
			return true
		}
	}
	for test := range p.session.allTests {
		if test.releaseUnused() {
			return true
		}
	}
	for test := range p.session.allTests {
		if test.releaseIdle() {
			return true
		}
	}
	return false
}

// tend shares the slots with other processes. It asks the server each time, so that its loss is noticed.
func (p *slots) tend() {
	s := p.session
	starved, wanted := p.starved.Load(), false
	// If this fails, the session ends or the next call tries again.
	_ = s.onControl(pingLimit, func(c Conn) (err error) {
		switch {
		case starved && !p.announced:
			p.announced, err = s.driver.TryLock(c, waitingLock)
			return err
		case !starved && p.announced:
			p.announced = false
			return s.driver.Unlock(c, waitingLock)
		case starved || p.inUse() == 0:
			return Exec(c, "SELECT 1")
		}
		held, err := s.driver.Held(c, []string{waitingLock})
		wanted = err == nil && held[0]
		return err
	})
	p.othersWait.Store(wanted)
	if wanted {
		for test := range s.allTests {
			test.releaseIdle()
		}
	}
	if p.starting.isEmpty() && p.underWay.isEmpty() {
		p.giveBack()
	}
}

// giveBack gives the free slots to other processes.
func (p *slots) giveBack() {
	p.mu.Lock()
	used := len(p.held) - p.free
	spare := slices.Clone(p.held[used:])
	p.held, p.free = p.held[:used], 0
	p.mu.Unlock()
	if len(spare) > 0 {
		p.session.unlock(spare...)
	}
}
