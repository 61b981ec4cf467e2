package server

import (
	"fmt"
	"slices"
)

// lockHolders asks the server whether a connection waits for a lock, and for whom, as far as it knows.
func (s *session) lockHolders(id string) (waiting bool, holders []string, err error) {
	err = s.onControl(pingLimit, func(admin Conn) (err error) {
		waiting, holders, err = s.driver.Waiting(admin, id)
		return err
	})
	if err != nil {
		return false, nil, fmt.Errorf("reading the server's locks: %w", err)
	}
	return waiting, holders, nil
}

// Waiting implements [relay.LockWatcher].
func (p *testPool) Waiting(id string) (bool, error) {
	waiting, holders, err := p.database.session.lockHolders(id)
	return waiting && (len(holders) == 0 || p.hasGivenAnyOf(holders)), err
}

func (p *testPool) hasGivenAnyOf(ids []string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for c := range p.keys {
		if slices.Contains(ids, c.ID()) {
			return true
		}
	}
	return false
}
