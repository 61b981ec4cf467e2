package chain

import "github.com/go-sqltest/sqltest/sqltest/engine"

// A Ticket is one case's use of a chain, whose snapshots live until its last ticket is spent.
// A nil Ticket, like a spent one, shares nothing.
type Ticket struct {
	// end is the chain's last link.
	end    *link
	length int
}

func (t *Ticket) isValid() bool { return t != nil && t.end != nil }

// Spend gives the ticket up, and frees the snapshots that have no user left.
func (t *Ticket) Spend() error {
	if !t.isValid() {
		return nil
	}
	end := t.end
	t.end = nil
	return end.release()
}

// Copy returns a ticket for another user of the same chain.
func (t *Ticket) Copy() *Ticket {
	if !t.isValid() {
		return nil
	}
	t.end.stops.Add(1)
	for l := t.end; l.parent != nil; l = l.parent {
		l.users.Add(1)
	}
	return &Ticket{t.end, t.length}
}

// SetupsIn returns how many setups the chain's latest snapshot that matches holds, or 0 if none matches.
func (t *Ticket) SetupsIn(matches func(engine.Snapshot) bool) int {
	if !t.isValid() {
		return 0
	}
	for l, held := t.end, t.length; held > 0; l, held = l.parent, held-1 {
		b := l.build.Load()
		if b == nil {
			continue
		}
		select {
		case <-b.done:
			if b.snapshot != nil && matches(b.snapshot) {
				return held
			}
		default:
		}
	}
	return 0
}
