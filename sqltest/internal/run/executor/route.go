package executor

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// A route is how one case gets to the end of its chain.
type route struct {
	// from is the state after the first start setups.
	from  engine.Snapshot
	start int
	// claims are the builds that this case owes the others, by the index of their setup.
	claims map[int]claim
	// failed is set if another case has found that the chain fails.
	failed *build
	// replays is why the case runs setups that others have run too.
	replays string
}

type claim struct {
	link  *link
	build *build
}

// route waits for the snapshots that others are taking on the chain of length n
// that ends at l. It holds no database meanwhile, and waits only for links
// below those that it has claimed, so cases cannot wait for each other.
func (l *link) route(ctx context.Context, n int) (*route, error) {
	links := make([]*link, n)
	for i := n - 1; i >= 0; i, l = i-1, l.parent {
		links[i] = l
	}
	r := &route{}
	for i := 0; i < n && r.failed == nil; {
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
			r.abandon()
			return nil, context.Cause(ctx)
		}
		switch {
		case b.snapshot != nil:
			r.abandon()
			r.from, r.start, r.replays = b.snapshot, i+1, ""
		case b.failure != nil:
			r.abandon()
			r.failed = b
		case links[i].build.Load() != b:
			continue // abandoned: try for it
		case b.declined != "":
			r.replays = b.declined
		}
		i++
	}
	return r, nil
}

func (r *route) claim(l *link, index int) bool {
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

// abandon gives up the open claims, for another case to take.
func (r *route) abandon() {
	for _, c := range r.claims {
		c.link.build.Store(nil)
		close(c.build.done)
	}
	r.claims = nil
}

// reached takes the snapshot after the setup at index, if it is claimed. Where
// none can be taken, the claim is settled without one, and all cases replay.
func (r *route) reached(ctx context.Context, index int, db engine.Database) error {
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
	if reused, ok := db.(reuse.Database); ok && !reused.WorthSnapshot(int(c.link.users.Load())) {
		c.link.parent.lastResort.Store(true)
		return nil
	}
	snapshot, err := taker.Snapshot(ctx)
	if err == nil {
		c.build.snapshot = snapshot
		return nil
	}
	if !errors.Is(err, engine.ErrNoShortcut) {
		return fmt.Errorf("cannot take a snapshot of the setups (SQLTEST_FRESH=1 takes none): %w", cause(ctx, err))
	}
	if declined, ok := errors.AsType[*reuse.Declined](err); ok {
		r.replays = declined.Reason
		if declined.ThisCaseOnly {
			c.link.build.Store(nil)
			return nil
		}
		c.build.declined = declined.Reason
	}
	c.link.parent.lastResort.Store(true)
	return nil
}

// settle ends the open claims without a snapshot. If failure is not nil, it
// is that of the setup at index, and the other cases need not try.
func (r *route) settle(index int, failure error) {
	for _, c := range r.claims {
		c.build.failure, c.build.failedAt = failure, index
		close(c.build.done)
	}
	r.claims = nil
}
