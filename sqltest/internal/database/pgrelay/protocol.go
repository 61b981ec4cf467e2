package pgrelay

import (
	"context"
	"errors"
	"net/url"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A Protocol implements [relay.Protocol].
type Protocol struct {
	// Server is how to reach the test's database. It is not changed.
	Server *pgconn.Config
	// Key is the [relay.Want.Key] of a connection that is dialled with Server as it is.
	Key  string
	Dial func(ctx context.Context, config *pgconn.Config) (Conn, error)
	// Decode reads a parameter that is in the text format.
	Decode func(oid uint32, text string) engine.Value

	// sessions finds the session that a cancel request is for.
	sessions sync.Map // cancelKey → *session
}

// A Conn is a connection to the server. The pool's connections, and its admin, are all of this type.
type Conn interface {
	relay.Conn
	// Ready returns the connection, at rest and in the role that it was dialled for, for its socket
	// to be used directly. It fails if the server has ended the connection meanwhile.
	Ready(ctx context.Context) (*pgconn.PgConn, error)
	// Ask runs a query of our own.
	Ask(sql string) (rows [][]string, err error)
	// Sent is told of the client's SQL.
	Sent(sql string)
	// HasState reports whether its client could tell it from a new one, but for statements prepared by the protocol.
	HasState() (bool, error)
	// Discard closes it without a word.
	Discard()
}

// Address implements [relay.Protocol]. The settings of the server's own URL need not be in it, since every session gets them.
func (p *Protocol) Address(hostPort, password string) string {
	u := url.URL{
		Scheme: "postgres", User: url.UserPassword(p.Server.User, password),
		Host: hostPort, Path: "/" + p.Server.Database, RawQuery: "sslmode=disable",
	}
	return u.String()
}

// Serve implements [relay.Protocol].
func (p *Protocol) Serve(client *relay.Client) error {
	s := newSession(p, client)
	s.turn.Lock()
	defer s.turn.Unlock()
	err := s.logIn()
	if err == nil {
		p.sessions.Store(s.key, s)
		defer p.sessions.Delete(s.key)
		client.OnYield(s.yield)
		err = s.forward()
	}

	// A client that has stopped reading must not keep the server's connection.
	_ = client.Socket.SetWriteDeadline(time.Now().Add(time.Second))
	doubt := s.detach()
	if refused, ok := errors.AsType[*refusal](err); ok {
		s.toClient.send(&refused.response)
	}
	_ = s.toClient.Flush()
	recycle(s.fromClient, s.toClient)
	return doubt
}
