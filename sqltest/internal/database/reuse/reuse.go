// Package reuse is what the executor and the engines of servers tell each other
// about databases that serve one case after another.
package reuse

import "github.com/go-sqltest/sqltest/sqltest/engine"

// A Database is an [engine.Database] that is put back as it was after its case.
type Database interface {
	// WorthSnapshot reports whether a snapshot of the setups so far would cost
	// less than to run them again, and undo them, in each of so many cases.
	WorthSnapshot(cases int) bool
	// Path says, after Close, what the case has cost.
	Path() Path
}

// A Path is the way in which a case was kept apart from the others.
type Path struct {
	Way    Way
	Reason string
}

// A Way is one word for the cost of a case.
type Way string

// The ways. The last two are slow, and have a reason.
const (
	Reused     Way = "reused"
	Restored   Way = "restored"
	RolledBack Way = "rolled back"
	Replayed   Way = "replayed"
	Cloned     Way = "cloned"
)

func (p Path) String() string {
	if p.Reason == "" {
		return string(p.Way)
	}
	return string(p.Way) + ": " + p.Reason
}

// Declined is an [engine.ErrNoShortcut] with its reason.
type Declined struct {
	Reason string
	// ThisCaseOnly says that another case with the same setups may take the snapshot.
	ThisCaseOnly bool
}

func (d *Declined) Error() string { return engine.ErrNoShortcut.Error() + ": " + d.Reason }
func (d *Declined) Unwrap() error { return engine.ErrNoShortcut }
