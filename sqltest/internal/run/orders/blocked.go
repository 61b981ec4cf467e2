package orders

import (
	"context"
	"time"
)

// LookLimit bounds one look at the locks.
const LookLimit = 10 * time.Second

// UntilBlocked returns false when done is closed, or true when ask has heard from the engine
// that the step waits for a lock. If clock ends first, the error is its cause.
func UntilBlocked(clock context.Context, done <-chan struct{}, ask func() (waiting bool, err error)) (bool, error) {
	// Most steps end within the first pause, and a question would only compete with them.
	for pause := 500 * time.Microsecond; !isClosed(done); pause = min(2*pause, 20*time.Millisecond) {
		select {
		case <-done:
			return false, nil
		case <-time.After(pause):
		case <-clock.Done():
			return false, context.Cause(clock)
		}
		if waiting, err := ask(); waiting || err != nil {
			return waiting, err
		}
	}
	return false, nil
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
