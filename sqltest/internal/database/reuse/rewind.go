package reuse

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Rewinder is a [Database] that can be put back while its case keeps it, so
// that a case which starts over many times need not connect again each time.
type Rewinder interface {
	// WillRewind makes the database keep the connections that are closed from now on, for Connect to give out again.
	WillRewind()
	// Rewind undoes all that has run since the database was opened or gave a
	// snapshot. Its other connections are closed before. After false, only Close is left.
	Rewind(ctx context.Context) bool
	// RewindsTo reports whether Rewind gives the state of s. If no snapshot is that state, it is the one before any setup.
	RewindsTo(s engine.Snapshot) bool
}
