package relay

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
)

// ErrEnded is what a client gets once its entrance is closed.
var ErrEnded = errors.New("the test that this database belonged to has ended")

// A Relay holds the entrances to one database. Its methods may be called from many goroutines.
type Relay struct {
	pool Pool
	// setting is nil unless [Relay.KeepSetting] was called.
	setting func() string

	listeners atomic.Pointer[[]*Listener]
	// clients counts those that have come in, and so numbers them.
	clients atomic.Int64
	// outdated says that a warm connection would differ from a new one.
	outdated atomic.Bool
	// queued counts the clients that are in a call to the pool which may wait.
	queued atomic.Int64

	mu        sync.Mutex
	entrances []*Entrance
	closed    bool
}

// New returns a relay with no entrance yet. An engine with no server has no pool.
func New(pool Pool) *Relay { return &Relay{pool: pool} }

// Open adds an entrance, whose statements bear the name handle. An engine with no server has no protocol.
// It takes no port until an address is asked for. The entrance of a closed relay is closed.
func (r *Relay) Open(handle string, protocol Protocol) *Entrance {
	e := newEntrance(r, handle, protocol)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		e.cut()
	}
	r.entrances = append(r.entrances, e)
	return e
}

// Close closes every entrance. See [Entrance.Close].
func (r *Relay) Close() error {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	entrances := r.allEntrances()
	// All are cut first, since a statement of one may wait for a lock of another.
	for _, e := range entrances {
		e.cut()
	}
	var errs []error
	for _, e := range entrances {
		errs = append(errs, e.Close())
	}
	return errors.Join(errs...)
}

// Yield asks idle clients to give their server connections back, where they cannot notice
// it, and returns how many did. They get another with their next statement.
// It calls [Pool.Put], so the pool must not hold its own lock.
func (r *Relay) Yield() (given int) {
	for _, e := range r.allEntrances() {
		for _, c := range e.allClients() {
			if yield := c.yield.Load(); yield != nil && (*yield)() {
				given++
			}
		}
	}
	return given
}

func (r *Relay) allEntrances() []*Entrance {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.entrances)
}

// A Pool has the connections to one database's server. Many goroutines use it at once.
type Pool interface {
	// Get returns a connection that looks new: a warm one with the same key, or else the result
	// of want.Dial. It waits for the budget to allow one, and fails if that wait cannot end.
	Get(ctx context.Context, want Want) (Conn, error)
	// Put takes back what Get gave, once. An intact connection is between statements and in no
	// transaction, but has whatever else its client left: before Put returns, the pool makes it
	// look new or closes it. Any other is closed already, and only its share of the budget comes back.
	Put(c Conn, intact bool)
	// Admin runs f on a connection for administration, without waiting for the budget.
	Admin(f func(admin Conn) error) error
	// Read is told of all SQL before it goes to the server, once for each time that its text
	// is sent. It may wait. An error ends the client's connection, and is shown to it.
	Read(ctx context.Context, sql string) error
}

// A Conn is a connection to the server, of the type that the protocol's own driver dials.
type Conn interface {
	// ID is the server's name for it.
	ID() string
}

// A Want describes the connection that a client needs.
type Want struct {
	// Key is equal for connections to one database that are alike when new. It is "" for
	// one that is like the database's own first connection, which may then be given.
	Key string
	// Fresh rules out a warm connection.
	Fresh bool
	// Dial makes a new one.
	Dial func(ctx context.Context) (Conn, error)
}

// A Protocol is the wire protocol of a server, for one entrance to one database.
type Protocol interface {
	// Address returns the URL or DSN for an entrance at hostPort.
	Address(hostPort, password string) string
	// Serve speaks with a client until it leaves or its context ends. Before it returns, it releases
	// what it has acquired, and sees to it that nothing which the client sent can still act on the
	// server. It returns an error only if it cannot be sure of that.
	Serve(c *Client) error
}
