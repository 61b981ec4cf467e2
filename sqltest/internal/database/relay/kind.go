package relay

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Kind says what a statement is for.
type Kind uint8

const (
	// Ordinary is the application's own SQL.
	Ordinary Kind = iota
	// Control begins a transaction, sets its mode, or concerns a savepoint.
	Control
	// Commit commits a transaction.
	Commit
	// Rollback rolls all of a transaction back. No server fails that with a [Conflict].
	Rollback
	// Housekeeping is what a driver sends for itself, such as a ping.
	Housekeeping
	// Preparation is no execution: the server only reads the SQL. That can wait for a lock, and fix a
	// transaction's snapshot. If it fails, no execution follows, and this is all that is seen of the statement.
	Preparation
)

// KindOf tells the kind of an execution from its text. A protocol may know of more [Housekeeping].
func KindOf(dialect engine.Dialect, sql string) Kind {
	const mayControl = sqltext.Begins | sqltext.Ends | sqltext.Savepoint | sqltext.Session
	first := sqltext.First(dialect, sql)
	if first.Text != "" && !first.Is(";") && !sqltext.VerbOf(dialect, sql).Is(mayControl) {
		return Ordinary
	}
	c := sqltext.Read(dialect, sql)
	isScript := !c.EndsAt(c.Find(0, ";"))
	isTwoPhase := c.Is(0, "xa", "prepare") || c.Is(1, "prepared")
	switch verb := c.Verb(); {
	case isScript, isTwoPhase:
		return Ordinary
	case c.EndsAt(0), verb.Word == "deallocate":
		return Housekeeping
	case verb.Is(sqltext.Begins | sqltext.Savepoint), c.Phrase(0, "set transaction") != "":
		return Control
	case c.Is(0, "commit", "end"):
		return Commit
	case verb.Is(sqltext.Ends):
		return Rollback
	}
	return Ordinary
}
