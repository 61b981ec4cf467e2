package chain

import (
	"context"
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// A Route is how one case gets to the end of its chain. The zero Route runs every setup.
type Route struct {
	// From is the state after the first Start setups.
	From  engine.Snapshot
	Start int
	// Failure is set if another case has found that the setup at the index FailedAt fails.
	Failure  error
	FailedAt int
	// Replays is why the case runs setups that others have run too.
	Replays string

	// claims are the builds that this case owes the others, by the index of their setup.
	claims map[int]claim
}

type claim struct {
	link  *link
	build *build
}

// Route waits for the snapshots that others are taking on the chain. The caller must
// hold no database meanwhile. It waits only for links below those that it has
// claimed, so cases cannot wait for each other. The caller ends with [Route.Abandon].
func (t *Ticket) Route(ctx context.Context) (*Route, error) {
	if !t.isValid() {
		return &Route{}, nil
	}
	l, n := t.end, t.length
	links := make([]*link, n)
	for i := n - 1; i >= 0; i, l = i-1, l.parent {
		links[i] = l
	}
	r := &Route{}
	for i := 0; i < n && r.Failure == nil; {
		b := links[i].build.Load()
		if b == nil {
			if !links[i].shared() || r.claim(links[i], i) {
				i++
			}
			continue
		}
		select {
		case <-b.done:
		case <-ctx.Done():
			r.Abandon()
			return nil, context.Cause(ctx)
		}
		switch {
		case b.snapshot != nil:
			r.Abandon()
			r.From, r.Start, r.Replays = b.snapshot, i+1, ""
		case b.failure != nil:
			r.Abandon()
			r.Failure, r.FailedAt = b.failure, b.failedAt
		case links[i].build.Load() != b:
			continue // abandoned: try for it
		case b.declined != "":
			r.Replays = b.declined
		}
		i++
	}
	return r, nil
}

func (r *Route) claim(l *link, index int) bool {
	b := &build{done: make(chan struct{})}
	if !l.build.CompareAndSwap(nil, b) {
		return false
	}
	if r.claims == nil {
		r.claims = map[int]claim{}
	}
	r.claims[index] = claim{l, b}
	return true
}

// WillSnapshot reports whether the case owes the others a snapshot.
func (r *Route) WillSnapshot() bool { return len(r.claims) > 0 }

// Abandon gives up the open claims, for another case to take.
func (r *Route) Abandon() {
	for _, c := range r.claims {
		c.link.build.Store(nil)
		close(c.build.done)
	}
	r.claims = nil
}

// Reached takes the snapshot after the setup at index, if it is claimed. Where
// none can be taken, the claim is settled without one, and all cases replay.
func (r *Route) Reached(ctx context.Context, index int, db engine.Database) error {
	c, ok := r.claims[index]
	if !ok {
		return nil
	}
	delete(r.claims, index)
	defer close(c.build.done)
	taker, ok := db.(engine.Snapshotter)
	if !ok {
		return nil
	}
	if reused, ok := db.(engine.Reusable); ok && !reused.WorthSnapshot(int(c.link.users.Load())) {
		c.link.parent.lastResort.Store(true)
		return nil
	}
	snapshot, err := taker.Snapshot(ctx)
	if err == nil {
		c.build.snapshot = snapshot
		return nil
	}
	if !errors.Is(err, engine.ErrNoShortcut) {
		return err
	}
	if declined, ok := errors.AsType[*reuse.Declined](err); ok {
		r.Replays = declined.Reason
		if declined.ThisCaseOnly {
			c.link.build.Store(nil)
			return nil
		}
		c.build.declined = declined.Reason
	}
	c.link.parent.lastResort.Store(true)
	return nil
}

// Settle ends the open claims without a snapshot. If failure is not nil, it
// is that of the setup at index, and the other cases need not try.
func (r *Route) Settle(index int, failure error) {
	for _, c := range r.claims {
		c.build.failure, c.build.failedAt = failure, index
		close(c.build.done)
	}
	r.claims = nil
}
