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
	return d.path, nil
}
