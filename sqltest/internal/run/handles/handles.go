// Package handles gives Go code a *sql.DB and a URL for a database of any engine.
package handles

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Options say what the handles are like.
type Options struct {
	// Engine is the engine's name, for errors.
	Engine string
	// Driver is a name that database/sql knows, or "" for the engine's own driver.
	Driver string
	// Role is the role that a test's connections start in, or "".
	Role string
	// Connections is the size of a pool on a server.
	Connections int
}

// A Set makes the handles of one setup or one test. Its user closes the pools.
type Set struct {
	db      engine.Database
	name    string
	options Options
	// access is set for a database on a server, and entrance for one in this process. Other engines have no relay.
	access   reuse.Access
	entrance *relay.Entrance
	bypassed atomic.Bool
}

// ForSetup returns the handles of a Go setup.
func ForSetup(db engine.Database, options Options) *Set {
	s := &Set{db: db, options: options}
	if relayed, ok := db.(reuse.Relayed); ok {
		s.access = relayed.SetupAccess()
	}
	if local, ok := db.(reuse.InProcess); ok {
		s.entrance = local.Relay().Open("setup", nil)
	}
	return s
}

// ForTest returns handles of a hand-written test. Their statements bear the name, which tells them from those of its other sets.
func ForTest(db engine.Database, name string, options Options) *Set {
	s := &Set{db: db, name: name, options: options}
	if relayed, ok := db.(reuse.Relayed); ok {
		s.access = relayed.TestAccess(name, options.Role)
	}
	if local, ok := db.(reuse.InProcess); ok {
		s.entrance = local.Relay().Open(name, nil)
	}
	return s
}

// Options returns those that s was made with.
func (s *Set) Options() Options { return s.options }

// Name returns the name that the statements of a test's set bear.
func (s *Set) Name() string { return s.name }

// Bypassed reports whether SharedURL has given an address whose statements do not pass the relay.
func (s *Set) Bypassed() bool { return s.bypassed.Load() }

// Relay returns where to listen to the statements of all the database's sets, or nil if the engine has no relay.
func (s *Set) Relay() *relay.Relay {
	if s.access != nil {
		return s.access.Relay()
	}
	if local, ok := s.db.(reuse.InProcess); ok {
		return local.Relay()
	}
	return nil
}

// Access returns the way to the database's server, or nil if it has none.
func (s *Set) Access() reuse.Access { return s.access }

// OpenDB returns a new pool.
func (s *Set) OpenDB(ctx context.Context) (*sql.DB, error) {
	pool, err := s.openPool(ctx)
	if err == nil && s.access != nil {
		pool.SetMaxOpenConns(s.options.Connections)
		pool.SetMaxIdleConns(s.options.Connections)
	}
	return pool, err
}

func (s *Set) openPool(ctx context.Context) (*sql.DB, error) {
	if s.entrance != nil {
		return s.openInProcess(ctx)
	}
	if s.options.Driver != "" {
		url, err := s.LocalURL(ctx)
		if err != nil {
			return nil, err
		}
		return sql.Open(s.options.Driver, url)
	}
	if s.access != nil {
		connector, err := s.access.Connector()
		if err != nil {
			return nil, err
		}
		return sql.OpenDB(connector), nil
	}
	pooler, ok := s.db.(engine.Pooler)
	if !ok {
		return nil, errors.New("this engine cannot give Go code a *sql.DB")
	}
	if s.options.Role != "" {
		return nil, fmt.Errorf("%s has no roles", s.options.Engine)
	}
	return pooler.Pool(ctx)
}

// LocalURL returns what a driver on this machine opens the database by.
func (s *Set) LocalURL(ctx context.Context) (string, error) {
	if s.access != nil {
		return s.access.Address()
	}
	if addressable, ok := s.db.(engine.Addressable); ok {
		return addressable.Address(ctx, s.options.Role)
	}
	return "", fmt.Errorf("a database of %s has no address; postgres, mysql and sqlite have", s.options.Engine)
}

// SharedURL is LocalURL for code that may pass it on to another host.
func (s *Set) SharedURL(ctx context.Context) (string, error) {
	if s.access == nil {
		s.bypassed.Store(true)
		return s.LocalURL(ctx)
	}
	address, direct, err := s.access.SharedAddress()
	s.bypassed.Store(direct)
	return address, err
}

// Close cuts the connections that were made through the relay.
func (s *Set) Close() {
	if s.access != nil {
		s.access.Close()
	}
	if s.entrance != nil {
		// Only a server's connection can be in doubt.
		_ = s.entrance.Close()
	}
}

// CheckDriver returns an error unless name is "" or that of a driver.
func CheckDriver(name string) error {
	if name == "" || slices.Contains(sql.Drivers(), name) {
		return nil
	}
	return fmt.Errorf("no database/sql driver is registered as %q; import its package in a test file%s", name, source.Suggest(name, sql.Drivers()))
}
