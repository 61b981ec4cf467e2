package model

import (
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A File is the plan of one source.
type File struct {
	// Root stands for the file itself.
	Root      *Node
	Databases []*Database
	Isolation engine.Isolation
	// Null is how NULL prints.
	Null       string
	Migrations *Migrations
	Fixtures   *Fixtures
	// Verification is nil unless the file checks its migrations.
	Verification *Verification
	// Role is nil unless the cases run as one.
	Role *Role
	// Clock is nil unless the time stands still for all of the file.
	Clock *Clock
	// Connect runs first on each connection.
	Connect []*Step
	// Driver is the database/sql driver that Go code is handed, or "" for the engine's own.
	Driver string
	// Library is set for a file that only serves imports, and gives no test.
	Library bool
	// Queries are the named queries that the file declares.
	Queries []*Query
	// Unused is what the file declares and does not use.
	Unused []Unused
	// Inputs are the files and folders that the plan was read from, relative to the package.
	Inputs []string
}

// InOrder reports whether the file's tests run one after another.
func (f *File) InOrder() bool {
	return f.Isolation != engine.IsolateFresh && f.Isolation != engine.IsolateTransaction
}

// Engines returns the sorted names of the engines that the file needs.
func (f *File) Engines() []string {
	var names []string
	for _, db := range f.Databases {
		names = append(names, db.Engine)
	}
	for n := range f.Root.Cases() {
		if _, ok := n.Case.Steps[0].Check().(Agreement); ok {
			names = append(names, Reference)
			break
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// A Node is one subtest: the file, a database, a scope, a group or a case.
type Node struct {
	// Name is the subtest's name. It is unique among its siblings, and go test leaves it as it is.
	Name string
	// Title is the name as written.
	Title  string
	Pos    source.Pos
	Parent *Node
	// Database is nil only at the root of a file whose children are its databases.
	Database  *Database
	Setups    []*Step
	Teardowns []*Step
	Children  []*Node
	// Sequential says that the children run one after another, since each builds on the one before.
	Sequential bool
	// Case is set on the leaves that are tests.
	Case *Case
}

// A Case is what a test does after its setups.
type Case struct {
	// Steps is never empty.
	Steps []*Step
	Skips []Skip
	// Timeout is zero unless the source sets one.
	Timeout time.Duration
	// Clock, if set, is the time of its steps. Its setups and teardowns keep the file's.
	Clock *Clock
	// Tolerance is that for real numbers and decimals. It is relative, unless Absolute is set.
	Tolerance float64
	Absolute  bool
	// Concurrent is the number of connections that run the steps at once, or zero.
	Concurrent int
	// Mix is set for an interleave and for a load.
	Mix *Mix
	// Across is set if migrations run between the setups and the steps.
	Across *Across
	// Goals are what its benchmark must reach.
	Goals Goals
	// Integrity asks for PRAGMA integrity_check after a pass.
	Integrity bool
}

// A Skip is a reason not to run a case, on some engines or on all.
type Skip struct {
	Pos  source.Pos
	When SkipWhen
	// Name is the condition, capability or backend.
	Name   string
	Reason string
}

// SkipWhen says when a Skip applies.
type SkipWhen int

// The decorators that skip.
const (
	Always        SkipWhen = iota // @skip
	IfCondition                   // @skip-if
	UnlessCapable                 // @requires
	UnlessBackend                 // @backend
)

// A Query is a query with a name, declared in a source or in a query file.
type Query struct {
	Name string
	SQL  string
	// Pos and End enclose its text.
	Pos, End source.Pos
	// Shipped is set if it comes from a query file.
	Shipped bool
}
