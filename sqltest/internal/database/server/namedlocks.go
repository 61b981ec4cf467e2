package server

import (
	"context"
	"fmt"
)

const namedLocks = "sqltest.named-locks"

// reserveNamedLocks waits until no other case, in any process, uses the locks
// that all of a MySQL server's databases share.
func (d *database) reserveNamedLocks(ctx context.Context) error {
	d.namedLocks.Lock()
	defer d.namedLocks.Unlock()
	if d.namedLocks.reserved {
		return nil
	}
	s := d.session
	var err error
	select {
	case s.namedLockTurn <- struct{}{}:
		err = s.lock(ctx, namedLocks)
		if err != nil {
			<-s.namedLockTurn
		}
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		return fmt.Errorf("waiting for another case that uses named locks: %w", err)
	}
	d.namedLocks.reserved = true
	return nil
}

func (d *database) releaseNamedLocks() {
	if d.namedLocks.reserved {
		d.namedLocks.reserved = false
		d.session.unlock(namedLocks)
		<-d.session.namedLockTurn
	}
}
