// Package hazard tells whether SQL could notice a shortcut on a server: that it
// runs in a transaction which will be rolled back, or on a copy of the database
// that its setups made.
//
// It goes by words, and follows names through the database's defaults, triggers,
// views and functions. A word that is mistaken for a hazard costs only time.
package hazard

// A Set holds what some SQL may do or depend on.
type Set uint16

// The hazards.
const (
	// Writes changes rows, sequences or the schema.
	Writes Set = 1 << iota
	// Defines changes the schema, in a way that a rollback undoes.
	Defines
	// Clock reads the time at which the transaction began.
	Clock
	// Random gives another value each time.
	Random
	// Order depends on the order in which rows are stored, even if it gives one row.
	Order
	// Autocommit could tell that it is in a transaction, or outlasts a rollback.
	Autocommit
	// LeavesSession changes the state of its connection.
	LeavesSession
	// ReadsSession reads what earlier statements left in the connection or in statistics.
	ReadsSession
	// NamedLock uses a lock that all the server's databases share.
	NamedLock
)

// Has reports whether s has any of the hazards in other.
func (s Set) Has(other Set) bool { return s&other != 0 }

// Control is a statement's part in a transaction of the test's own.
type Control uint8

// The kinds of control that a rollback can undo. COMMIT is an [Autocommit] hazard.
const (
	NoControl Control = iota
	Begin
	Savepoint // also RELEASE and ROLLBACK TO
	Rollback
)

// A Statement is what is known of one statement.
type Statement struct {
	Set
	Control Control
	// Unsorted says that it may give rows in the order in which they are stored.
	Unsorted bool
}
