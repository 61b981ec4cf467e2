package sqltest

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/gotest"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Database is a migrated database that no other test can see. All its handles lead to
// the same data, and many goroutines may use them. When its test ends, every connection
// is cut, and the database is discarded.
type Database gotest.Database

// testHandle is the name of a test's own handles, among the statements that are sent to its database.
const testHandle = "test"

// New returns a database for t. If there can be none, New ends the test.
//
// The database has the version table of the migrations' tool, so an application that migrates as it starts finds nothing to do.
func New(t testing.TB, config Config) *Database { return newDatabase(t, config, true) }

func (d *Database) inside() *gotest.Database { return (*gotest.Database)(d) }

// DB returns a pool of [Config.Connections] connections, the same one each time.
func (d *Database) DB() *sql.DB { return d.inside().DB() }

// URL returns an address for the application's own driver, or for another program: a
// PostgreSQL URL, a DSN of go-sql-driver/mysql, or the path of a SQLite file. After the test it leads nowhere.
func (d *Database) URL() string { return d.inside().URL() }

// DB is short for New(t, config).DB(), but the database has no version table.
func DB(t testing.TB, config Config) *sql.DB { return newDatabase(t, config, false).DB() }

// URL is short for New(t, config).URL().
func URL(t testing.TB, config Config) string { return New(t, config).URL() }

// NewDatabase is [URL] for TestMain, where there is no test yet. Call discard after the tests.
//
// go test cannot see what is read before the tests start, so it does not cache the result of a package that does this.
func NewDatabase(ctx context.Context, config Config) (url string, discard func() error, err error) {
	forgoCacheOutsideTests()
	pos := caller()
	file, err := config.plan(pos, true)
	if err != nil {
		return "", nil, err
	}
	set, err := executor.ReadSettings()
	if err != nil {
		return "", nil, err
	}
	l := executor.Open(packageDir, file, set).Lease(ctx, config.connections())
	unfollow := func() error { return nil }
	discard = sync.OnceValue(func() error {
		errs := []error{unfollow()}
		for _, fault := range l.End(false).Faults {
			errs = append(errs, errors.New(fault.String()))
		}
		return errors.Join(errs...)
	})
	if l.Failed() {
		return "", nil, discard()
	}
	shared := l.Handles(testHandle)
	unfollow = followStatements(nil, l, shared)
	url, err = shared.SharedURL(ctx)
	if err != nil {
		return "", nil, errors.Join(fmt.Errorf("%s: error: %w", pos, err), discard())
	}
	return url, discard, nil
}

func newDatabase(t testing.TB, config Config, versions bool) *Database {
	return newDatabaseAt(t, config, versions, caller())
}

func newDatabaseAt(t testing.TB, config Config, versions bool, pos source.Pos) *Database {
	file, err := config.plan(pos, versions)
	if err != nil {
		fatalf(t, "%v", err)
	}
	logWarnings(t, config, file)
	set := settings(t, pos.String())
	f := executor.Open(packageDir, file, set)
	linger(t, f, pos)
	l := f.Lease(context.Background(), config.connections())
	if l.Failed() {
		report(t, l.End(true))
		t.FailNow()
	}
	test := &gotest.Test{T: t, Lease: l, Timeout: set.Timeout, Fatal: func(err error) { fatalf(t, "%s: error: %v", pos, err) }}
	t.Cleanup(func() { report(t, test.End()) })
	d := test.NewDatabase(testHandle)
	followTest(t, l, d.Handles())
	return (*Database)(d)
}

// linger keeps what f builds for the tests after t.
func linger(t testing.TB, f *executor.File, pos source.Pos) {
	release := f.Linger()
	if release == nil {
		return
	}
	afterAllTests(t, func() {
		// No test is left to fail. The next run sweeps what stays.
		if err := release(); err != nil {
			fmt.Fprintf(os.Stderr, "%s: cannot clean up: %v\n", pos, err)
		}
	})
}

// caller returns the place where the user's code has called this package, or package postgres.
func caller() source.Pos {
	const ours = "github.com/go-sqltest/sqltest/sqltest"
	var stack [8]uintptr
	frames := runtime.CallersFrames(stack[:runtime.Callers(2, stack[:])])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, ours+".") && !strings.HasPrefix(frame.Function, ours+"/postgres.") {
			return source.Line(filepath.Base(frame.File), max(frame.Line, 1))
		}
	}
}
