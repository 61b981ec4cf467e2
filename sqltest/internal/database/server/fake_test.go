package server

import (
	"context"
	"database/sql/driver"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A fakeServer is a [Driver] that has connections, locks and databases, and runs no SQL.
type fakeServer struct {
	limit int

	mu        sync.Mutex
	conns     map[*fakeConn]bool
	locks     map[string]*fakeConn
	databases map[string]bool
	// dials counts the connections to databases, and refusals those that found the server full.
	dials, refusals int
}

func newFakeServer(limit int) *fakeServer {
	return &fakeServer{limit: limit, conns: map[*fakeConn]bool{}, locks: map[string]*fakeConn{}, databases: map[string]bool{}}
}

// process returns an engine as one test binary has it. It must leave nothing behind.
func (f *fakeServer) process(t *testing.T) *Engine {
	e := &Engine{Name: "fake", Is: engine.Traits{Dialect: engine.MySQL}, Locate: func(context.Context, string) (Source, error) {
		return Source{Driver: f}, nil
	}}
	t.Cleanup(func() {
		var owners []string
		for _, s := range e.sessions.Range {
			owners = append(owners, s.(*session).owner)
		}
		require.NoError(t, e.Idle())
		f.mu.Lock()
		defer f.mu.Unlock()
		for name := range f.databases {
			owner, _, _ := parseName(name)
			require.NotContains(t, owners, owner, "a database is left")
		}
	})
	return e
}

// count reads one of its counters.
func (f *fakeServer) count(counter *int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return *counter
}

// connectionsTo returns how many connections a database has.
func (f *fakeServer) connectionsTo(name string) (n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for c := range f.conns {
		if c.database == name {
			n++
		}
	}
	return n
}

var errFakeFull = errors.New("too many connections")

func (f *fakeServer) Dial(_ context.Context, to Target) (Conn, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.conns) >= f.limit {
		f.refusals++
		return nil, errFakeFull
	}
	if to.Database != "" {
		f.dials++
	}
	c := &fakeConn{server: f, database: to.Database}
	f.conns[c] = true
	return c, nil
}

func (f *fakeServer) Working(_ Conn, prefix string) (bool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for c := range f.conns {
		if strings.HasPrefix(c.database, prefix) && time.Since(c.busyUntil) < time.Second {
			return true, nil
		}
	}
	return false, nil
}

func (f *fakeServer) Held(_ Conn, names []string) (held []bool, _ error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, name := range names {
		held = append(held, f.conns[f.locks[name]])
	}
	return held, nil
}

func (f *fakeServer) TryLock(c Conn, name string) (bool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.conns[f.locks[name]] {
		f.locks[name] = c.(*fakeConn)
	}
	return f.locks[name] == c, nil
}

func (f *fakeServer) Unlock(_ Conn, name string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.locks, name)
	return nil
}

func (f *fakeServer) Create(_ Conn, name, _ string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.databases[name] = true
	return nil
}

func (f *fakeServer) Drop(_ Conn, name string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.databases, name)
	return nil
}

// Hints knows three words.
func (*fakeServer) Hints(sql string) Hints {
	switch {
	case strings.HasPrefix(sql, "EXPLAIN"):
		return ReadsHistory
	case strings.HasPrefix(sql, "CHECKPOINT"):
		return NeedsDiscard
	case strings.Contains(sql, "_LOCK"):
		return NamedLock
	}
	return 0
}

func (f *fakeServer) Survey(Conn) (int, error)                   { return f.limit, nil }
func (*fakeServer) IsFull(err error) bool                        { return errors.Is(err, errFakeFull) }
func (*fakeServer) Identity() string                             { return "" }
func (*fakeServer) Command(string) string                        { return "" }
func (*fakeServer) Seal(Conn, string) error                      { return nil }
func (*fakeServer) Note(Conn, string, string) error              { return nil }
func (*fakeServer) List(Conn) ([]Listing, error)                 { return nil, nil }
func (*fakeServer) Protocol(Target) relay.Protocol               { return nil }
func (*fakeServer) Direct(to Target) (string, bool)              { return "far-away/" + to.Database, false }
func (*fakeServer) Waiting(Conn, string) (bool, []string, error) { return false, nil, nil }

func (*fakeServer) ConnectorVia(*relay.Entrance, Target) (driver.Connector, error) {
	return nil, errors.ErrUnsupported
}

func (*fakeServer) Interrupt(context.Context, Conn, func(func(Conn) error) error) error { return nil }

// A fakeConn is also the [Baseline], the [Watcher] and the [Parker] of its database.
type fakeConn struct {
	server    *fakeServer
	database  string
	busyUntil time.Time
}

// work runs a statement that takes some time.
func (c *fakeConn) work(d time.Duration) {
	c.server.mu.Lock()
	c.busyUntil = time.Now().Add(d)
	c.server.mu.Unlock()
	time.Sleep(d)
}

func (c *fakeConn) Close() {
	c.server.mu.Lock()
	defer c.server.mu.Unlock()
	delete(c.server.conns, c)
}

func (*fakeConn) Exec(_ Statement, out Sink) error {
	out.Row([]engine.Value{{Kind: engine.Text, Text: "1.0"}})
	return nil
}

func (c *fakeConn) Abort()                                     { c.Close() }
func (*fakeConn) ID() string                                   { return "" }
func (*fakeConn) Uncopyable() (string, error)                  { return "", nil }
func (*fakeConn) Residue() (Residue, error)                    { return Residue{}, nil }
func (c *fakeConn) Baseline(string) (Baseline, error)          { return c, nil }
func (c *fakeConn) Hints(sql string) Hints                     { return c.server.Hints(sql) }
func (c *fakeConn) Watch(Conn) (Watcher, error)                { return c, nil }
func (*fakeConn) Restorable(Conn) (bool, error)                { return true, nil }
func (*fakeConn) Restore(Conn, bool) (Restored, error)         { return Restored{}, nil }
func (*fakeConn) Park(Conn) bool                               { return true }
func (*fakeConn) RestoreBeside(Conn, []Conn) (Restored, error) { return Restored{}, nil }
