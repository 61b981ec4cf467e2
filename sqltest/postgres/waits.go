package postgres

import (
	"context"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/poolwait"
)

// waits is a pool's tracer, and shows it as a [poolwait.Pool].
type waits struct {
	pool *pgxpool.Pool

	mu sync.Mutex
	// pending holds what cancels each acquisition, by its context.
	pending         map[context.Context]context.CancelFunc
	ended           int64
	waited, aborted bool
}

func (w *waits) isFull() bool {
	stat := w.pool.Stat()
	return stat.AcquiredConns() == stat.MaxConns()
}

func (w *waits) TraceAcquireStart(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireStartData) context.Context {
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

func (w *waits) TraceAcquireEnd(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireEndData) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if cancel := w.pending[ctx]; cancel != nil {
		cancel()
	}
	delete(w.pending, ctx)
	w.ended++
}

// pgx takes a tracer of acquisitions only as one of queries.

func (*waits) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}

func (*waits) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func (w *waits) Look() poolwait.State {
	full := w.isFull()
	w.mu.Lock()
	defer w.mu.Unlock()
	waiting := full && len(w.pending) > 0
	w.waited = w.waited || waiting
	return poolwait.State{Size: int(w.pool.Stat().MaxConns()), Waiting: waiting, Waited: w.waited, Progress: w.ended}
}

// Abort also ends the acquisitions to come, which would wait again.
func (w *waits) Abort() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.aborted = true
	for _, cancel := range w.pending {
		cancel()
	}
}
