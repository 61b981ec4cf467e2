// Package enginecheck holds what the tests of several engines share, beyond package enginetest.
package enginecheck

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// Endless is SQLite's dialect for a query that does not end.
const Endless = "SELECT count(*) FROM generate_series(1, 1000000000000)"

// Open opens a database until the test ends.
func Open(t *testing.T, e engine.Engine, spec engine.Spec) engine.Database {
	t.Helper()
	db, err := e.Open(t.Context(), spec)
	require.NoError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// Run returns the result of a query that must succeed.
func Run(t *testing.T, c engine.Conn, sql string, args ...engine.Arg) *compare.Result {
	t.Helper()
	var result compare.Result
	require.NoError(t, c.Run(t.Context(), engine.Query{SQL: sql, Args: args}, &result), sql)
	return &result
}

// Output returns the lines of a query that must succeed.
func Output(t *testing.T, c engine.Conn, sql string) string {
	t.Helper()
	return strings.Join(Run(t, c, sql).Lines("NULL"), "\n")
}

// Rejection returns the message of a query that the database must reject.
func Rejection(t *testing.T, c engine.Conn, sql string) string {
	t.Helper()
	var rejection *engine.Error
	require.ErrorAs(t, c.Run(t.Context(), engine.Query{SQL: sql}, &compare.Result{}), &rejection, sql)
	return rejection.Message
}

// Fault requires an error that holds text, and that no test could expect.
func Fault(t *testing.T, err error, text string) {
	t.Helper()
	require.ErrorContains(t, err, text)
	_, rejected := errors.AsType[*engine.Error](err)
	require.False(t, rejected, "%q counts as an SQL error", err)
}

// Base returns a base that runs script, and counts how often in builds.
func Base(script string, builds *int) *engine.Base {
	return &engine.Base{Key: fmt.Sprintf("%x", sha256.Sum256([]byte(script))), Apply: func(ctx context.Context, c engine.Conn) error {
		*builds++
		return c.Run(ctx, engine.Query{SQL: script}, &compare.Result{})
	}}
}
