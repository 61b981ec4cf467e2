package reuse

import (
	"database/sql/driver"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A Relayed is a database that Go code reaches through a relay. Its Close closes every Access.
type Relayed interface {
	// SetupAccess is for one Go setup. The state of its connections never reaches a case.
	SetupAccess() Access
	// TestAccess is for a hand-written test. Its statements bear the name handle, and its connections
	// start in the role, if that is not "". Only TestAccess and Close may be called afterwards.
	TestAccess(handle, role string) Access
	// Warning says, after Close, how the test might have told its database from a new one, or is "".
	Warning() string
}

// An Access is one way into a database. Many goroutines use it at once.
type Access interface {
	// Relay is where to listen to the statements. All of a test's accesses share one.
	Relay() *relay.Relay
	// Connector is that of the engine's own driver.
	Connector() (driver.Connector, error)
	// Address returns a URL or a DSN for a driver on this machine.
	Address() (string, error)
	// SharedAddress is Address for code that may pass it on to another host, where the relay cannot be reached.
	// It may be direct: the server's own address. Nobody listens to that, and the database is dropped afterwards.
	SharedAddress() (address string, direct bool, err error)
	// Close returns when no connection that was made through the relay can act on the database any more.
	Close()
}

// An InProcess is a database with no server, whose connections a relay can stand in front of.
type InProcess interface {
	// Relay is the same one each time. The database's Close closes it.
	Relay() *relay.Relay
	// Connector is that of the engine's own driver, with no relay.
	Connector() driver.Connector
}
