package server

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

const (
	// unusedAfter is how long after a test last connected it can lose the slots and the warm connections
	// that it is not using, and yieldAfter those of its idle clients too. Both happen only while somebody waits.
	// Statements do not put that off, since a paused test may have a goroutine that polls.
	unusedAfter = 250 * time.Millisecond
	yieldAfter  = time.Second
	// directUnusedAfter is unusedAfter for a test with the server's own address, whose connections we do not see.
	directUnusedAfter = 3 * time.Second
)

// A testPool is the [relay.Pool] of a hand-written test.
//
// Like a case, a test starts with slots for all the connections that it may need, so that tests
// cannot deadlock over the last ones. Unlike a case, it may pause for any time, as when it waits for
// its parallel subtests. It then loses the slots that it does not use, and asks again when it goes on.
type testPool struct {
	database *database
	clone    *clone
	relay    *relay.Relay
	// connected is when the test started, or a client last got a connection.
	connected moment
	direct    atomic.Bool
	// growing is held by the one client that waits to get the test's slots back.
	growing chan struct{}
	locks   lockCount

	// mu also guards the database's slots and the clone's connections, until the test ends.
	mu sync.Mutex
	// given counts the connections that clients have, or are dialling.
	given int
	// keys are those that the given connections were dialled for.
	keys   map[relay.Conn]string
	ending bool
}

func newTestPool(d *database) *testPool {
	p := &testPool{database: d, clone: d.clone, growing: make(chan struct{}, 1), keys: map[relay.Conn]string{}}
	p.relay = relay.New(p)
	if d.ran > 0 || d.visited.Load() {
		// Setups have run since these connected, and may have changed what a connection starts with.
		p.clone.disconnect()
	}
	p.connected.set()
	d.session.tests.Store(p, nil)
	return p
}

// A moment is a time that many goroutines set and read.
type moment struct{ at atomic.Pointer[time.Time] }

func (m *moment) set() {
	now := time.Now()
	m.at.Store(&now)
}

// age is 0 before it is set.
func (m *moment) age() time.Duration {
	if at := m.at.Load(); at != nil {
		return time.Since(*at)
	}
	return 0
}

// open returns how many connections the test has. The caller holds mu.
func (p *testPool) open() int {
	n := p.given + len(p.clone.warm)
	if p.clone.conn != nil {
		n++
	}
	return n
}

func (p *testPool) Get(ctx context.Context, want relay.Want) (relay.Conn, error) {
	p.connected.set()
	defer p.connected.set()
	if c := p.takeWarm(want); c != nil {
		return c, nil
	}
	if err := p.makeRoom(ctx); err != nil {
		return nil, err
	}
	c, err := p.database.session.dialForRelay(ctx, want)
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		p.given--
		return nil, err
	}
	p.keys[c] = want.Key
	return c, nil
}

func (p *testPool) takeWarm(want relay.Want) Conn {
	if want.Fresh {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	var c Conn
	at := slices.IndexFunc(p.clone.warm, func(w warmConn) bool { return w.key == want.Key })
	switch {
	case want.Key == "" && p.clone.conn != nil:
		c, p.clone.conn = p.clone.conn, nil
	case at >= 0:
		c = p.clone.warm[at].conn
		p.clone.warm = slices.Delete(p.clone.warm, at, at+1)
	default:
		return nil
	}
	p.given++
	p.keys[c] = want.Key
	return c
}

// makeRoom counts one more connection as given, when there is a slot for it.
func (p *testPool) makeRoom(ctx context.Context) error {
	s, arrived := p.database.session, time.Now()
	if p.useOwnSlot() {
		return nil
	}
	select {
	case p.growing <- struct{}{}:
		defer func() { <-p.growing }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if p.useOwnSlot() {
		return nil
	}
	var got int
	var err error
	switch held, size := p.heldSlots(), p.database.connections; {
	case held == 0:
		// Nobody waits for its end, so it is like one that starts.
		got, err = s.slots.acquireAgain(ctx, s.slots.starting, 1+size)
	case held < size:
		got, err = s.slots.acquireAgain(ctx, s.slots.underWay, size-held)
	default:
		got, err = s.slots.acquireExtra(ctx, arrived)
	}
	if err != nil {
		return err
	}
	p.connected.set()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.database.slots += got
	p.given++
	return nil
}

// useOwnSlot is makeRoom within the slots that the test has.
func (p *testPool) useOwnSlot() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open() >= p.database.slots {
		if len(p.clone.warm) == 0 {
			return false
		}
		p.clone.keepWarm(len(p.clone.warm) - 1)
	}
	p.given++
	return true
}

func (p *testPool) Put(c relay.Conn, intact bool) {
	conn, _ := c.(Conn)
	parker, _ := p.clone.watcher.(Parker)
	reusable := intact && conn != nil && parker != nil
	if reusable && p.becomesFirstAtEnd(conn) {
		return
	}
	if reusable && park(parker, conn) && p.keep(conn) {
		return
	}
	if intact {
		c.(relayConn).Close()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.forget(c)
}

// forget notes that no client has c any more. The caller holds mu.
func (p *testPool) forget(c relay.Conn) {
	p.given--
	delete(p.keys, c)
}

// becomesFirstAtEnd makes c the connection of the restore, which resets it anyway, and reports whether it could.
func (p *testPool) becomesFirstAtEnd(c Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.ending || p.clone.conn != nil || p.keys[c] != "" {
		return false
	}
	p.clone.conn = c
	p.forget(c)
	return true
}

// keep keeps a connection that looks new, unless it has no slot.
func (p *testPool) keep(c Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open() > p.database.slots {
		return false
	}
	if key := p.keys[c]; key == "" && p.clone.conn == nil && !p.ending {
		p.clone.conn = c
	} else {
		p.clone.warm = append(p.clone.warm, warmConn{key, c})
	}
	p.forget(c)
	return true
}

func (p *testPool) Admin(f func(relay.Conn) error) error { return p.database.session.adminForRelay(f) }

func (p *testPool) Read(ctx context.Context, sql string) error {
	if !p.database.readGoSQL(sql).Has(NamedLock) {
		return nil
	}
	defer p.locks.used.set()
	p.locks.read(p.database.session.engine.Is.Dialect, sql)
	return p.database.reserveNamedLocksForGo(ctx)
}

// releaseUnused gives up the slots that no client stands on. It reports whether there were any.
func (p *testPool) releaseUnused() bool {
	age := p.connected.age()
	if age < unusedAfter || p.direct.Load() && age < directUnusedAfter {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	unused := p.database.slots - p.given
	if p.ending || unused <= 0 {
		return false
	}
	p.clone.disconnect()
	p.database.slots -= unused
	p.database.session.slots.release(unused)
	return true
}

// releaseIdle is releaseUnused, after idle clients have given back what they can.
func (p *testPool) releaseIdle() bool {
	if p.connected.age() >= yieldAfter {
		p.relay.Yield()
	}
	return p.releaseUnused()
}

func (p *testPool) heldSlots() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.database.slots
}

// beginEnd is called before the relay is closed.
func (p *testPool) beginEnd() {
	p.database.session.tests.Delete(p)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ending = true
}

// finishEnd is called when all connections are back. It leaves the clone connected if it is to be restored.
func (p *testPool) finishEnd() {
	d, c := p.database, p.clone
	p.mu.Lock()
	defer p.mu.Unlock()
	// A test that has ended waits for nothing: the control connection can drop its database.
	if d.slots == 0 && d.session.slots.tryAcquire() {
		d.slots = 1
	}
	if d.slots == 0 && d.dropReason == "" {
		d.dropReason = "no connection was free to restore it"
	}
	if d.dropReason != "" {
		return
	}
	if at := slices.IndexFunc(c.warm, func(w warmConn) bool { return w.key == "" }); at >= 0 && c.conn == nil {
		c.conn = c.warm[at].conn
		c.warm = slices.Delete(c.warm, at, at+1)
	}
	c.keepWarm(d.slots - 1)
	// If this fails, the restore finds no connection and says so.
	_ = d.reconnect(d.session.life)
}
