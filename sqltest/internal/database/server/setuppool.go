package server

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A setupPool is the [relay.Pool] of a Go setup. Its connections stand on the slots that the
// case has reserved. None is kept warm, since most setups run once and end in a snapshot.
type setupPool struct{ database *database }

// A relayConn is what a protocol dials. It is a [Conn] too, if it can be kept warm.
type relayConn interface {
	relay.Conn
	Close()
}

func (p setupPool) Get(ctx context.Context, want relay.Want) (relay.Conn, error) {
	return p.database.session.dialForRelay(ctx, want)
}

func (setupPool) Put(c relay.Conn, intact bool) {
	if intact {
		c.(relayConn).Close()
	}
}

func (p setupPool) Admin(f func(relay.Conn) error) error { return p.database.session.adminForRelay(f) }

func (p setupPool) Read(ctx context.Context, sql string) error {
	if p.database.readGoSQL(sql).Has(NamedLock) {
		return p.database.reserveNamedLocksForGo(ctx)
	}
	return nil
}

func (s *session) dialForRelay(ctx context.Context, want relay.Want) (c relay.Conn, err error) {
	err = s.whileFull(ctx, func(ctx context.Context) error {
		c, err = want.Dial(ctx)
		return err
	})
	return c, err
}

func (s *session) adminForRelay(f func(relay.Conn) error) error {
	return s.onControl(pingLimit, func(admin Conn) error { return f(admin) })
}
