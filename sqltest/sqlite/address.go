package sqlite

import (
	"context"
	"errors"
)

// Address implements [engine.Addressable]. Our own connection is idle from here on, and holds no lock.
func (d *database) Address(_ context.Context, role string) (string, error) {
	if role != "" {
		return "", errors.New("SQLite has no roles")
	}
	if d.scratch == nil {
		return "", errors.New("the database has no file of its own")
	}
	if d.followed != nil && !d.followed.Now().IsZero() {
		return "", errors.New("the clock cannot be set for another SQLite driver, which would read the real time in 'now' and CURRENT_TIMESTAMP; " +
			"use DB and Setup without Config.Driver, and not URL or SetupURL")
	}
	return d.path, nil
}
