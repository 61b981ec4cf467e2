package server

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// An Engine implements [engine.Engine] and [engine.Idler].
type Engine struct {
	// Name is as in "@database :name:".
	Name string
	Is   engine.Traits
	// QuickDial says that to connect costs far less than to make a database.
	QuickDial bool
	// Locate returns the server at url, or, for "", one that it starts.
	Locate func(ctx context.Context, url string) (Source, error)

	sessions     sync.Map // settings → *session
	descriptions sync.Map // URL → string
}

// settings are what the environment says. Each distinct value has a session.
type settings struct {
	url                        string
	maxConnections, maxWaiters int
}

const defaultMaxWaiters = 1000

func (e *Engine) variable(suffix string) string {
	return "SQLTEST_" + strings.ToUpper(e.Name) + "_" + suffix
}

func (e *Engine) settings(spec engine.Spec) (settings, error) {
	s := settings{url: os.Getenv(e.variable("URL"))}
	if s.url == "" {
		s.url = spec.URL
	}
	var connectionsErr, waitersErr error
	s.maxConnections, connectionsErr = count("SQLTEST_MAX_CONNECTIONS", maxSlots)
	s.maxWaiters, waitersErr = count("SQLTEST_MAX_WAITERS", defaultMaxWaiters)
	return s, errors.Join(connectionsErr, waitersErr)
}

func count(variable string, otherwise int) (int, error) {
	text := os.Getenv(variable)
	if text == "" {
		return otherwise, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%s is %q: give a whole number of 1 or more", variable, text)
	}
	return n, nil
}

// Traits implements [engine.Engine].
func (e *Engine) Traits() engine.Traits { return e.Is }

// Open implements [engine.Engine].
func (e *Engine) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	if spec.Path != "" {
		return nil, fmt.Errorf("%s cannot open the database file %s: use @database :%[1]s: with @migrations or a setup", e.Name, spec.Path)
	}
	set, err := e.settings(spec)
	if err != nil {
		return nil, err
	}
	s, err := e.enter(ctx, set)
	if err != nil {
		return nil, err
	}
	d, err := s.open(ctx, spec)
	if err != nil {
		s.users.Add(-1)
		return nil, err
	}
	return d, nil
}

// enter returns the live session for set, with the caller counted among its users.
func (e *Engine) enter(ctx context.Context, set settings) (*session, error) {
	for arrived := time.Now(); ; {
		entry, found := e.sessions.Load(set)
		if !found {
			entry, found = e.sessions.LoadOrStore(set, newSession(e, set))
		}
		s := entry.(*session)
		// A new session counts its maker from the start.
		counted := !found || s.users.Add(1) > 0
		if !found {
			go s.run()
		}
		if err := wait(ctx, s.started); err != nil {
			s.users.Add(-1)
			return nil, fmt.Errorf("waiting for the %s server: %w", e.Name, err)
		}
		if counted && s.life.Err() == nil {
			return s, nil
		}
		s.users.Add(-1)
		if s.failure != nil && (!found || arrived.Before(s.retryAt)) {
			return nil, s.failure
		}
		e.sessions.CompareAndDelete(set, s)
	}
}

// Idle implements [engine.Idler].
func (e *Engine) Idle() error {
	var errs []error
	for set, entry := range e.sessions.Range {
		// A test may have begun meanwhile. Idle is called again when it ends.
		if s := entry.(*session); s.users.CompareAndSwap(0, closed) {
			errs = append(errs, s.close())
			if s.failure == nil {
				e.sessions.CompareAndDelete(set, s)
			}
		}
	}
	return errors.Join(errs...)
}

func wait(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
