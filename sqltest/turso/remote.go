package turso

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/child"
)

// workers are those that have no case at the moment.
type workers struct {
	mu   sync.Mutex
	idle []*worker
}

type worker struct {
	process  *child.Process
	requests *gob.Encoder
	replies  *gob.Decoder
	// gone says why it can no longer be used.
	gone error
}

func (p *workers) open(ctx context.Context, opts options) (engine.Conn, error) {
	w, err := p.take(ctx)
	if err != nil {
		return nil, fmt.Errorf("cannot start a process for Turso: %w", err)
	}
	if err := w.call(ctx, request{Verb: openVerb, Options: opts}, nil); err != nil {
		p.put(w)
		return nil, err
	}
	return &remote{pool: p, worker: w}, nil
}

func (p *workers) take(ctx context.Context) (*worker, error) {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		defer p.mu.Unlock()
		w := p.idle[last]
		p.idle = p.idle[:last]
		return w, nil
	}
	p.mu.Unlock()
	return startWorker(ctx)
}

func (p *workers) put(w *worker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w.gone == nil {
		p.idle = append(p.idle, w)
	}
}

func (p *workers) dismiss() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, w := range p.idle {
		w.process.Kill()
	}
	p.idle = nil
}

func startWorker(ctx context.Context) (*worker, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	process, err := child.Start(exec.Command(self, workerFlag)) //nolint:noctx // it outlives the call
	if err != nil {
		return nil, err
	}
	stop := process.Watch(ctx)
	for line := ""; err == nil && !strings.HasSuffix(line, greeting); {
		line, err = process.Out.ReadString('\n')
	}
	if !stop() {
		return nil, context.Cause(ctx)
	}
	if err != nil {
		return nil, process.Lost()
	}
	return &worker{process: process, requests: gob.NewEncoder(process.In), replies: gob.NewDecoder(process.Out)}, nil
}

var goReport = regexp.MustCompile(`(?s)\n(?:SIGABRT: |PC=0x).*`)

func (w *worker) call(ctx context.Context, r request, out engine.Rows) error {
	if w.gone != nil {
		return w.gone
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	stop := w.process.Watch(ctx)
	answered, err := w.converse(r, out)
	switch {
	case !stop():
		w.process.Kill()
		w.gone = errAbandoned
		return context.Cause(ctx)
	case !answered:
		// Go's part of the report says nothing about native code.
		report := goReport.ReplaceAllString(w.process.Lost().Error(), "")
		w.gone = errors.New("Turso crashed: " + report)
		return w.gone
	}
	return err
}

func (w *worker) converse(r request, out engine.Rows) (answered bool, err error) {
	if w.requests.Encode(r) != nil {
		return false, nil
	}
	for {
		var got reply
		if w.replies.Decode(&got) != nil {
			return false, nil
		}
		switch err := deliver(got.Items, out); {
		case got.Partial && err == nil:
		case got.Partial:
			// Even closing the statement would run it to its end.
			w.process.Kill()
			w.gone = errAbandoned
			return true, err
		case err != nil || !got.Failed:
			return true, err
		case got.Rejection != nil:
			return true, got.Rejection
		default:
			return true, errors.New(got.Message)
		}
	}
}

func deliver(items []item, out engine.Rows) error {
	for _, it := range items {
		if it.Columns != nil {
			out.Columns(it.Columns)
		} else if err := out.Row(it.Row); err != nil {
			return err
		}
	}
	return nil
}

// remote is a connection in a worker.
type remote struct {
	pool   *workers
	worker *worker
}

func (r *remote) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	return r.worker.call(ctx, request{Verb: runVerb, Query: q}, out)
}

func (r *remote) Close() error {
	w := r.worker
	if w.gone != nil {
		return nil // Run has reported it
	}
	r.worker = &worker{gone: errors.New("the connection is closed")}
	ctx, cancel := context.WithTimeoutCause(context.Background(), closeTimeout, errors.New("closing the Turso database hung"))
	defer cancel()
	defer r.pool.put(w)
	return w.call(ctx, request{Verb: closeVerb}, nil)
}

const closeTimeout = time.Minute
