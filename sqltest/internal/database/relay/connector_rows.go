package relay

import (
	"database/sql/driver"
	"errors"
	"io"
	"reflect"
)

// sqlRows are a driver's rows, which their connection can close at any time.
type sqlRows struct {
	conn    *sqlConn
	release func()
	// inner is nil once they are closed. stmt is set if it was prepared for them.
	inner   driver.Rows
	stmt    innerStmt
	columns []string
	// first is the row that was read ahead, with firstErr as the result of that.
	first    []driver.Value
	firstErr error
}

func (r *sqlRows) readAhead() error {
	r.columns = r.inner.Columns()
	r.first = make([]driver.Value, len(r.columns))
	r.firstErr = r.inner.Next(r.first)
	if errors.Is(r.firstErr, io.EOF) {
		return nil
	}
	return r.firstErr
}

func (r *sqlRows) Columns() []string { return r.columns }

func (r *sqlRows) Next(dest []driver.Value) error {
	r.conn.mu.Lock()
	defer r.conn.mu.Unlock()
	switch {
	case r.inner == nil:
		return ErrEnded
	case r.first == nil:
		return r.inner.Next(dest)
	}
	copy(dest, r.first)
	r.first = nil
	return r.firstErr
}

func (r *sqlRows) Close() error {
	r.conn.mu.Lock()
	defer r.conn.mu.Unlock()
	return r.close()
}

func (r *sqlRows) close() (err error) {
	defer r.release()
	if r.inner != nil {
		err = r.inner.Close()
	}
	if r.stmt != nil {
		err = errors.Join(err, r.stmt.Close())
	}
	r.inner, r.stmt = nil, nil
	delete(r.conn.open, r)
	return err
}

// ORMs read the types of columns. Where the driver has none, these give what database/sql would.

func (r *sqlRows) ColumnTypeDatabaseTypeName(i int) string {
	r.conn.mu.Lock()
	defer r.conn.mu.Unlock()
	if typed, ok := r.inner.(driver.RowsColumnTypeDatabaseTypeName); ok {
		return typed.ColumnTypeDatabaseTypeName(i)
	}
	return ""
}

func (r *sqlRows) ColumnTypeScanType(i int) reflect.Type {
	r.conn.mu.Lock()
	defer r.conn.mu.Unlock()
	if typed, ok := r.inner.(driver.RowsColumnTypeScanType); ok {
		return typed.ColumnTypeScanType(i)
	}
	return reflect.TypeFor[any]()
}

func (r *sqlRows) ColumnTypeNullable(i int) (nullable, known bool) {
	r.conn.mu.Lock()
	defer r.conn.mu.Unlock()
	if typed, ok := r.inner.(driver.RowsColumnTypeNullable); ok {
		return typed.ColumnTypeNullable(i)
	}
	return false, false
}
