package clock

import (
	"context"
	"slices"
	"sync"
	"time"
)

// A Clock is the time of one database. The zero time stands for the real one. Many goroutines may use it.
type Clock struct {
	start time.Time

	mu     sync.Mutex
	now    time.Time
	missed []string
	// taken is how many of missed have been reported.
	taken int
}

// New returns a clock that shows the time for which its database's base was built.
func New(start time.Time) *Clock { return &Clock{start: start, now: start} }

// Start returns the time that it first showed.
func (c *Clock) Start() time.Time { return c.start }

// Now returns the time that it shows.
func (c *Clock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now
}

// Set is for the database that follows it. Others call [Follower.MoveClock].
func (c *Clock) Set(t time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now = t
}

// Miss notes forms of SQL that may have read the real time in place of this clock's.
func (c *Clock) Miss(forms ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, form := range forms {
		if !slices.Contains(c.missed, form) {
			c.missed = append(c.missed, form)
		}
	}
}

// TakeMissed returns the forms that were noted since it was last called.
func (c *Clock) TakeMissed() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	forms := slices.Clip(c.missed[c.taken:])
	c.taken = len(c.missed)
	return forms
}

// A Follower is a database, or the connection that builds a base, whose time can be set.
type Follower interface {
	// FollowClock makes all its connections keep to c, those of Go code too. It is called before
	// any of the user's SQL runs, on a database whose base was built with [Method.Install] for c's start.
	FollowClock(c *Clock) error
	// Clock returns the one that it follows, or nil.
	Clock() *Clock
	// MoveClock sets the time, for all connections at once.
	MoveClock(ctx context.Context, to time.Time) error
}
