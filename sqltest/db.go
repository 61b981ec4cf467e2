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

	"github.com/go-sqltest/sqltest/sqltest/internal/database/poolwait"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Setup registers a setup written in Go, such as an application's own migration
// code. Sources name it as "@setup go:NAME", "setup go:NAME" or
// "@migrations go:NAME". Call Setup from an init function of a test file. It
// panics if the name is taken.
//
// Like any setup, it may run once for many cases, so it must change nothing but the database.
func Setup(name string, setup func(ctx context.Context, db *sql.DB) error) {
	if !executor.RegisterSetup(name, setup) {
		panic(fmt.Sprintf("sqltest: the setup %q is registered twice", name))
	}
}

// DB returns a migrated database that no other test can see. It is closed and
// discarded when t ends. If there can be none, DB ends the test.
func DB(t testing.TB, config Config) *sql.DB {
	l := lease(t, config, false)
	db := l.DB(context.Background())
	endWith(t, l, db != nil)
	poolwait.Watch(t, poolwait.OfDB(db), settings(t, "").Timeout)
	return db
}

// URL is [DB] for an application that connects with its own driver. It returns a
// PostgreSQL URL, a DSN of go-sql-driver/mysql, or the path of a SQLite file. When t
// ends, the connections that are left are cut, and the address leads nowhere.
//
// The database has the version table of the migrations' tool, so an application that migrates as it starts finds nothing to do.
func URL(t testing.TB, config Config) string {
	l := lease(t, config, true)
	address := l.Address(context.Background())
	endWith(t, l, address != "")
	return address
}

// NewDatabase is [URL] for TestMain, where there is no test yet. Call discard after the tests.
//
// go test cannot see what is read before the tests start, so it does not cache the result of a package that does this.
func NewDatabase(ctx context.Context, config Config) (url string, discard func() error, err error) {
	forgoCacheOutsideTests()
	file, err := config.plan(caller(), true)
	if err != nil {
		return "", nil, err
	}
	set, err := executor.ReadSettings()
	if err != nil {
		return "", nil, err
	}
	l := executor.Open(packageDir, file, set).Lease(ctx, config.connections())
	discard = sync.OnceValue(func() error {
		var errs []error
		for _, fault := range l.End(false).Faults {
			errs = append(errs, errors.New(fault.String()))
		}
		return errors.Join(errs...)
	})
	url = l.Address(ctx)
	if url == "" {
		return "", nil, discard()
	}
	return url, discard, nil
}

func lease(t testing.TB, config Config, versions bool) *executor.Lease {
	pos := caller()
	file, err := config.plan(pos, versions)
	if err != nil {
		fatalf(t, "%v", err)
	}
	f := executor.Open(packageDir, file, settings(t, pos.String()))
	if release := f.Linger(); release != nil {
		afterAllTests(t, func() {
			// No test is left to fail. The next run sweeps what stays.
			if err := release(); err != nil {
				fmt.Fprintf(os.Stderr, "%s: cannot clean up: %v\n", pos, err)
			}
		})
	}
	return f.Lease(context.Background(), config.connections())
}

// endWith ends the lease when t ends, or ends both now if it has failed.
func endWith(t testing.TB, l *executor.Lease, ok bool) {
	if !ok {
		report(t, l.End(true))
		t.FailNow()
	}
	t.Cleanup(func() { report(t, l.End(t.Failed())) })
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
