// Package busy tells whether a connection waits for a lock, on engines that
// refuse a statement instead of blocking it, so that it has to be tried again.
package busy

import (
	"context"
	"sync/atomic"
	"time"
)

// Interval is the pause between two tries.
const Interval = time.Millisecond

// State belongs to one connection. The zero State is not waiting.
type State struct {
	refusals atomic.Int64 // in a row
}

// Refused notes a refusal, and pauses before the next try.
func (s *State) Refused(ctx context.Context) error {
	s.refusals.Add(1)
	return pause(ctx)
}

// Done notes that the statement no longer waits.
func (s *State) Done() { s.refusals.Store(0) }

// Waiting reports whether the connection waits now. It sits out a few tries,
// since an earlier refusal may be for a lock that has just been released.
func (s *State) Waiting(ctx context.Context) (bool, error) {
	const tries = 3
	first := s.refusals.Load()
	for now := first; now > 0 && now >= first; now = s.refusals.Load() {
		if now >= first+tries {
			return true, nil
		}
		if err := pause(ctx); err != nil {
			return false, err
		}
	}
	return false, nil
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(Interval):
		return nil
	}
}
