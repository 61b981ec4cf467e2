// Package poolwait tells a test that it waits for a connection beyond its pool's
// size. Both kinds of pool wait in silence, and for ever if the test holds the rest.
package poolwait

import (
	"database/sql"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"
)

// A Pool is what [Watch] needs of one.
type Pool interface {
	// Look is called from one goroutine at a time.
	Look() State
	// Abort ends the waits.
	Abort()
}

// State is a pool at one moment.
type State struct {
	Size int
	// Waiting says that a caller waits now, and Waited that one ever has.
	Waiting, Waited bool
	// Progress changes whenever a wait ends.
	Progress int64
}

const (
	lookEvery = 100 * time.Millisecond
	// warnAfter comes before the limit, since go test -timeout may come first.
	warnAfter = 2 * time.Second
)

type watcher struct {
	t     testing.TB
	pool  Pool
	limit time.Duration

	mu    sync.Mutex
	timer *time.Timer
	last  State
	// since is when the pool was last seen to move.
	since                  time.Time
	warned, aborted, ended bool
}

// Watch follows pool until t ends. It fails t if a caller waits for limit while no other is served.
func Watch(t testing.TB, pool Pool, limit time.Duration) {
	w := &watcher{t: t, pool: pool, limit: limit, since: time.Now()}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(lookEvery, w.look)
	t.Cleanup(w.end)
}

func advice(size int) string {
	return fmt.Sprintf("all %d of its pool were in use; close the rows and transactions that hold them, or raise Config.Connections", size)
}

func (w *watcher) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ended {
		return
	}
	now := w.pool.Look()
	if !now.Waiting || now.Progress != w.last.Progress {
		w.since = time.Now()
	}
	w.last = now
	switch waited := time.Since(w.since); {
	case now.Waiting && waited >= w.limit:
		w.aborted = true
		w.t.Errorf("error: the test waited %v (SQLTEST_TIMEOUT) for a connection, since %s", w.limit, advice(now.Size))
		go w.pool.Abort()
		return
	case waited >= warnAfter && !w.warned:
		// What a test has logged is lost if the binary times out.
		w.warned = true
		fmt.Fprintf(os.Stderr, "sqltest: %s waits for a connection, since %s\n", w.t.Name(), advice(now.Size))
	}
	w.timer.Reset(lookEvery)
}

func (w *watcher) end() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ended = true
	w.timer.Stop()
	if w.aborted || !w.t.Failed() {
		return
	}
	// The test may have given up at a deadline of its own.
	if now := w.pool.Look(); now.Waited {
		w.t.Logf("note: the test had to wait for a connection, since %s", advice(now.Size))
	}
}

// OfDB returns db as a Pool.
func OfDB(db *sql.DB) Pool { return &sqlPool{db: db} }

type sqlPool struct {
	db      *sql.DB
	last    sql.DBStats
	waiting bool
}

// Look has to infer: database/sql counts a wait when it begins, and adds its time when it ends.
func (p *sqlPool) Look() State {
	now := p.db.Stats()
	noneEnded := now.WaitDuration == p.last.WaitDuration
	p.waiting, p.last = noneEnded && (p.waiting || now.WaitCount > p.last.WaitCount), now
	return State{Size: now.MaxOpenConnections, Waiting: p.waiting, Waited: now.WaitCount > 0, Progress: int64(now.WaitDuration)}
}

func (p *sqlPool) Abort() { _ = p.db.Close() }
