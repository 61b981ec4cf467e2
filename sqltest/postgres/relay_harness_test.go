//go:build integration

package postgres

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A relayed is a database with a table t, and a relay in front of it. It is its own [relay.Pool].
type relayed struct {
	*relay.Relay
	t        *testing.T
	driver   *driver
	target   server.Target
	entrance *relay.Entrance
	url      string
	// direct does not go through the relay.
	direct *conn

	mu    sync.Mutex
	admin *conn
	keys  map[relay.Conn]string
	warm  []relay.Conn
}

func newRelayed(t *testing.T) *relayed {
	d, err := newDriver(os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	name := "relayed_" + strings.ToLower(rand.Text())
	r := &relayed{t: t, driver: d, target: server.Target{Database: name}, keys: map[relay.Conn]string{}}
	r.admin = r.dial(server.Target{})
	require.NoError(t, server.Exec(r.admin, "CREATE DATABASE "+name))
	r.direct = r.dial(r.target)
	require.NoError(t, server.Exec(r.direct, "CREATE TABLE t (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)"))
	t.Cleanup(func() {
		assert.NoError(t, r.Close())
		assert.Len(t, r.keys, len(r.warm), "every connection has come back")
		for _, c := range r.warm {
			c.(*conn).Close()
		}
		r.direct.Close()
		assert.NoError(t, server.Exec(r.admin, "DROP DATABASE "+name))
		r.admin.Close()
	})
	r.reopen()
	return r
}

func (r *relayed) dial(to server.Target) *conn {
	c, err := r.driver.Dial(context.Background(), to)
	require.NoError(r.t, err)
	return c.(*conn)
}

// reopen does what the end of one test and the start of the next do to the connections.
func (r *relayed) reopen() {
	if r.Relay != nil {
		require.NoError(r.t, r.Close())
	}
	r.Relay = relay.New(r)
	r.entrance = r.Open("own", r.driver.Protocol(r.target))
	var err error
	r.url, err = r.entrance.Address()
	require.NoError(r.t, err)
}

// run runs a subtest that starts with an empty table and a new relay.
func (r *relayed) run(name string, test func(t *testing.T)) {
	parent := r.t
	defer func() { r.t = parent }()
	parent.Run(name, func(t *testing.T) {
		r.t = t
		r.reopen()
		// Until it is closed, connections may still come back to the pool, which reports to t.
		t.Cleanup(func() { assert.NoError(t, r.Close()) })
		require.NoError(t, server.Exec(r.direct, "DELETE FROM t"))
		test(t)
	})
}

// connect adds to the URL's query.
func (r *relayed) connect(query string) *pgx.Conn {
	c, err := pgx.Connect(context.Background(), r.url+query)
	require.NoError(r.t, err)
	r.t.Cleanup(func() { _ = c.Close(context.Background()) })
	return c
}

// stored returns the committed rows of t.
func (r *relayed) stored() string {
	row, err := server.QueryRow(r.direct, "SELECT string_agg(n::text, ' ' ORDER BY n) FROM t")
	require.NoError(r.t, err)
	return row[0]
}

func (r *relayed) Get(ctx context.Context, want relay.Want) (relay.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.IndexFunc(r.warm, func(c relay.Conn) bool { return r.keys[c] == want.Key }); i >= 0 && !want.Fresh {
		c := r.warm[i]
		r.warm = slices.Delete(r.warm, i, i+1)
		return c, nil
	}
	c, err := want.Dial(ctx)
	if err == nil {
		r.keys[c] = want.Key
	}
	return c, err
}

func (r *relayed) Put(c relay.Conn, intact bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !intact {
		delete(r.keys, c)
		return
	}
	_, err := c.(*conn).ask("DISCARD ALL")
	assert.NoError(r.t, err)
	c.(*conn).history = history{}
	r.warm = append(r.warm, c)
}

func (r *relayed) Admin(f func(relay.Conn) error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return f(r.admin)
}

func (*relayed) Read(context.Context, string) error { return nil }

// text returns the one value of a query.
func text(t *testing.T, c *pgx.Conn, sql string, args ...any) string {
	var value string
	require.NoError(t, c.QueryRow(t.Context(), "SELECT ("+sql+")::text", args...).Scan(&value))
	return value
}

func execute(t *testing.T, c *pgx.Conn, sql string, args ...any) {
	_, err := c.Exec(t.Context(), sql, args...)
	require.NoError(t, err)
}

// sqlState returns the code of the server's error.
func sqlState(err error) string {
	var coded interface{ SQLState() string }
	if !errors.As(err, &coded) {
		return ""
	}
	return coded.SQLState()
}
