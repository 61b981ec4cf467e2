package model

import (
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Step is one piece of SQL to run: a setup, a teardown, or a part of a case.
type Step struct {
	Pos source.Pos
	// Label names a setup, teardown or migration in messages.
	Label string
	SQL   string
	// Go names a Go setup, which runs instead of SQL.
	Go string
	// Given, unless nil, are the rows that a setup makes instead.
	Given []Given
	// Atomic says that a migration's own tool would run it in a transaction.
	Atomic bool
	// Once says that a setup runs only for the first case that asks for it, since the later ones inherit its writes.
	Once bool
	// Query is the named query that SQL comes from, if any.
	Query *Query
	// Binds says that SQL may hold parameters, to be taken from Args.
	Binds bool
	Args  []Arg
	// Keep is the name under which a setup keeps its first row, if it does.
	Keep string
	// StandsFor is, for a mutant's probe, the step that the engine is told of instead.
	// Told of an EXPLAIN, it would spend a new database on a plan that nobody reads.
	StandsFor *Step

	// Conn names the connection of a scenario's step.
	Conn   string
	Action Action

	// Checks must all hold. Without an Error among them, the SQL must succeed.
	Checks []Check
	// Overrides replace Checks on some backends.
	Overrides []Override
}

// Check returns the step's first check, or nil.
func (s *Step) Check() Check {
	if len(s.Checks) == 0 {
		return nil
	}
	return s.Checks[0]
}

// GoSetup returns the step for a reference of the form "go:NAME", or nil.
func GoSetup(pos source.Pos, reference string) *Step {
	name, ok := strings.CutPrefix(reference, "go:")
	if !ok || name == "" {
		return nil
	}
	return &Step{Pos: pos, Label: "setup " + reference, Go: name}
}

// Action is what a scenario does with a step.
type Action int

// The actions.
const (
	Run    Action = iota // run it to its end
	Blocks               // start it, and see it wait for a lock
	Await                // collect the result of the connection's blocked step
)

// An Arg is a parameter's value: a literal, or a column of the first step's first row.
type Arg struct {
	Pos    source.Pos
	Name   string
	Value  engine.Value
	Column string
}

// An Override is "expect @BACKEND".
type Override struct {
	Backend string
	Check   Check
}

// A Check is an expectation about a step's result.
type Check interface{ Position() source.Pos }

// Span is where a check is written.
type Span struct {
	Pos source.Pos
	End int // the offset after it
}

// Position implements Check.
func (s Span) Position() source.Pos { return s.Pos }

// Output expects the printed rows.
type Output struct {
	Span
	// Lines are the expected lines, already trimmed unless Raw is set.
	Lines     []string
	Raw       bool
	Unordered bool
	// Open is the offset of the block's brace, and First that of its first line.
	Open, First int
}

// Pattern expects the printed rows to match.
type Pattern struct {
	Span
	Regexp *regexp.Regexp
}

// Error expects the SQL to fail with a message that Pattern matches.
type Error struct {
	Span
	Pattern string
}

// Agreement expects the result that the Reference engine gives.
type Agreement struct{ Span }

// StoredPlan expects the query's plan to equal a stored one. Sources call it a snapshot,
// which in the runtime's names is only ever the state of a database.
type StoredPlan struct {
	Span
	Name     string
	PlanOnly bool
}

// Column expects one value of the first row. Its Span is that of the value.
type Column struct {
	Span
	Name string
	Want engine.Value
}

// Records expects every row, by the columns named.
type Records struct {
	Span
	Rows [][]Column
	// RowSpans are where the rows are written, with their braces.
	RowSpans  []Span
	Unordered bool
	// Open is the offset of the list's bracket.
	Open int
}

// Assert expects an expression over the first row to be true.
type Assert struct {
	Span
	Expr string
}
