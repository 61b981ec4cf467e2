package relay

import (
	"context"
	"net"
	"sync/atomic"
)

// A Client is one connection of the application's driver, as a [Protocol] sees it.
type Client struct {
	// Socket is closed when the entrance is, and after Serve.
	Socket net.Conn

	entrance *Entrance
	number   int64
	yield    atomic.Pointer[func() bool]
	// waiting is set while a connection in this process runs a statement that a listener has let go.
	waiting atomic.Pointer[func(context.Context) (bool, error)]
}

// Context ends when the entrance is closed.
func (c *Client) Context() context.Context { return c.entrance.life }

// Password is what the client must log in with.
func (c *Client) Password() string { return c.entrance.password }

// Acquire is [Pool.Get].
func (c *Client) Acquire(ctx context.Context, want Want) (Conn, error) {
	r := c.entrance.relay
	want.Fresh = want.Fresh || r.outdated.Load()
	r.queued.Add(1)
	defer r.queued.Add(-1)
	return r.pool.Get(ctx, want)
}

// Release is [Pool.Put].
func (c *Client) Release(conn Conn, intact bool) { c.entrance.relay.pool.Put(conn, intact) }

// Admin is [Pool.Admin].
func (c *Client) Admin(f func(admin Conn) error) error { return c.entrance.relay.pool.Admin(f) }

// Read is [Pool.Read].
func (c *Client) Read(sql string) error {
	r := c.entrance.relay
	r.queued.Add(1)
	defer r.queued.Add(-1)
	return r.pool.Read(c.Context(), sql)
}

// Outdate says that the client may have changed what a new connection starts with, such
// as a setting of the database. No client of the relay gets a warm connection afterwards.
func (c *Client) Outdate() { c.entrance.relay.outdated.Store(true) }

// OnYield sets what [Relay.Yield] calls, on its own goroutine. yield must not wait for a busy
// client. It reports whether it has released the client's server connection.
func (c *Client) OnYield(yield func() bool) { c.yield.Store(&yield) }
