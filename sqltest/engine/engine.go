package engine

import "context"

// An Engine makes databases. Its methods are called from many goroutines at once.
type Engine interface {
	// Traits describes the engine. It is called for every case, so it is cheap,
	// and it never contacts a server.
	Traits() Traits

	// Open returns a database that no other case can see, with its first
	// connection. It may wait for a free connection: the case's time limit
	// starts when Open returns. ctx covers the call only.
	Open(ctx context.Context, spec Spec) (Database, error)
}

// A Conn is one session. It is used by one goroutine at a time.
type Conn interface {
	// Run executes q and gives its rows to out. It stops at the first error.
	// An error is an [*Error] only if the database rejected the SQL: a lost
	// connection, an ended ctx and an error from out never are. When ctx ends,
	// Run interrupts the statement and returns promptly.
	Run(ctx context.Context, q Query, out Rows) error

	// Close ends the session and rolls back its open transaction.
	Close() error
}

// A Database is an isolated database, and the first connection to it.
// Its Close also discards the database; other connections are closed before.
type Database interface {
	Conn

	// Connect opens another connection, within [Spec.Connections].
	Connect(ctx context.Context) (Conn, error)

	// Keep makes the database outlive Close, and returns a command that opens
	// it. The command holds no password.
	Keep(ctx context.Context) (string, error)
}

// A Query is either a script of any number of statements, which the engine
// splits, or one statement with arguments.
type Query struct {
	SQL string
	// Args are in the order of the dialect's placeholders: ?1 on SQLite, $1 on
	// PostgreSQL, ? on MySQL and other dialects. Cypher goes by name.
	Args []Arg
	// Report, if set, is for the engine to fill in. SQLite's and MySQL's dialects
	// can be asked in SQL, so their engines need not.
	Report *Report
}

// A Report is what a database says of a query besides its rows.
type Report struct {
	// Notices are the notices and warnings of all its statements.
	Notices []string
	// Affected is how many rows the last statement changed. It is known only if Counted is set.
	Affected int64
	Counted  bool
}

// An Arg is the value of one parameter.
type Arg struct {
	Name  string
	Value Value
}

// Rows receives a query's results.
type Rows interface {
	// Columns starts the result of a statement that has columns, even if no row follows.
	Columns(names []string)
	// Row adds a row and keeps the slice. An error ends the query, and Run returns it.
	Row(values []Value) error
}

// Discard is the Rows that keeps nothing.
var Discard Rows = discard{}

type discard struct{}

func (discard) Columns([]string)  {}
func (discard) Row([]Value) error { return nil }

// Error is a database's rejection of SQL: the only kind of error that a test may expect.
type Error struct {
	// Message is the database's own text, with no driver prefix or code.
	Message string
	// Code is an SQLSTATE, MySQL's error number, the name of SQLite's result code, or Neo4j's code.
	Code string
	// Class is a broader code that also holds: MySQL's SQLSTATE, or SQLite's primary result code.
	Class string
	// Detail and Hint are what PostgreSQL adds to the message.
	Detail, Hint string
}

func (e *Error) Error() string { return e.Message }
