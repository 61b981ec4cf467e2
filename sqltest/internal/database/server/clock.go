package server

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// FollowClock implements [clock.Follower].
func (d *database) FollowClock(c *clock.Clock) error {
	if d.clockMethod() == nil {
		return errors.New("this server's clock cannot be set")
	}
	d.followed = c
	return nil
}

// Clock implements [clock.Follower].
func (d *database) Clock() *clock.Clock { return d.followed }

func (d *database) clockMethod() *clock.Method { return clock.MethodOf(d.session.engine.Is.Dialect) }

// standsStill reports whether the time that setups store is the same whenever they run.
func (d *database) standsStill() bool { return d.followed != nil && !d.followed.Start().IsZero() }

// onClock returns s as it must run to see the database's time.
func (d *database) onClock(s Statement) Statement {
	if d.followed == nil {
		return s
	}
	s.Setting = d.clockSetting()
	s.SQL = d.translate(s.SQL, func() (values []engine.Value) {
		for _, arg := range s.Args {
			values = append(values, arg.Value)
		}
		return values
	})
	return s
}

// putOnClock does the same for all that Go code sends.
func (d *database) putOnClock(r *relay.Relay) {
	if d.followed == nil {
		return
	}
	r.KeepSetting(d.clockSetting)
	r.Listen(relay.Listener{Before: func(_ context.Context, s *relay.Statement) relay.Change {
		if s.Kind == relay.Preparation {
			return relay.Change{}
		}
		if sql := d.translate(s.Runs, s.Params); sql != s.Runs {
			return relay.Change{SQL: sql}
		}
		return relay.Change{}
	}})
}

func (d *database) translate(sql string, parameters func() []engine.Value) string {
	method := d.clockMethod()
	t := method.Translate(sql)
	d.followed.Miss(t.Missed...)
	if strings.Contains(sql, "$1") {
		d.followed.Miss(method.MissedIn(parameters)...)
	}
	return t.SQL
}

func (d *database) clockSetting() string {
	if inSession := d.clockMethod().InSession; inSession != nil {
		return inSession(d.followed.Now())
	}
	return ""
}

// MoveClock implements [clock.Follower].
func (d *database) MoveClock(ctx context.Context, to time.Time) error {
	if inDatabase := d.clockMethod().InDatabase; inDatabase != nil {
		// Even one that fails may have taken effect.
		d.clockMoved = true
		if err := d.runForClock(ctx, Statement{SQL: inDatabase(to)}); err != nil {
			return rejection.Hide(err)
		}
	}
	d.followed.Set(to)
	return nil
}

// runForClock runs s on a connection that is idle and can write.
func (d *database) runForClock(ctx context.Context, s Statement) error {
	d.goCode.mu.Lock()
	test := d.goCode.test
	d.goCode.mu.Unlock()
	if test != nil {
		return d.runInPool(ctx, test, s)
	}
	if d.clone.conn != nil && !d.readOnly {
		// It is refused in a transaction that the case has left failed or read-only.
		err := d.session.exec(ctx, d.clone.conn, s, engine.Discard)
		if !rejection.Is(err) {
			return err
		}
	}
	c, err := d.session.dial(ctx, Target{Database: d.clone.name})
	if err != nil {
		return err
	}
	defer c.Close()
	return d.session.exec(ctx, c, s, engine.Discard)
}

// runInPool runs s on one of a hand-written test's connections, where no listener sees it.
func (d *database) runInPool(ctx context.Context, pool *testPool, s Statement) error {
	got, err := pool.Get(ctx, relay.Want{Dial: func(ctx context.Context) (relay.Conn, error) {
		return d.session.driver.Dial(ctx, d.target())
	}})
	if err != nil {
		return err
	}
	c := got.(Conn)
	err = d.session.exec(ctx, c, s, engine.Discard)
	if err != nil {
		c.Close()
	}
	pool.Put(c, err == nil)
	return err
}

// resetClock comes before a restore, which leaves the clock alone: a case that only reads the time would otherwise need one.
func (d *database) resetClock() error {
	if d.followed == nil {
		return nil
	}
	d.followed.Set(d.followed.Start())
	if !d.clockMoved {
		return nil
	}
	d.clockMoved = false
	return d.runForClock(d.session.life, Statement{SQL: d.clockMethod().InDatabase(time.Time{})})
}
