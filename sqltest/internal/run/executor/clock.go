package executor

import (
	"context"
	"fmt"
	"time"
)

// A timeout is the cause of a context whose time ran out.
type timeout struct {
	limit time.Duration
	// early is set if go test's deadline, and not the case's limit, set it.
	early bool
}

func (t timeout) Error() string {
	if t.early {
		return fmt.Sprintf("timed out after %v, to end before go test's -timeout", t.limit.Round(time.Millisecond))
	}
	return fmt.Sprintf("timed out after %v (@timeout or SQLTEST_TIMEOUT sets the limit)", t.limit)
}

const (
	// forever stands for no limit of our own.
	forever = 365 * 24 * time.Hour
	// reserve is what is kept back for reports and clean-up, which go test skips once its deadline has passed.
	minReserve, maxReserve = 100 * time.Millisecond, 10 * time.Second
)

// budget returns the time that may be spent now. Near go test's deadline it is
// only a share of what is left, so that the cases after a hung one still run.
func (s *Settings) budget(limit time.Duration) timeout {
	if !s.Deadline.IsZero() {
		left := time.Until(s.Deadline)
		if share := left - min(max(left/5, minReserve), maxReserve); share < limit {
			return timeout{max(share, 0), true}
		}
	}
	return timeout{limit: limit}
}

func (s *Settings) clock(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	t := s.budget(limit)
	return context.WithTimeoutCause(ctx, t.limit, t)
}

// cause prefers the reason why ctx ended to what an engine made of it.
func cause(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
