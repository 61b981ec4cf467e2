package sqldb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

func mocked(t *testing.T) (engine.Database, sqlmock.Sqlmock) {
	handle, mock, err := sqlmock.New(sqlmock.MonitorPingsOption(true))
	require.NoError(t, err)
	mock.ExpectPing()
	e, err := newEngine("mock", Config{Open: func(context.Context, string) (*sql.DB, error) { return handle, nil }})
	require.NoError(t, err)
	db := enginecheck.Open(t, e, engine.Spec{})
	t.Cleanup(func() { assert.NoError(t, mock.ExpectationsWereMet()) })
	return db, mock
}

func run(t *testing.T, c engine.Conn, sql string) error {
	return c.Run(t.Context(), engine.Query{SQL: sql}, &compare.Result{})
}

type serverError struct{ Message string }

func (e *serverError) Error() string { return "driver: 42: " + e.Message }

// places are where in a statement's life a driver can report an error.
var places = map[string]func(*sqlmock.ExpectedQuery, error){
	"query": func(q *sqlmock.ExpectedQuery, err error) { q.WillReturnError(err) },
	"row": func(q *sqlmock.ExpectedQuery, err error) {
		q.WillReturnRows(sqlmock.NewRows([]string{"n"}).AddRow(1).AddRow(2).RowError(1, err))
	},
	"close": func(q *sqlmock.ExpectedQuery, err error) {
		q.WillReturnRows(sqlmock.NewRows([]string{"n"}).AddRow(1).CloseError(err))
	},
}

func TestARejectionNeedsALiveConnection(t *testing.T) {
	for name, fail := range places {
		t.Run(name, func(t *testing.T) {
			db, mock := mocked(t)
			fail(mock.ExpectQuery("first"), fmt.Errorf("wrapped: %w", &serverError{"no such table"}))
			mock.ExpectPing()
			assert.Equal(t, "no such table", enginecheck.Rejection(t, db, "first; never run"))

			// A server that shuts down says so in the same form.
			fail(mock.ExpectQuery("second"), &serverError{"terminating connection"})
			mock.ExpectPing().WillReturnError(io.EOF)
			enginecheck.Fault(t, run(t, db, "second"), "the connection was lost: driver: 42: terminating connection")
		})
	}
}

func TestALossIsNoRejectionEvenIfTheDriverReconnects(t *testing.T) {
	for name, fail := range places {
		for _, loss := range []error{driver.ErrBadConn, io.ErrUnexpectedEOF, &net.OpError{Op: "read", Err: errors.New("reset")}} {
			t.Run(name+"/"+loss.Error(), func(t *testing.T) {
				db, mock := mocked(t)
				fail(mock.ExpectQuery("q"), loss)
				enginecheck.Fault(t, run(t, db, "q"), loss.Error())
			})
		}
	}
}

// unpingable hides all but the basic methods of a driver's connection.
type unpingable struct {
	driver driver.Driver
	dsn    string
}

func (u unpingable) Driver() driver.Driver { return u.driver }

func (u unpingable) Connect(context.Context) (driver.Conn, error) {
	c, err := u.driver.Open(u.dsn)
	return struct {
		driver.Conn
		driver.QueryerContext
	}{c, c.(driver.QueryerContext)}, err
}

func TestADriverThatCannotPing(t *testing.T) {
	dsn := t.TempDir()
	handle, mock, err := sqlmock.NewWithDSN(dsn)
	require.NoError(t, err)
	e, err := newEngine("mock", Config{Open: func(context.Context, string) (*sql.DB, error) {
		return sql.OpenDB(unpingable{handle.Driver(), dsn}), nil
	}})
	require.NoError(t, err)
	db := enginecheck.Open(t, e, engine.Spec{})

	mock.ExpectQuery("q").WillReturnError(errors.New("bad"))
	mock.ExpectQuery("SELECT 1").WillReturnRows(sqlmock.NewRows([]string{"1"}).AddRow(1))
	assert.Equal(t, "bad", enginecheck.Rejection(t, db, "q"))
	mock.ExpectQuery("q").WillReturnError(errors.New("bad"))
	mock.ExpectQuery("SELECT 1").WillReturnError(errors.New("worse"))
	enginecheck.Fault(t, run(t, db, "q"), "the connection was lost: bad")
	assert.NoError(t, mock.ExpectationsWereMet())
}

func TestATimeOutIsNoRejection(t *testing.T) {
	db, mock := mocked(t)
	mock.ExpectQuery("slow").WillDelayFor(time.Hour).WillReturnRows(sqlmock.NewRows(nil))
	ctx, cancel := context.WithTimeoutCause(t.Context(), 200*time.Millisecond, errors.New("too slow"))
	defer cancel()
	enginecheck.Fault(t, db.Run(ctx, engine.Query{SQL: "slow"}, &compare.Result{}), "too slow")
}

func TestArgumentsAndSeveralResults(t *testing.T) {
	db, mock := mocked(t)
	mock.ExpectQuery("CALL").WithArgs(int64(7), nil, "a", true).WillReturnRows(
		sqlmock.NewRows([]string{"a"}).AddRow(1), sqlmock.NewRows([]string{"b", "c"}).AddRow("x", nil))
	got := enginecheck.Run(t, db, "CALL p(?, ?, ?, ?)",
		engine.Arg{Value: govalue.Int(7)}, engine.Arg{}, engine.Arg{Value: govalue.Text("a")}, engine.Arg{Value: govalue.Bool(true, "", "")})
	assert.Equal(t, []string{"1", "x|NULL"}, got.Lines("NULL"))
}

func TestDatabasesOnAServer(t *testing.T) {
	var made, dropped []string
	var createErr, openErr, dropErr, pingErr error
	e, err := newEngine("far", Config{
		MaxDatabases: 1,
		Create:       func(_ context.Context, name string) error { made = append(made, name); return createErr },
		Drop:         func(_ context.Context, name string) error { dropped = append(dropped, name); return dropErr },
		Open: func(context.Context, string) (*sql.DB, error) {
			handle, mock, _ := sqlmock.New(sqlmock.MonitorPingsOption(true))
			mock.ExpectPing().WillReturnError(pingErr)
			mock.ExpectClose()
			return handle, openErr
		},
	})
	require.NoError(t, err)
	fails := func(cause *error, text string, spec engine.Spec) {
		t.Helper()
		*cause = errors.New("bad pg://me:hunter2@host")
		_, err := e.Open(t.Context(), spec)
		*cause = nil
		enginecheck.Fault(t, err, text)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	fails(new(error), "cannot open the file", engine.Spec{Path: "a.db"})
	fails(new(error), "cannot make a database read-only", engine.Spec{ReadOnly: true})
	fails(&createErr, `engine "far" cannot create a database`, engine.Spec{})
	assert.Empty(t, dropped, "a database that we did not make was dropped")
	fails(&openErr, "cannot open the database", engine.Spec{})
	fails(&pingErr, "cannot connect", engine.Spec{})
	assert.Equal(t, made[1:], dropped)
	assert.Regexp(t, `^sqltest_[a-z0-9]+$`, made[0])

	db := enginecheck.Open(t, e, engine.Spec{})
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err = e.Open(ctx, engine.Spec{})
	require.ErrorIs(t, err, context.DeadlineExceeded, "MaxDatabases")
	dropErr = errors.New("in use")
	require.ErrorContains(t, db.Close(), "cannot drop "+made[3])

	db = enginecheck.Open(t, e, engine.Spec{})
	hint, err := db.Keep(t.Context())
	require.NoError(t, errors.Join(err, db.Close()))
	assert.Contains(t, hint, made[4])
	assert.NotContains(t, dropped, made[4])
}

func TestAnIncompleteConfig(t *testing.T) {
	assert.PanicsWithValue(t, `sqldb.Register("x"): the Config has no Open`, func() { Register("x", Config{}) })
	assert.Panics(t, func() {
		Register("x", Config{
			Open:   func(context.Context, string) (*sql.DB, error) { return nil, io.EOF },
			Create: func(context.Context, string) error { return nil },
		})
	})
}
