package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// This file gives Go code a *sql.DB. The driver's own database/sql package
// registers the name "sqlite3", which would panic in the test binary of every
// application that uses another SQLite driver.

func (d *database) Pool(context.Context) (*sql.DB, error) { return sql.OpenDB(connector{d}), nil }

// Connector implements [reuse.InProcess].
func (d *database) Connector() driver.Connector { return connector{d} }

// Relay implements [reuse.InProcess].
func (d *database) Relay() *relay.Relay {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.relay == nil {
		d.relay = relay.New(nil)
	}
	return d.relay
}

type connector struct{ db *database }

func (c connector) Driver() driver.Driver { return c }

// Conflict is what a statement fails with when another connection is in its way.
func (connector) Conflict() error {
	return sqlitefamily.BusyError(func(path string) (driver.Conn, error) {
		c, err := dial(fileURI(path))
		return sqlConn{c}, err
	})
}

func (c connector) Open(string) (driver.Conn, error) { return c.Connect(context.Background()) }

func (c connector) Connect(context.Context) (driver.Conn, error) {
	raw, err := c.db.connect()
	if err != nil {
		return nil, err
	}
	// Go code may have no deadline, and may wait for a lock that it holds itself.
	if err := raw.raw.BusyTimeout(30 * time.Second); err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	return sqlConn{raw}, nil
}

type sqlConn struct{ *conn }

func (c sqlConn) Prepare(query string) (driver.Stmt, error) { return sqlStmt{c, query}, nil }

func (c sqlConn) Begin() (driver.Tx, error) {
	return c.BeginTx(context.Background(), driver.TxOptions{})
}

func (c sqlConn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	// A deferred transaction that comes to write may be refused without waiting.
	begin := "BEGIN IMMEDIATE"
	if opts.ReadOnly {
		begin = "BEGIN"
	}
	_, err := c.ExecContext(ctx, begin, nil)
	return c, err
}

func (c sqlConn) Commit() error {
	err := c.raw.Exec("COMMIT")
	if err != nil {
		_ = c.Rollback()
	}
	return err
}

func (c sqlConn) Rollback() error {
	if c.raw.GetAutocommit() {
		return nil
	}
	return c.raw.Exec("ROLLBACK")
}

func (c sqlConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if _, err := c.QueryContext(ctx, query, args); err != nil {
		return nil, err
	}
	return sqlResult{c.raw.LastInsertRowID(), c.raw.Changes()}, nil
}

// QueryContext reads all rows at once, so that open rows hold no lock.
func (c sqlConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	rows := &sqlRows{}
	return rows, c.guarded(ctx, func() error {
		used := 0
		for statement := range sqltext.Split(engine.SQLite, query) {
			stmt, _, err := c.raw.Prepare(statement)
			if err == nil && stmt != nil {
				err = bindGo(stmt, args, used)
				if err == nil {
					err = rows.read(stmt)
				}
				used += stmt.BindCount()
				_ = stmt.Close() // it repeats the error of the last step
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// bindGo binds a statement, of which used parameters stood in earlier statements.
func bindGo(stmt *sqlite3.Stmt, args []driver.NamedValue, used int) error {
	for i := 1; i <= stmt.BindCount(); i++ {
		name, ordinal := strings.TrimLeft(stmt.BindName(i), "?$:@"), used+i
		if n, err := strconv.Atoi(name); err == nil {
			ordinal = n
		}
		at := slices.IndexFunc(args, func(a driver.NamedValue) bool {
			return a.Name == name && name != "" || a.Name == "" && a.Ordinal == ordinal
		})
		if at < 0 {
			return fmt.Errorf("no argument for parameter %d %s", ordinal, stmt.BindName(i))
		}
		var err error
		switch v := args[at].Value.(type) {
		case int64:
			err = stmt.BindInt64(i, v)
		case float64:
			err = stmt.BindFloat(i, v)
		case bool:
			err = stmt.BindBool(i, v)
		case string:
			err = stmt.BindText(i, v)
		case time.Time:
			err = stmt.BindTime(i, v, sqlite3.TimeFormatDefault)
		case []byte:
			if v != nil {
				err = stmt.BindBlob(i, v)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type sqlResult struct{ id, changes int64 }

func (r sqlResult) LastInsertId() (int64, error) { return r.id, nil }
func (r sqlResult) RowsAffected() (int64, error) { return r.changes, nil }

type sqlRows struct {
	names []string
	rows  [][]driver.Value
}

func (r *sqlRows) read(stmt *sqlite3.Stmt) error {
	if stmt.ColumnCount() > 0 {
		*r = sqlRows{names: columnNames(stmt)}
	}
	for stmt.Step() {
		row := make([]driver.Value, stmt.ColumnCount())
		for i := range row {
			row[i] = goValue(column(stmt, i), stmt.ColumnDeclType(i))
		}
		r.rows = append(r.rows, row)
	}
	return stmt.Err()
}

// goValue converts as the common SQLite drivers do, so that an application's Scan calls work.
func goValue(v engine.Value, declared string) driver.Value {
	switch v.Kind {
	case engine.Null:
		return nil
	case engine.Int:
		return v.Int
	case engine.Real:
		return v.Real
	case engine.Blob:
		return []byte(v.Text)
	}
	if slices.Contains([]string{"DATE", "DATETIME", "TIMESTAMP"}, strings.ToUpper(declared)) {
		if t, err := sqlite3.TimeFormatAuto.Decode(v.Text); err == nil {
			return t
		}
	}
	return v.Text
}

func (r *sqlRows) Columns() []string { return r.names }
func (*sqlRows) Close() error        { return nil }

func (r *sqlRows) Next(dest []driver.Value) error {
	if len(r.rows) == 0 {
		return io.EOF
	}
	copy(dest, r.rows[0])
	r.rows = r.rows[1:]
	return nil
}

type sqlStmt struct {
	conn  sqlConn
	query string
}

func (sqlStmt) Close() error  { return nil }
func (sqlStmt) NumInput() int { return -1 }

func (s sqlStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.ExecContext(ctx, s.query, args)
}

func (s sqlStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.conn.QueryContext(ctx, s.query, args)
}

// Exec and Query are required by the interface; database/sql calls the two above instead.
func (sqlStmt) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (sqlStmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }
