package server

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Parker is a Watcher that can restore a copy while other connections stay open.
type Parker interface {
	// Park makes c report what it has changed, and look new. It reports false if c must be closed instead.
	Park(c Conn) bool
	// RestoreBeside is [Watcher.Restore], but spares the parked connections.
	RestoreBeside(c Conn, parked []Conn) (Restored, error)
}

// parking holds the connections that a case has closed, and will ask for again.
// They stand on the slots that it has reserved, so they end with the case.
type parking struct {
	mu sync.Mutex
	// parker is nil unless connections are to be kept.
	parker Parker
	conns  []Conn
}

// put keeps c, or else closes it.
func (p *parking) put(c Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.parker != nil && park(p.parker, c) {
		p.conns = append(p.conns, c)
		return
	}
	c.Close()
}

// park is [Parker.Park] within a time limit.
func park(parker Parker, c Conn) bool {
	timer := time.AfterFunc(pingLimit, c.Abort)
	parked := parker.Park(c)
	return timer.Stop() && parked
}

// take returns a connection that was kept, or nil.
func (p *parking) take() Conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.conns) == 0 {
		return nil
	}
	c := p.conns[0]
	p.conns = p.conns[1:]
	return c
}

// end closes the connections that were kept, and keeps no more.
func (p *parking) end() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.conns {
		c.Close()
	}
	p.parker, p.conns = nil, nil
}

// WillRewind implements [engine.Reusable].
func (d *database) WillRewind() {
	if parker, ok := d.clone.watcher.(Parker); ok && d.dropReason == "" {
		d.parking.parker = parker
	}
}

// Rewind implements [engine.Reusable].
func (d *database) Rewind(ctx context.Context) bool {
	if d.parking.parker == nil {
		return false
	}
	// What a failed restore has left is not known, so Close must not try again.
	d.dropReason = d.restore().Reason
	if d.dropReason != "" {
		return false
	}
	d.mayBeSetup = false
	if d.reconnect(ctx) != nil || d.resume() != nil {
		d.dropReason = "the connection was lost"
	}
	return d.dropReason == ""
}

// RewindsTo implements [engine.Reusable].
func (d *database) RewindsTo(s engine.Snapshot) bool {
	from, ok := s.(*snapshot)
	return ok && from.state == d.state
}

// undo has the clone's watcher restore it.
func (d *database) undo() (Restored, error) {
	if err := d.resetClock(); err != nil {
		return Restored{}, err
	}
	parked := slices.Clone(d.parking.conns)
	for _, w := range d.clone.warm {
		parked = append(parked, w.conn)
	}
	if len(parked) > 0 {
		return d.clone.watcher.(Parker).RestoreBeside(d.clone.conn, parked)
	}
	return d.clone.watcher.Restore(d.clone.conn, d.visited.Load())
}
