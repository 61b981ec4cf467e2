package turso

import (
	"context"
	"errors"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// local is a connection in this process. A query that outlasts its context is
// left behind on its goroutine, which closes the connection if it ever ends.
type local struct {
	conn      *conn
	abandoned bool
}

var errAbandoned = errors.New("the connection was given up, since Turso cannot interrupt a query")

func openLocal(opts options) (engine.Conn, error) {
	c, err := dial(opts)
	if err != nil {
		return nil, err
	}
	return &local{conn: c}, nil
}

func (l *local) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if l.abandoned {
		return errAbandoned
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	// Closing a statement runs it to its end, so one whose rows are refused is left behind too.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	rows := &detachable{out: out, refused: cancel}
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = l.conn.run(ctx, q, rows)
	}()
	select {
	case <-done:
		return err
	case <-ctx.Done():
	}
	rows.detach()
	l.abandoned = true
	go func() {
		<-done
		_ = l.conn.raw.Close()
	}()
	return context.Cause(ctx)
}

func (l *local) Close() error {
	if l.abandoned {
		return nil
	}
	return l.conn.raw.Close()
}

// detachable passes rows on until Run has returned.
type detachable struct {
	mu      sync.Mutex
	out     engine.Rows
	refused func(error)
}

func (d *detachable) detach() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.out = nil
}

func (d *detachable) Columns(names []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.out != nil {
		d.out.Columns(names)
	}
}

func (d *detachable) Row(values []engine.Value) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.out == nil {
		return errAbandoned
	}
	err := d.out.Row(values)
	if err != nil {
		d.refused(err)
	}
	return err
}
