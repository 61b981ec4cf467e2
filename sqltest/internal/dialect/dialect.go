package dialect

import (
	"context"
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Dialect is a query language, whichever engine runs it. It has no state.
// An error of its methods is an [*engine.Error] only if the database rejected the user's SQL.
type Dialect interface {
	// Facts must not be changed.
	Facts() *Facts

	// Split returns the statements of a script that is to be sent one statement
	// at a time. block says that a migration's marks make one piece of it.
	Split(script string, block bool) []sqltext.Statement

	// Guard returns c as a connection on which migrations and fixtures can change only the test's database.
	Guard(c engine.Conn) confine.Guard

	// Prepare asks whether the database accepts one statement, without running it.
	Prepare(ctx context.Context, s Session, q engine.Query) error

	// Observe runs one statement like c.Run, and fills in at least the wanted parts
	// of q.Report, as far as the engine can tell them.
	Observe(ctx context.Context, c engine.Conn, q engine.Query, want Wanted, out engine.Rows) error
}

// Facts are what can be said of a dialect without asking a database.
type Facts struct {
	// Syntax is what sqltext and engines call it.
	Syntax engine.Dialect
	// Decimals says that it has numbers with more digits than a real keeps.
	Decimals bool
	// NamedArguments says that arguments go by name, so a script of several statements can have them.
	NamedArguments bool
	// SplitsAtLines says that a line break can end a statement of a setup, which only [Dialect.Split] finds.
	SplitsAtLines bool
	// Roles says that a role can take rights away, so that tests can run as one.
	Roles bool
	// Accounts says that migrations can change the server's users, and that this cannot be rolled back.
	Accounts bool
	// IntegrityCheck gives "ok", or a row for each damage to the database's file. It may be empty.
	IntegrityCheck string

	// Begin starts a transaction. If it is empty, engines do so when they open a database.
	Begin string
	// ErrorsAbort says that a rejected statement leaves its transaction unusable, but for going back to a savepoint.
	ErrorsAbort bool
	// CheckDeferred, where errors abort, fails as a commit would, and leaves the constraints deferred.
	CheckDeferred string
	// RollsBackSchema says that a transaction covers changes of the schema.
	RollsBackSchema bool
	// RollsBackCounters says that a rollback also takes back the keys that were generated.
	RollsBackCounters bool

	// Explain, in front of a statement, gives its plan. It is empty if plans cannot be had.
	Explain string
	// ExplainProgram gives its bytecode. Where there is one, a plan's rows are those of a tree.
	ExplainProgram string

	// ToolNames are what migration tools call it in the name of a file, the preferred one first.
	// There is none if we keep no table of versions in this dialect.
	ToolNames []string
	// Schemas says that a database has schemas within it.
	Schemas bool
	// RunsAlone matches a statement that is refused within a transaction. It may be nil.
	RunsAlone *regexp.Regexp
	// QueryIsTransaction says that statements which are sent as one query run in one transaction.
	QueryIsTransaction bool
	// DefaultSchema, DatabaseName and UserName are queries for those names. They may be empty.
	DefaultSchema, DatabaseName, UserName string
	// ResetSettings, ResetSearchPath and ResetRole undo what a migration has done to its session. They may be empty.
	ResetSettings, ResetSearchPath, ResetRole string
	// EnterDefaults and LeaveDefaults stand around SQL that must run as in a new session. They may be empty.
	EnterDefaults, LeaveDefaults string
}

// Wanted names the parts of an [engine.Report] that a check asks about.
type Wanted struct{ Notices, Affected bool }

// Of returns the dialect of an engine.
func Of(syntax engine.Dialect) Dialect {
	if syntax < 0 || int(syntax) >= len(dialects) {
		syntax = engine.StandardSQL
	}
	return dialects[syntax]
}

var dialects = [...]Dialect{
	engine.StandardSQL: standard{&standardFacts},
	engine.SQLite:      sqlite{standard{&sqliteFacts}},
	engine.PostgreSQL:  postgres{standard{&postgresFacts}},
	engine.MySQL:       mysql{standard{&mysqlFacts}},
	engine.Cypher:      cypher{standard{&cypherFacts}},
}
