package sqltest

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

// Setup registers a setup written in Go, such as an application's own migration
// code. Sources name it as "@setup go:NAME", "setup go:NAME" or
// "@migrations go:NAME". Call Setup from an init function of a test file. It
// panics if the name is taken.
//
// The driver of db is pgx on PostgreSQL and go-sql-driver on MySQL, unless [Config.Driver] names another.
// Like any setup, it may run once for many cases, so it must change nothing but the database.
// Its connections are cut when it returns or its time is up.
func Setup(name string, setup func(ctx context.Context, db *sql.DB) error) {
	mustBeNew(name, executor.RegisterSetup(name, setup))
}

// SetupURL is [Setup] for code that connects by itself: another driver, an ORM, or a
// migration tool's own program. The url is as [Database.URL] describes it, but works only on this machine.
//
// reads are the files, folders and globs that the setup reads, relative to the package.
// go test cannot see what another program opens, and runs the tests again when one of these changes.
func SetupURL(name string, setup func(ctx context.Context, url string) error, reads ...string) {
	mustBeNew(name, executor.RegisterSetupURL(name, setup, packageDir, slices.Clone(reads)))
}

func mustBeNew(name string, isNew bool) {
	if !isNew {
		panic(fmt.Sprintf("sqltest: the setup %q is registered twice", name))
	}
}
