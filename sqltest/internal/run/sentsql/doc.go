// Package sentsql is a test binary's side of coverage and mutants for Go tests. It listens at a database's relay.
//
//   - [Count] tells "go test -json" the shapes of what a test has sent.
//   - A [Log] writes down the statements themselves, with the Go lines that sent them, when the workbench asks for that.
//   - [Rounds] run one test after another in one process, each with a mutant of the workbench's choice.
//
// Plain "go test" uses none of them.
package sentsql

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

// A Database is one of a Go test's, after its migrations and setups.
type Database struct {
	// Test is the name of its test, or empty if it is TestMain's.
	Test   string
	Engine string
	Lease  *executor.Lease
	Relay  *relay.Relay
	// Bypassed reports whether it has given out a URL that does not lead through the relay.
	Bypassed func() bool
}

func (d Database) dialect() engine.Dialect { return model.Dialects[d.Engine] }
