// Package gotest is the inside of sqltest.Database, which the engines' packages need as well.
package gotest

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"sync"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/poolwait"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
)

// A Test is a hand-written test with its database.
type Test struct {
	T     testing.TB
	Lease *executor.Lease
	// Timeout is how long it may wait for a connection of its own pool.
	Timeout time.Duration
	// Fatal ends the test with an error.
	Fatal func(error)

	mu       sync.Mutex
	ended    bool
	urlIsOut bool
	atEnds   []func()
}

// End gives the database up, and closes all its handles.
func (t *Test) End() executor.Outcome {
	t.mu.Lock()
	t.ended = true
	atEnds := t.atEnds
	t.mu.Unlock()
	out := t.Lease.End(t.T.Failed())
	for _, f := range atEnds {
		f()
	}
	return out
}

// URLIsOut reports whether the test has asked for the address of its database.
func (t *Test) URLIsOut() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.urlIsOut
}

// A Database is one set of handles to a test's database. Each is made when it is first asked for.
type Database struct {
	test *Test
	set  *handles.Set
	// behindRelay says that even its URL must not lead straight to the server.
	behindRelay bool

	// The test's mutex guards the rest.
	db   *sql.DB
	url  string
	pool Pool
}

// NewDatabase returns handles whose statements bear the name.
func (t *Test) NewDatabase(name string) *Database {
	return &Database{test: t, set: t.Lease.Handles(name)}
}

// KeepBehindRelay is for handles whose statements must all be seen. It is called before they are used.
func (d *Database) KeepBehindRelay() { d.behindRelay = true }

// Test returns whose it is.
func (d *Database) Test() *Test { return d.test }

// Handles returns what makes its handles.
func (d *Database) Handles() *handles.Set { return d.set }

var byPool sync.Map // *sql.DB → *Database

// Of returns the Database whose DB method gave db.
func Of(db *sql.DB) *Database {
	d, _ := byPool.Load(db)
	return d.(*Database)
}

// DB returns its pool. A goroutine that first asks after the test has ended gets one that fails.
func (d *Database) DB() *sql.DB {
	t := d.test
	t.mu.Lock()
	defer t.mu.Unlock()
	if d.db != nil {
		return d.db
	}
	if t.ended {
		d.db = sql.OpenDB(endedConnector{})
		_ = d.db.Close() // It has no connections.
		return d.db
	}
	db, err := t.Lease.OpenDB(context.Background(), d.set)
	if err != nil {
		t.Fatal(err)
	}
	d.db = db
	byPool.Store(db, d)
	t.atEnds = append(t.atEnds, func() { byPool.Delete(db) })
	poolwait.Watch(t.T, poolwait.OfDB(db), t.Timeout)
	return db
}

// URL returns its address, or "" if it is first asked for after the test has ended.
func (d *Database) URL() string {
	t := d.test
	t.mu.Lock()
	defer t.mu.Unlock()
	if d.url == "" && !t.ended {
		address := d.set.SharedURL
		if d.behindRelay {
			address = d.set.LocalURL
		}
		url, err := address(context.Background())
		if err != nil {
			t.Fatal(err)
		}
		d.url, t.urlIsOut = url, true
	}
	return d.url
}

// A Pool is one of an engine's own kind, such as pgx's.
type Pool interface {
	poolwait.Pool
	// Close is called when its connections have been cut. It must not wait for their users.
	Close()
}

// Pool returns what open gave at the first call.
func (d *Database) Pool(open func(*handles.Set) (Pool, error)) Pool {
	t := d.test
	t.mu.Lock()
	defer t.mu.Unlock()
	if d.pool != nil {
		return d.pool
	}
	pool, err := open(d.set)
	if err != nil {
		t.Fatal(err)
	}
	d.pool = pool
	if t.ended {
		pool.Close()
		return pool
	}
	t.atEnds = append(t.atEnds, pool.Close)
	poolwait.Watch(t.T, pool, t.Timeout)
	return pool
}

type endedConnector struct{}

func (endedConnector) Connect(context.Context) (driver.Conn, error) { return nil, relay.ErrEnded }
func (endedConnector) Open(string) (driver.Conn, error)             { return nil, relay.ErrEnded }
func (c endedConnector) Driver() driver.Driver                      { return c }
