package model

import (
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// The checks of @verify.
const (
	CheckDown       = "down"
	CheckRows       = "rows"
	CheckLocks      = "locks"
	CheckCompatible = "compatible"
)

// Verification is all of a file's @verify and @accept.
type Verification struct {
	Lines   []*Verify
	Accepts []*Accept
	// Skips and Timeout are what the file gives each of its cases.
	Skips   []Skip
	Timeout time.Duration
}

// A Verify is one @verify.
type Verify struct {
	Pos    source.Pos
	Checks []string
	// From is where the checks start, or nil for the first migration. With After, they start at the one that follows it.
	From  *MigrationName
	After bool
}

// An Accept is one @accept.
type Accept struct {
	Pos       source.Pos
	Migration MigrationName
	Check     string
}

// A MigrationName is a migration's version, or its file's name, as a source writes it.
type MigrationName struct {
	Pos  source.Pos
	Text string
}

// Across is a case's @across.
type Across struct {
	Migration MigrationName
	// ToLast says that all the later migrations run too.
	ToLast bool
	// Version is what Migration names, once the plan is loaded.
	Version *Version
}

// A Version is one migration of a history.
type Version struct {
	// Title starts with the version, as the file writes it.
	Title string
	Set   *MigrationSet
	// Files has one file, or else one for each kind of database.
	Files []*Migration
}

// Verified expects a migration to pass one check of @verify. Its case has no SQL, and no setup runs for it.
type Verified struct {
	Span
	Version *Version
	Check   string
	// Accept is set if the migration is expected to fail the check.
	Accept *Accept
}

// Verifies returns the check of a case that @verify has added.
func (c *Case) Verifies() (Verified, bool) {
	check, ok := c.Steps[0].Check().(Verified)
	return check, ok
}
