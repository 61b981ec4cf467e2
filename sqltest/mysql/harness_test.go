//go:build integration

package mysql

import (
	"context"
	"crypto/rand"
	"database/sql"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A rig is a template, a watched copy of it, and a relay to the copy. It is the relay's pool too.
type rig struct {
	t       *testing.T
	driver  *driver
	to      server.Target
	watcher *watcher

	relay    *relay.Relay
	entrance *relay.Entrance
	// held counts the connections that the relay has.
	held atomic.Int64

	adminTurn sync.Mutex
	admin     *conn
}

const items = "CREATE TABLE item (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(20), data LONGBLOB); INSERT INTO item (name) VALUES ('a'), ('b')"

// newRig adds options to the server's URL.
func newRig(t *testing.T, schema string, options ...string) *rig {
	t.Helper()
	url := os.Getenv("SQLTEST_MYSQL_URL")
	require.NotEmpty(t, url, "SQLTEST_MYSQL_URL must be set")
	for _, option := range options {
		if strings.Contains(url, "?") {
			url += "&" + option
		} else {
			url += "?" + option
		}
	}
	d, err := newDriver(url)
	require.NoError(t, err)
	r := &rig{t: t, driver: d}
	r.admin = r.dial("")
	template := r.create("")
	require.NoError(t, server.Exec(r.dial(template), schema))
	r.to.Database = r.create(template)

	first := r.dial(r.to.Database)
	b, err := first.Baseline(template)
	require.NoError(t, err)
	w, err := b.Watch(first)
	require.NoError(t, err)
	first.Close()
	r.watcher = w.(*watcher)
	r.open()
	return r
}

func (r *rig) dial(database string) *conn {
	c, err := r.driver.dial(r.t.Context(), server.Target{Database: database})
	require.NoError(r.t, err)
	r.t.Cleanup(c.Close)
	return c
}

func (r *rig) create(template string) string {
	name := server.Prefix + "rig_" + strings.ToLower(rand.Text())
	c := r.dial("")
	defer c.Close()
	require.NoError(r.t, r.driver.Create(c, name, template))
	r.t.Cleanup(func() { require.NoError(r.t, r.driver.Drop(r.admin, name)) })
	return name
}

func (r *rig) open() {
	opened := relay.New(r)
	r.relay, r.entrance = opened, opened.Open("test", r.driver.Protocol(r.to))
	r.t.Cleanup(func() { require.NoError(r.t, opened.Close()) })
}

// restore does what the end of a test does, and opens a relay for the next.
func (r *rig) restore() server.Restored {
	r.t.Helper()
	require.NoError(r.t, r.relay.Close())
	require.Zero(r.t, r.held.Load())
	c := r.dial(r.to.Database)
	defer c.Close()
	restored, err := r.watcher.Restore(c, true)
	require.NoError(r.t, err)
	r.open()
	return restored
}

func (r *rig) address() string {
	address, err := r.entrance.Address()
	require.NoError(r.t, err)
	return address
}

// db adds options to the relay's DSN.
func (r *rig) db(options ...string) *sql.DB {
	db, err := sql.Open("mysql", strings.Join(append([]string{r.address()}, options...), "&"))
	require.NoError(r.t, err)
	r.t.Cleanup(func() { _ = db.Close() })
	return db
}

// conn is a connection that database/sql does not replace when it is lost.
func (r *rig) conn(options ...string) *sql.Conn {
	c, err := r.db(options...).Conn(r.t.Context())
	require.NoError(r.t, err)
	return c
}

// stored asks the server itself for one value. {db} stands for the copy.
func (r *rig) stored(query string) (value string) {
	r.t.Helper()
	require.NoError(r.t, r.Admin(func(relay.Conn) error {
		row, err := server.QueryRow(r.admin, strings.ReplaceAll(query, "{db}", r.to.Database))
		if err == nil {
			value = row[0]
		}
		return err
	}))
	return value
}

func (r *rig) names() string {
	return r.stored("SELECT GROUP_CONCAT(name ORDER BY id SEPARATOR '') FROM {db}.item")
}

func (r *rig) Get(ctx context.Context, want relay.Want) (relay.Conn, error) {
	c, err := want.Dial(ctx)
	if err == nil {
		r.held.Add(1)
	}
	return c, err
}

func (r *rig) Put(relay.Conn, bool) { r.held.Add(-1) }

func (r *rig) Admin(f func(relay.Conn) error) error {
	r.adminTurn.Lock()
	defer r.adminTurn.Unlock()
	return f(r.admin)
}

func (*rig) Read(context.Context, string) error { return nil }

// A handle is a *sql.DB, a *sql.Conn or a *sql.Tx.
type handle interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

func mustExec(t *testing.T, h handle, query string, args ...any) sql.Result {
	t.Helper()
	result, err := h.ExecContext(t.Context(), query, args...)
	require.NoError(t, err, query)
	return result
}

func ask(t *testing.T, h handle, query string, args ...any) string {
	t.Helper()
	var value sql.NullString
	require.NoError(t, h.QueryRowContext(t.Context(), query, args...).Scan(&value), query)
	return value.String
}
