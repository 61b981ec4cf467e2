//go:build integration

package server_test

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
)

// use returns the named engine, which is left idle after the test.
func use(t testing.TB, name string) engine.Engine {
	t.Helper()
	variable := "SQLTEST_" + strings.ToUpper(name) + "_URL"
	require.NotEmpty(t, os.Getenv(variable), "%s must be set", variable)
	e, err := engine.Lookup(name)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, e.(engine.Idler).Idle()) })
	return e
}

func onBoth(t *testing.T, test func(t *testing.T, e engine.Engine)) {
	for _, name := range []string{"postgres", "mysql"} {
		t.Run(name, func(t *testing.T) { test(t, use(t, name)) })
	}
}

// pick returns the SQL for e's dialect.
func pick(e engine.Engine, postgres, mysql string) string {
	if e.Traits().Dialect == engine.PostgreSQL {
		return postgres
	}
	return mysql
}

func open(t testing.TB, e engine.Engine, spec engine.Spec) engine.Database {
	t.Helper()
	db, err := e.Open(t.Context(), spec)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	return db
}

// try returns a query's rows, separated by spaces, and then its rejection, if any.
func try(ctx context.Context, c engine.Conn, sql string, args ...engine.Value) (string, error) {
	q := engine.Query{SQL: sql}
	for _, v := range args {
		q.Args = append(q.Args, engine.Arg{Value: v})
	}
	var result compare.Result
	err := c.Run(ctx, q, &result)
	lines := result.Lines("NULL")
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		lines, err = append(lines, "error: "+rejection.Message), nil
	}
	return strings.Join(lines, " "), err
}

func run(t testing.TB, c engine.Conn, sql string, args ...engine.Value) string {
	t.Helper()
	got, err := try(t.Context(), c, sql, args...)
	require.NoError(t, err, sql)
	return got
}

func must(t testing.TB, c engine.Conn, sql string, args ...engine.Value) string {
	t.Helper()
	got := run(t, c, sql, args...)
	require.NotContains(t, got, "error: ", sql)
	return got
}

func text(s string) engine.Value { return engine.Value{Kind: engine.Text, Text: s} }

// snapshotOf runs setup and returns its snapshot, or nil if the engine declines.
func snapshotOf(t testing.TB, e engine.Engine, setup string) engine.Snapshot {
	t.Helper()
	db := open(t, e, engine.Spec{WillSnapshot: true, Script: []string{setup}})
	must(t, db, setup)
	snap, err := db.(engine.Snapshotter).Snapshot(t.Context())
	require.NoError(t, db.Close())
	if errors.Is(err, engine.ErrNoShortcut) {
		return nil
	}
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, snap.Close()) })
	return snap
}

// newBase returns a Base that no earlier run has left a template of, and drops its template after the test.
func newBase(t testing.TB, e engine.Engine, apply func(context.Context, engine.Conn) error) *engine.Base {
	b := &engine.Base{Key: rand.Text()}
	var built []string
	b.Apply = func(ctx context.Context, c engine.Conn) error {
		name, err := try(ctx, c, pick(e, "SELECT current_database()", "SELECT DATABASE()"))
		built = append(built, name)
		return errors.Join(err, apply(ctx, c))
	}
	t.Cleanup(func() { drop(t, e, built...) })
	return b
}

func applying(sql string) func(context.Context, engine.Conn) error {
	return func(ctx context.Context, c engine.Conn) error {
		return c.Run(ctx, engine.Query{SQL: sql}, &compare.Result{})
	}
}

func administer(t testing.TB, e engine.Engine, f func(server.Driver, server.Conn) error) {
	t.Helper()
	db, err := e.Open(context.WithoutCancel(t.Context()), engine.Spec{Script: []string{}})
	require.NoError(t, err)
	require.NoError(t, errors.Join(server.Administer(db, f), db.Close()))
}

func drop(t testing.TB, e engine.Engine, names ...string) {
	t.Helper()
	administer(t, e, func(d server.Driver, c server.Conn) (err error) {
		for _, name := range names {
			err = errors.Join(err, d.Drop(c, name))
		}
		return err
	})
}

// existing returns those of names that are databases on the server.
func existing(t testing.TB, e engine.Engine, names ...string) (found []string) {
	t.Helper()
	administer(t, e, func(_ server.Driver, c server.Conn) error {
		rows, err := server.Query(c, pick(e, "SELECT datname FROM pg_database", "SHOW DATABASES"))
		for _, row := range rows {
			if slices.Contains(names, row[0]) {
				found = append(found, row[0])
			}
		}
		return err
	})
	return found
}

// canRestore reports whether the server is one that tells what a case has changed, and lets us put it back.
func canRestore(t testing.TB, name string) bool {
	t.Helper()
	if name != "postgres" {
		return true
	}
	const able = "SELECT current_setting('server_version_num')::int >= 150000 AND current_setting('is_superuser')::bool"
	return must(t, open(t, use(t, name), engine.Spec{}), able) == "t"
}
