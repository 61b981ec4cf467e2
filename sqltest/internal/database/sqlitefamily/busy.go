package sqlitefamily

import (
	"context"
	"sync/atomic"
	"time"
)

// busyInterval is the pause between two tries.
const busyInterval = time.Millisecond

// Busy tells whether a connection waits for a lock, on engines that refuse a statement
// instead of blocking it, so that it has to be tried again. The zero Busy is not waiting.
type Busy struct {
	refusals atomic.Int64 // in a row
}

// Refused notes a refusal, and pauses before the next try.
func (s *Busy) Refused(ctx context.Context) error {
	s.refusals.Add(1)
	return pause(ctx)
}

// Done notes that the statement no longer waits.
func (s *Busy) Done() { s.refusals.Store(0) }

// Waiting reports whether the connection waits now. It sits out a few tries,
// since an earlier refusal may be for a lock that has just been released.
func (s *Busy) Waiting(ctx context.Context) (bool, error) {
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
	case <-time.After(busyInterval):
		return nil
	}
}
