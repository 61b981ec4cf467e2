package sqlitefamily

import (
	"context"
	"database/sql/driver"
	"errors"
	"os"
	"path/filepath"
)

// BusyError returns the error that a driver gives when another connection is in its way, or nil if
// it gives none. Drivers keep the fields of their errors to themselves, so it brings one about in a scratch file.
func BusyError(open func(path string) (driver.Conn, error)) error {
	dir, err := os.MkdirTemp("", "sqltest-busy-")
	if err != nil {
		return nil //nolint:nilerr // The result is not ours to fail with.
	}
	defer os.RemoveAll(dir)
	var refusal error
	for range 2 {
		c, err := open(filepath.Join(dir, "busy.db"))
		if err != nil {
			return nil //nolint:nilerr // As above.
		}
		defer c.Close()
		if refusal != nil || exec(c, "PRAGMA busy_timeout = 0") != nil {
			return nil
		}
		refusal = exec(c, "BEGIN IMMEDIATE")
	}
	return refusal
}

func exec(c driver.Conn, sql string) error {
	direct, ok := c.(driver.ExecerContext)
	if !ok {
		return errors.ErrUnsupported
	}
	_, err := direct.ExecContext(context.Background(), sql, nil)
	return err
}
