package server

import (
	"context"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A Target is what a connection is for. The zero Target is for administration.
type Target struct {
	Database string
	ReadOnly bool
	// Confined asks for a connection that can change no other database, where the server can see to that.
	Confined bool
	// Role, if set, is the role that the connection starts in.
	Role string
}

// A Driver is one server. Its errors hold no password.
type Driver interface {
	Catalog
	Locks

	// Identity is its user and its settings: what may make the same migrations give another template.
	Identity() string
	Dial(ctx context.Context, to Target) (Conn, error)
	// IsFull reports whether connecting failed because the server has no connection to spare.
	IsFull(err error) bool
	// Protocol is what one entrance of a relay speaks with the user's Go code.
	Protocol(to Target) relay.Protocol
	// ConnectorVia returns the engine's own driver, set to connect through e.
	ConnectorVia(e *relay.Entrance, to Target) (driver.Connector, error)
	// Direct returns the server's own address for the user's driver, and whether that leads to this machine only.
	Direct(to Target) (address string, local bool)
	// Working reports whether a connection to a database whose name starts with prefix is running
	// a statement or has done so within a second, or a slow statement is making or dropping one.
	Working(admin Conn, prefix string) (bool, error)
	// Hints reads a statement, with no knowledge of the schema.
	Hints(sql string) Hints
	// Command returns a shell command that opens the database.
	Command(database string) string
	// Survey is called before any database is made. It returns how many connections the server allows its user.
	Survey(admin Conn) (limit int, err error)
	// Interrupt ends the statement that c is running. control runs a function on another connection.
	Interrupt(ctx context.Context, c Conn, control func(func(Conn) error) error) error
	// Waiting reports whether the connection with the given ID waits for a lock, and for whom.
	Waiting(admin Conn, id string) (waiting bool, holders []string, err error)
}

// A Catalog makes, lists and drops databases.
type Catalog interface {
	// Create makes a database, marked as ours from its first moment, as a copy of
	// template or else empty. With [Engine.QuickDial], admin is closed after a copy.
	Create(admin Conn, name, template string) error
	// Seal closes a template to connections, where one would block a copy.
	Seal(admin Conn, name string) error
	// Drop drops a database if it exists, and ends the connections to it.
	Drop(admin Conn, name string) error
	// List returns the databases that bear the mark.
	List(admin Conn) ([]Listing, error)
	// Note attaches a line of plain text to a database. A copy does not get it.
	Note(admin Conn, name, note string) error
}

// A Listing is a database with its note, if it has one.
type Listing struct{ Name, Note string }

// Locks are named, belong to a connection, and are seen by every process.
type Locks interface {
	Held(admin Conn, names []string) ([]bool, error)
	TryLock(admin Conn, name string) (bool, error)
	Unlock(admin Conn, name string) error
}

// A Conn is one connection. Its methods block; [Driver.Interrupt] and Abort end them.
type Conn interface {
	// ID is the server's name for it.
	ID() string
	// Exec runs a statement. Only a rejection of the SQL is an [*engine.Error].
	Exec(s Statement, out Sink) error
	// Uncopyable returns why [Catalog.Create] would not copy the database faithfully, or "".
	Uncopyable() (why string, err error)
	// Baseline records a copy that no case has used. It leaves the connection as if it were new.
	// The template outlives its copies, and is "" for an empty database.
	Baseline(template string) (Baseline, error)
	// Residue describes what the statements so far have left in the connection.
	Residue() (Residue, error)
	// Abort cuts the connection. Unlike the others, it may be called at any time.
	Abort()
	// Close returns when the server has let go of the connection's locks.
	Close()
}

// A Statement is one statement of a script.
type Statement struct {
	SQL  string
	Args []engine.Arg
	// Input is the data that follows COPY ... FROM STDIN.
	Input string
	// Report is that of the query, if any.
	Report *engine.Report
	// Setting is a SET statement that must hold for it, or "". See [relay.Client.Setting].
	Setting string
	// Resumes says that it is a [Residue.Resume], which every case on this database is given.
	Resumes bool
}

// A Compacter is a Conn that can make a new template quicker to copy and to restore.
type Compacter interface {
	// Compact is called on a new connection, after the migrations.
	Compact() error
}

// A Sink takes a statement's results. It never refuses, so that the connection stays in step.
type Sink interface {
	Columns(names []string)
	Row(values []engine.Value)
}

// A Source is where a server is.
type Source struct {
	Driver Driver
	// Origin says where it came from, in words that let the user choose another.
	Origin string
	// Hold, if set, keeps the server itself running for the given time.
	Hold func(ctx context.Context, d time.Duration) error
}

// Query returns the text of a statement's rows, with "" for NULL.
func Query(c Conn, sql string) ([][]string, error) {
	var rows TextRows
	err := c.Exec(Statement{SQL: sql}, &rows)
	return rows, err
}

// Exec runs statements and drops their rows.
func Exec(c Conn, statements ...string) error {
	for _, sql := range statements {
		if err := c.Exec(Statement{SQL: sql}, Discard); err != nil {
			return err
		}
	}
	return nil
}

// QueryRow returns the one row of a statement.
func QueryRow(c Conn, sql string) ([]string, error) {
	rows, err := Query(c, sql)
	if err != nil {
		return nil, err
	}
	if len(rows) != 1 {
		return nil, errors.New("the server did not answer with one row to: " + sql)
	}
	return rows[0], nil
}

// TextRows is a Sink that keeps the text of the rows, with "" for NULL.
type TextRows [][]string

// Columns implements [Sink].
func (*TextRows) Columns([]string) {}

// Row implements [Sink].
func (r *TextRows) Row(values []engine.Value) {
	row := make([]string, len(values))
	for i, v := range values {
		row[i] = v.Text
	}
	*r = append(*r, row)
}

// Discard is a Sink that keeps nothing.
var Discard Sink = discard{}

type discard struct{}

func (discard) Columns([]string)   {}
func (discard) Row([]engine.Value) {}
