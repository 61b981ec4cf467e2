// Package reuse is what the executor and the engines of servers tell each other
// about databases that serve one case after another.
package reuse

import "github.com/go-sqltest/sqltest/sqltest/engine"

// The ways of an [engine.Path]. The last two are slow, and have a reason.
const (
	Reused     = "reused"
	Restored   = "restored"
	RolledBack = "rolled back"
	Remembered = "remembered"
	Replayed   = "replayed"
	Cloned     = "cloned"
)

// Declined is an [engine.ErrNoShortcut] with its reason.
type Declined struct {
	Reason string
	// ThisCaseOnly says that another case with the same setups may take the snapshot.
	ThisCaseOnly bool
}

func (d *Declined) Error() string { return engine.ErrNoShortcut.Error() + ": " + d.Reason }
func (d *Declined) Unwrap() error { return engine.ErrNoShortcut }
