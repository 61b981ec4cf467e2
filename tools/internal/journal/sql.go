package journal

import (
	"fmt"

	"github.com/ncruces/go-sqlite3"
)

// args are a statement's parameters: each an int64, a float64 or a string.
type args []any

func (a args) bind(stmt *sqlite3.Stmt) (err error) {
	for i, arg := range a {
		switch arg := arg.(type) {
		case int64:
			err = stmt.BindInt64(i+1, arg)
		case float64:
			err = stmt.BindFloat(i+1, arg)
		case string:
			err = stmt.BindText(i+1, arg)
		default:
			err = fmt.Errorf("cannot bind parameter %d", i+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// query runs one statement and calls each for every row.
func query(conn *sqlite3.Conn, sql string, a args, each func(row *sqlite3.Stmt) error) error {
	stmt, _, err := conn.Prepare(sql)
	if err != nil {
		return err
	}
	defer stmt.Close()
	if err := a.bind(stmt); err != nil {
		return err
	}
	for stmt.Step() {
		if err := each(stmt); err != nil {
			return err
		}
	}
	return stmt.Err()
}

func exec(conn *sqlite3.Conn, sql string, a ...any) error {
	_, err := number(conn, sql, a...)
	return err
}

// number returns the one integer that a statement gives, or 0 if it gives no row.
func number(conn *sqlite3.Conn, sql string, a ...any) (n int64, err error) {
	err = query(conn, sql, a, func(row *sqlite3.Stmt) error {
		n = row.ColumnInt64(0)
		return nil
	})
	return n, err
}

// lastEventID returns the highest id ever given to an event, pruned or not.
func lastEventID(conn *sqlite3.Conn) (int64, error) {
	return number(conn, `SELECT seq FROM sqlite_sequence WHERE name = 'events'`)
}

// transact runs f in a write transaction. Unlike sqlite3.Txn.End, it does not
// panic when a failing disk makes the rollback fail too.
func transact(conn *sqlite3.Conn, f func() error) error {
	if err := conn.Exec(`BEGIN IMMEDIATE`); err != nil {
		return err
	}
	err := f()
	if err == nil {
		err = conn.Exec(`COMMIT`)
	}
	if err != nil && !conn.GetAutocommit() {
		_ = conn.Exec(`ROLLBACK`)
	}
	return err
}
