package server

// A Baseline is what every new copy of one template holds. Many goroutines use it at once.
type Baseline interface {
	// Hints is [Driver.Hints], with what the schema's routines and views add.
	Hints(sql string) Hints
	// Watch starts to follow a copy that no case has used. It leaves c as if it were new.
	Watch(c Conn) (Watcher, error)
}

// A Watcher follows one copy from case to case. The connection may be another each time.
type Watcher interface {
	// Restorable reports whether Restore could undo what has run so far. It changes nothing.
	Restorable(c Conn) (bool, error)
	// Restore asks the server what has changed, puts that back, and makes c look new.
	// visited says that other connections were made. Any that is still open must not outlive the call.
	// After an error the copy is dropped.
	Restore(c Conn, visited bool) (Restored, error)
}

// A StatementWatcher is a Watcher that is told what Go code sends.
type StatementWatcher interface {
	// Observe is called for each statement before it runs, from many goroutines at once.
	Observe(sql string)
}

// Restored is how [Watcher.Restore] went.
type Restored struct {
	// Wrote says that there was something to put back.
	Wrote bool
	// Discard, if set, is why the copy must be dropped, such as "it created a table".
	// Runs are summed up by reason, so it holds no number that varies.
	Discard string
	// Reconnect says that the copy is as new, but the connection may not be.
	Reconnect bool
}

// Residue is the state of a connection after some setups.
type Residue struct {
	// Lost, if set, is why a new connection would behave otherwise, such as "a setup changed a setting".
	Lost string
	// Readable says that it would, but only for SQL with one of these hints.
	Readable Hints
	// Resume is a statement that carries the rest over to a new connection.
	Resume string
}

// Hints are what the text of a statement shows. They only ever choose a slower path.
type Hints uint16

const (
	// ReadsLastResult is for ROW_COUNT and the like, which any statement of ours would change.
	ReadsLastResult Hints = 1 << iota
	// ReadsSequence is for currval and lastval.
	ReadsSequence
	// ReadsSettings is for a setting or a variable that a setup may have left unseen.
	ReadsSettings
	// ReadsStatistics is for the server's counters, which a copy does not get.
	ReadsStatistics
	// ReadsHistory is for plans and sizes, which can tell a restored copy from a new one.
	ReadsHistory
	// NamedLock is for the locks that all of a MySQL server's databases share.
	NamedLock
	// NeedsDiscard is for a statement of a kind that the restore does not know to be harmless.
	// A copy in which one has run is dropped.
	NeedsDiscard
)

// Has reports whether h holds any of other.
func (h Hints) Has(other Hints) bool { return h&other != 0 }
