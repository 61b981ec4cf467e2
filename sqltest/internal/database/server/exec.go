package server

import (
	"context"
	"fmt"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
)

const (
	// An interrupt that arrives before its statement is lost, so it is repeated.
	interruptEvery = 200 * time.Millisecond
	// abortAfter is when a connection that does not heed interrupts is cut.
	abortAfter = 3 * time.Second
	// drainFor is how long unwanted rows are read and dropped before the statement is interrupted.
	drainFor = 100 * time.Millisecond
)

// exec runs one statement of a test, and interrupts it when ctx ends or out refuses a row.
func (s *session) exec(ctx context.Context, c Conn, statement Statement, out engine.Rows) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	running, cancel := context.WithCancel(ctx)
	defer cancel()
	finished, interrupted := make(chan struct{}), make(chan struct{})
	stop := context.AfterFunc(running, func() {
		defer close(interrupted)
		s.interrupt(c, finished)
	})
	sink := guard{out: out, cancel: cancel}
	err := c.Exec(statement, &sink)
	close(finished)
	if sink.timer != nil {
		sink.timer.Stop()
	}
	if !stop() {
		<-interrupted
		// Whatever the statement gave, it was cut short: an interrupted SLEEP gives a row.
		err = context.Cause(ctx)
	} else if err != nil && !rejection.Is(err) {
		err = fmt.Errorf("the %s server could not run the SQL: %w", s.engine.Name, err)
	}
	if sink.err != nil {
		return sink.err
	}
	return err
}

func (s *session) interrupt(c Conn, finished <-chan struct{}) {
	ctx, cancel := context.WithTimeout(context.Background(), abortAfter)
	defer cancel()
	defer context.AfterFunc(ctx, c.Abort)()
	control := func(f func(Conn) error) error {
		select {
		case s.controlTurn <- struct{}{}:
			return s.useControl(pingLimit, f)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for {
		_ = s.driver.Interrupt(ctx, c, control)
		select {
		case <-finished:
			return
		case <-time.After(interruptEvery):
		}
	}
}

// A guard passes rows on until the first error.
type guard struct {
	out    engine.Rows
	cancel func()
	err    error
	timer  *time.Timer
}

func (g *guard) Columns(names []string) {
	if g.err == nil {
		g.out.Columns(names)
	}
}

func (g *guard) Row(values []engine.Value) {
	if g.err != nil {
		return
	}
	g.err = g.out.Row(values)
	if g.err != nil {
		g.timer = time.AfterFunc(drainFor, g.cancel)
	}
}
