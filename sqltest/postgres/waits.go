package postgres

import (
	"context"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/poolwait"
)

// A watchedPool is a pgx pool with its tracer. It implements [gotest.Pool].
type watchedPool struct {
	pool *pgxpool.Pool

	mu sync.Mutex
	// pending holds what cancels each acquisition, by its context.
	pending         map[context.Context]context.CancelFunc
	ended           int64
	waited, aborted bool
}

func (w *watchedPool) isFull() bool {
	stat := w.pool.Stat()
	return stat.AcquiredConns() == stat.MaxConns()
}

func (w *watchedPool) TraceAcquireStart(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireStartData) context.Context {
	ctx, cancel := context.WithCancel(ctx)
	full := w.isFull()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.pending[ctx], w.waited = cancel, w.waited || full
	if w.aborted {
		cancel()
	}
	return ctx
}

func (w *watchedPool) TraceAcquireEnd(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireEndData) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if cancel := w.pending[ctx]; cancel != nil {
		cancel()
	}
	delete(w.pending, ctx)
	w.ended++
}

// pgx takes a tracer of acquisitions only as one of queries.

func (*watchedPool) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}

func (*watchedPool) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func (w *watchedPool) Look() poolwait.State {
	full := w.isFull()
	w.mu.Lock()
	defer w.mu.Unlock()
	waiting := full && len(w.pending) > 0
	w.waited = w.waited || waiting
	return poolwait.State{Size: int(w.pool.Stat().MaxConns()), Waiting: waiting, Waited: w.waited, Progress: w.ended}
}

// Abort also ends the acquisitions to come, which would wait again.
func (w *watchedPool) Abort() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.aborted = true
	for _, cancel := range w.pending {
		cancel()
	}
}

func (w *watchedPool) Close() {
	// Close waits for every connection to be released, which for a leaked one is for ever.
	if w.pool.Stat().AcquiredConns() == 0 {
		w.pool.Close()
	} else {
		go w.pool.Close()
	}
}
