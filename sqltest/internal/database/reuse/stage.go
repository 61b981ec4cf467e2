package reuse

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Stager is an [engine.Engine] that can go on migrating from where earlier migrations have ended.
// Such a state is a stage, and a nil stage is the empty database. Of a Spec it reads only which server is meant.
type Stager interface {
	// Identity reaches the server, and returns what may make the same migrations do something else on another.
	Identity(ctx context.Context, spec engine.Spec) (string, error)

	// Draft returns a copy of a stage, with a connection for migrations. Nothing uses it after its Close.
	Draft(ctx context.Context, spec engine.Spec, from engine.Snapshot) (engine.Database, error)

	// Build returns the stage that b.Apply makes of a copy of from. With a Key, it is kept and found again as
	// any Base is. The error is an [engine.ErrNoShortcut] if Apply has worked, and its result cannot be copied.
	Build(ctx context.Context, spec engine.Spec, from engine.Snapshot, b *engine.Base, use Use) (engine.Snapshot, error)

	// LastKept returns the index of the last of bases that need not be built, or -1.
	LastKept(ctx context.Context, spec engine.Spec, bases []*engine.Base) (int, error)
}

// A Use is what starts from a stage.
type Use int

// The uses. An engine may spend time on a stage for cases, to make them quicker.
const (
	ForCases Use = iota
	ForMigrations
)

// A Migratable is an [engine.Database] whose migrations have another kind of connection than its cases.
type Migratable interface {
	// ConnectToMigrate is Connect, for a connection like that of [engine.Base.Apply].
	ConnectToMigrate(ctx context.Context) (engine.Conn, error)
}
