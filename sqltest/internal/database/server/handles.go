package server

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"os"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// goCode is what a database knows of the Go code that has been let in.
type goCode struct {
	mu     sync.Mutex
	relays []*relay.Relay
	// test is set once a hand-written test has the database.
	test *testPool
	// hints are those of all its statements.
	hints Hints
	// dropReason, if set, is why no other case may get the clone.
	dropReason string
}

func (g *goCode) requireDrop(reason string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.dropReason = reason
}

// SetupAccess implements [reuse.Relayed].
func (d *database) SetupAccess() reuse.Access {
	d.closeWarm()
	r := relay.New(setupPool{d})
	d.putOnClock(r)
	d.goCode.mu.Lock()
	defer d.goCode.mu.Unlock()
	d.goCode.relays = append(d.goCode.relays, r)
	d.visited.Store(true)
	d.ranGoSetup = true
	return d.newAccess(r, "setup", "")
}

// TestAccess implements [reuse.Relayed].
func (d *database) TestAccess(handle, role string) reuse.Access {
	d.goCode.mu.Lock()
	defer d.goCode.mu.Unlock()
	if d.goCode.test == nil {
		d.goCode.test = newTestPool(d)
		d.putOnClock(d.goCode.test.relay)
		d.goCode.relays = append(d.goCode.relays, d.goCode.test.relay)
		d.visited.Store(true)
	}
	return d.newAccess(d.goCode.test.relay, handle, role)
}

// Pool implements [engine.Pooler].
func (d *database) Pool(context.Context) (*sql.DB, error) {
	if d.connections == 0 {
		return nil, errors.New("the case reserved no connections for a pool")
	}
	a := d.SetupAccess()
	connector, err := a.Connector()
	if err != nil {
		return nil, err
	}
	pool := sql.OpenDB(closingConnector{connector, a})
	pool.SetMaxOpenConns(d.connections)
	pool.SetMaxIdleConns(d.connections)
	return pool, nil
}

// A closingConnector closes its access when its pool is closed.
type closingConnector struct {
	driver.Connector
	access reuse.Access
}

func (c closingConnector) Close() error {
	c.access.Close()
	return nil
}

const (
	reasonUnknownKind = "it ran a statement that a restore may not undo"
	reasonNotCut      = "one of its connections may still be running"
	reasonDirect      = "its URL led straight to the server"
)

// endGoCode cuts off all Go code, and decides from what that has sent whether the clone must be dropped.
func (d *database) endGoCode() {
	g := &d.goCode
	g.mu.Lock()
	relays, test := g.relays, g.test
	g.relays, g.test = nil, nil
	g.mu.Unlock()

	if test != nil {
		test.beginEnd()
	}
	for _, r := range relays {
		if r.Close() != nil {
			g.requireDrop(reasonNotCut)
		}
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case d.dropReason != "":
	case g.dropReason != "":
		d.dropReason = g.dropReason
	case g.hints.Has(NeedsDiscard):
		d.dropReason = reasonUnknownKind
	case test != nil && g.hints.Has(ReadsHistory|ReadsStatistics):
		// A case would have got a new copy, but this test's SQL was not known when it started.
		d.dropReason = reasonHistory
		if d.clone.used {
			d.warning = "the test read plans, sizes or statistics in a database that was restored after other tests; " +
				"they may differ in a new one, which it gets if it runs alone or with SQLTEST_FRESH=1"
		}
	}
	g.hints, g.dropReason = 0, ""
	if test != nil {
		test.finishEnd()
	}
}

// Warning implements [reuse.Relayed].
func (d *database) Warning() string { return d.warning }

// readGoSQL is told of the SQL that Go code is about to send. It returns its hints.
func (d *database) readGoSQL(sql string) Hints {
	hints := d.hints(sql)
	if w, ok := d.clone.watcher.(StatementWatcher); ok {
		w.Observe(sql)
	}
	d.goCode.mu.Lock()
	defer d.goCode.mu.Unlock()
	d.goCode.hints |= hints
	return hints
}

// An access implements [reuse.Access].
type access struct {
	database *database
	relay    *relay.Relay
	entrance *relay.Entrance
	target   Target
}

func (d *database) newAccess(r *relay.Relay, handle, role string) *access {
	to := d.target()
	to.Role = role
	return &access{database: d, relay: r, entrance: r.Open(handle, d.session.driver.Protocol(to)), target: to}
}

func (a *access) Relay() *relay.Relay { return a.relay }

func (a *access) Connector() (driver.Connector, error) {
	return a.database.session.driver.ConnectorVia(a.entrance, a.target)
}

func (a *access) Address() (string, error) { return a.entrance.Address() }

func (a *access) SharedAddress() (address string, direct bool, err error) {
	d := a.database
	address, local := d.session.driver.Direct(a.target)
	direct, err = wantsDirectURL(local || d.followed != nil)
	if err != nil {
		return "", false, err
	}
	if !direct {
		address, err = a.Address()
		return address, false, err
	}
	if d.followed != nil {
		return "", false, errors.New("the clock cannot be set for connections that go straight to the server; unset SQLTEST_URL_VIA, or Config.Clock")
	}
	d.goCode.mu.Lock()
	defer d.goCode.mu.Unlock()
	if d.goCode.test == nil {
		return "", false, relay.ErrEnded
	}
	// The address cannot be taken back, so only a drop keeps a late connection from the next test.
	d.goCode.dropReason = reasonDirect
	d.goCode.test.direct.Store(true)
	return address, true, nil
}

// wantsDirectURL reports whether a test's URL must be the server's own. The address of a
// server on this machine is of no use on another host, so there the relay's loses nothing.
// Nor is there a choice with a clock, which only the relay can set.
func wantsDirectURL(prefersRelay bool) (bool, error) {
	switch os.Getenv("SQLTEST_URL_VIA") {
	case "":
		return !prefersRelay, nil
	case "server":
		return true, nil
	case "relay":
		return false, nil
	default:

		return false, errors.New("SQLTEST_URL_VIA must be relay or server, or unset")
	}
}

func (a *access) Close() {
	if a.entrance.Close() != nil {
		a.database.goCode.requireDrop(reasonNotCut)
	}
}
