package server

import (
	"context"
	"errors"
)

// A parser is a Conn that can have a statement parsed, and not run.
type parser interface {
	Parse(sql string) error
}

// Parse has the server parse one statement with placeholders. Nothing runs.
func (d *database) Parse(ctx context.Context, sql string) error {
	if d.closed || d.clone == nil || d.clone.conn == nil {
		return errClosed
	}
	c := d.clone.conn
	p, ok := c.(parser)
	if !ok {
		return errors.ErrUnsupported
	}
	defer context.AfterFunc(ctx, c.Abort)()
	return p.Parse(sql)
}
