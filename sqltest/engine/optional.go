package engine

import (
	"context"
	"database/sql"
	"errors"
)

// ErrNoShortcut is returned by [Snapshotter.Snapshot], and by [Engine.Open] for
// [Spec.From], when the shortcut might be noticed. The setups are then replayed.
var ErrNoShortcut = errors.New("a snapshot might give another result than a replay")

// A Snapshotter is a Database whose state can be the start of other databases.
type Snapshotter interface {
	// Snapshot captures the state that the setups so far have left. The
	// database stays usable. It is called only if [Spec.WillSnapshot] was set,
	// and with no other connection open.
	Snapshot(ctx context.Context) (Snapshot, error)
}

// A Snapshot is an immutable state, passed back to its engine as [Spec.From].
type Snapshot interface {
	// Close frees it, after the last database opened from it has been closed.
	Close() error
}

// A Reusable is a Database that costs much to make, and so is put back as it was for the next case.
type Reusable interface {
	// WorthSnapshot reports whether a snapshot of the setups so far would cost
	// less than to run them again, and undo them, in each of so many cases.
	WorthSnapshot(cases int) bool

	// WillRewind says that the case starts over many times, as an interleave does. The
	// database may keep the connections that are closed from now on, for Connect to give out again.
	WillRewind()
	// Rewind undoes all that has run since the database was opened or gave a snapshot. Its other
	// connections are closed before. It may always report false, after which only Close is called.
	Rewind(ctx context.Context) bool
	// RewindsTo reports whether Rewind gives the state of s. If no snapshot is that state, it is the one before any setup.
	RewindsTo(s Snapshot) bool

	// Path says, after Close, what the case has cost.
	Path() Path
}

// A Path is how a case was kept apart from the others. Its test shows it as the attribute "database".
type Path struct {
	// Way is "reused", "restored", "rolled back", "remembered", "replayed" or "cloned".
	Way string
	// Reason is why it took one of the last two, which are slow.
	Reason string
}

func (p Path) String() string {
	if p.Reason == "" {
		return p.Way
	}
	return p.Way + ": " + p.Reason
}

// A LockWatcher is a Database that can tell when a connection waits for a lock.
type LockWatcher interface {
	// Waiting reports whether c is waiting for a lock, and which connections
	// hold it, as far as the engine knows. It is called while c runs a query.
	// c and holders come from Connect.
	Waiting(ctx context.Context, c Conn) (waiting bool, holders []Conn, err error)
}

// A Pooler is a Database that Go code can reach through database/sql.
type Pooler interface {
	// Pool opens a pool of further connections, within [Spec.Connections].
	// The caller closes it before the database.
	Pool(ctx context.Context) (*sql.DB, error)
}

// An Addressable is a Database that an application can open with its own driver.
type Addressable interface {
	// Address returns what that driver takes, such as the path of a file. After Close it leads to no database.
	// Connections made by it start in role, unless that is "". An engine that cannot see to that returns an error.
	Address(ctx context.Context, role string) (string, error)
}

// An Idler is an Engine that holds something between cases, such as warm
// databases. A test binary has no hook at its exit, so Idle stands in for one.
type Idler interface {
	// Idle frees what the engine holds. It is called when the last running file
	// that uses the engine has ended, with every Database and Snapshot closed.
	// Open may be called again afterwards.
	Idle() error
}

// A Describer is an Engine that serves several products or versions. A failed test says which one ran it.
type Describer interface {
	// Server returns the product, version and origin of the server that spec last
	// led to, or "" if none was reached. It holds no password, and contacts no server.
	Server(spec Spec) string
}

// A DeferredChecker is a Database that can say whether a commit would fail on a deferred
// constraint. The transaction of an isolation mode is never committed, so without this a case
// could break such a constraint and pass. PostgreSQL's dialect is asked in SQL, so its engines need not.
type DeferredChecker interface {
	// CheckDeferred returns the [*Error] that a commit on the first connection would
	// give now, or nil. It leaves the transaction open and as it was.
	CheckDeferred(ctx context.Context) error
}

// A Parser is a Database that can check a statement without running it. @prepare uses it in
// PostgreSQL's dialect, for the kinds of statement that PREPARE does not take, and fails for those without it.
type Parser interface {
	// Parse returns an [*Error] if the database rejects sql, which is one statement and may hold
	// placeholders. If this database cannot tell after all, the error is [errors.ErrUnsupported].
	Parse(ctx context.Context, sql string) error
}
