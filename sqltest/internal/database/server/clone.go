package server

import (
	"context"
	"fmt"
)

// A clone is a database, and the first connection to it, if it has one.
type clone struct {
	name string
	conn Conn
	// warm are connections that Go tests have used, and that look new again. Each stands on a slot.
	warm []warmConn
	// watcher is set if the clone is one of those that its state passes from case to case.
	watcher Watcher
	// used says that an earlier case has run in it.
	used bool
}

type warmConn struct {
	// key is what the relay asked for.
	key  string
	conn Conn
}

// create makes a database, for a caller that holds a slot with no connection on it.
func (s *session) create(ctx context.Context, name, template string) error {
	err := s.administer(ctx, func(c Conn) error {
		err := s.driver.Create(c, name, template)
		if err != nil {
			_ = s.driver.Drop(c, name)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("creating a database on the %s server: %w", s.engine.Name, err)
	}
	return nil
}

// discard drops a clone, for a caller that holds its slot.
func (s *session) discard(c *clone) error {
	c.disconnect()
	return s.dropError(c.name, s.administer(s.life, func(admin Conn) error { return s.driver.Drop(admin, c.name) }))
}

// drop drops a database, for a caller that holds no slot.
func (s *session) drop(name string) error {
	return s.dropError(name, s.onControl(adminLimit, func(admin Conn) error { return s.driver.Drop(admin, name) }))
}

func (s *session) dropError(name string, err error) error {
	if err != nil {
		return fmt.Errorf("dropping database %s, which a later run will sweep: %w", name, err)
	}
	return nil
}

// disconnect closes all of its connections.
func (c *clone) disconnect() {
	c.closeFirst()
	c.keepWarm(0)
}

func (c *clone) closeFirst() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}

// keepWarm closes the oldest warm connections until at most n are left.
func (c *clone) keepWarm(n int) {
	for len(c.warm) > n {
		c.warm[0].conn.Close()
		c.warm = c.warm[1:]
	}
}

// slots is how many an idle clone holds.
func (c *clone) slots() int { return 1 + len(c.warm) }
