package executor

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A timing is how a target keeps to the @clock of a file, or of some of its cases.
type timing struct {
	method *clock.Method
	// start is the file's time, or zero for the real one.
	start time.Time
	// install runs before the migrations, and key stands for all that makes a base differ from one with no clock.
	install, key string
}

// planTiming leaves t.timing nil if the file has no @clock.
func (t *target) planTiming(plan *model.File) error {
	clocks := plan.Clocks()
	if len(clocks) == 0 {
		return nil
	}
	method := clock.MethodOf(t.traits.Dialect)
	if method == nil {
		return t.hasNoClock()
	}
	for _, c := range clocks {
		if err := method.Check(c.Time); err != nil {
			return &stepError{&model.Step{Pos: c.Pos, Label: "setting the clock"}, err}
		}
	}
	t.timing = &timing{method: method}
	if plan.Clock != nil {
		t.timing.start = plan.Clock.Time
	}
	if method.Install != nil {
		t.timing.install = method.Install(t.timing.start)
	}
	t.timing.key = hashOf(fmt.Sprint("clock ", clock.Revision, t.timing.start.UnixMicro(), t.timing.install))
	return nil
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

func (t *target) hasNoClock() error {
	return fmt.Errorf("the clock of %s cannot be set; those of sqlite, postgres and mysql can", t.name)
}

// timed returns a base that is built at the file's time. b may be nil.
func (t *target) timed(b *engine.Base) *engine.Base {
	start, install := t.timing.start, t.timing.install
	if b == nil && install == "" {
		return nil
	}
	if b == nil {
		b = &engine.Base{Apply: func(context.Context, engine.Conn) error { return nil }}
	}
	timed := *b
	timed.Key = hashOf(b.Key + t.timing.key)
	if !start.IsZero() {
		timed.MaxAge = 0
	}
	timed.Apply = func(ctx context.Context, c engine.Conn) error {
		follower, ok := c.(clock.Follower)
		if !ok {
			return t.hasNoClock()
		}
		if install != "" {
			if err := c.Run(ctx, engine.Query{SQL: install}, engine.Discard); err != nil {
				return fmt.Errorf("cannot make the clock's functions: %w", err)
			}
		}
		if err := follower.FollowClock(clock.New(start)); err != nil {
			return err
		}
		return b.Apply(ctx, c)
	}
	return &timed
}

// open opens a database, at the file's time if it has one.
func (t *target) open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	if t.timing == nil {
		return t.engine.Open(ctx, spec)
	}
	spec.Base = t.timed(spec.Base)
	db, err := t.engine.Open(ctx, spec)
	if err != nil {
		return nil, err
	}
	err = t.hasNoClock()
	if follower, ok := db.(clock.Follower); ok {
		err = follower.FollowClock(clock.New(t.timing.start))
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// setTime moves the database's clock to c, or with nil to the file's time.
func (r *run) setTime(ctx context.Context, c *model.Clock) error {
	if r.target.timing == nil {
		return nil
	}
	to, follower := r.target.timing.start, r.db.(clock.Follower)
	if c != nil {
		to = c.Time
	}
	if to.Equal(follower.Clock().Now()) {
		return nil
	}
	if err := follower.MoveClock(ctx, to); err != nil {
		r.lost = true
		return fmt.Errorf("cannot set the clock: %w", cause(ctx, err))
	}
	return nil
}

// setCaseTime comes before the case's own steps, and reports whether they can run.
func (r *run) setCaseTime(ctx context.Context) bool {
	if r.target.timing == nil {
		return true
	}
	var err error
	r.timed(ctx, func(ctx context.Context) { err = r.setTime(ctx, r.node.Case.Clock) })
	if err != nil {
		r.fail(broken(r.node.Pos, err))
	}
	return err == nil
}

// noteMissedTime warns of the SQL so far that the clock could not reach.
func (r *run) noteMissedTime() {
	if r.target.timing == nil || r.db == nil {
		return
	}
	for _, form := range r.db.(clock.Follower).Clock().TakeMissed() {
		r.Notes = append(r.Notes, missedTime(r.node.Pos, form))
	}
}

// missedTimeInBase warns in the same way of the migrations and the fixtures.
func (f *File) missedTimeInBase() (notes []string) {
	for _, db := range f.plan.Databases {
		t := f.targets[db]
		if t.timing == nil {
			continue
		}
		for _, miss := range f.base.MissesClock(t.traits.Dialect) {
			notes = append(notes, missedTime(miss.Pos, miss.Form))
		}
	}
	return notes
}

func missedTime(pos source.Pos, form string) string {
	return fmt.Sprintf("%s: warning: the real time, and not the clock that was set, holds for %s", pos, form)
}

// Advance moves the clock of the database, for all its connections.
func (l *Lease) Advance(by time.Duration) error {
	l.advancing.Lock()
	defer l.advancing.Unlock()
	r := l.run
	switch {
	case r.target.timing == nil:
		return errors.New("the database runs in real time; set Config.Clock to advance it")
	case l.ended:
		return nil
	}
	follower := r.db.(clock.Follower)
	to := follower.Clock().Now().Add(by)
	if err := r.target.timing.method.Check(to); err != nil {
		return err
	}
	ctx, cancel := r.file.settings.clock(context.Background(), r.limit)
	defer cancel()
	if err := follower.MoveClock(ctx, to); err != nil {
		return fmt.Errorf("cannot advance the clock: %w", cause(ctx, err))
	}
	return nil
}
