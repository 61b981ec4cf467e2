package sqltest

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/exec"
)

// A Bench is one round of a case's benchmark, as "sqltestgen -bench" writes it.
// Each goroutine has a database of its own, and checks every result.
type Bench struct {
	b     *testing.B
	steps int
	idle  chan *exec.Repeater

	mu        sync.Mutex
	latencies []time.Duration
	err       error
}

// Bench prepares the databases for the case called name, and then starts b's timer.
func (g *Group) Bench(b *testing.B, name string) *Bench {
	n := g.child(b, name, true)
	// b.RunParallel starts this many goroutines.
	workers := runtime.GOMAXPROCS(0)
	bench := &Bench{b: b, steps: len(n.Case.Steps) * max(n.Case.Concurrent, 1), idle: make(chan *exec.Repeater, workers)}
	for range workers {
		repeater, out := g.file.Repeat(n)
		if repeater == nil {
			report(b, out)
			b.FailNow()
		}
		b.Cleanup(func() {
			if err := repeater.Close(); err != nil {
				failf(b, "%v", err)
			}
		})
		// Others would wait for ever for the connections of a server that has few.
		if len(bench.idle) < maxPrepared {
			if err := repeater.Prepare(context.Background()); err != nil {
				fatalf(b, "%v", err)
			}
		}
		bench.idle <- repeater
	}
	b.ResetTimer()
	return bench
}

const maxPrepared = 4

// Work is the body for b.RunParallel.
func (bench *Bench) Work(pb *testing.PB) {
	repeater := <-bench.idle
	var (
		latencies []time.Duration
		err       error
	)
	for pb.Next() {
		if err == nil {
			var took time.Duration
			took, err = repeater.Next(context.Background())
			latencies = append(latencies, took)
		}
	}
	err = errors.Join(err, repeater.Close())
	bench.idle <- repeater
	bench.mu.Lock()
	defer bench.mu.Unlock()
	if bench.latencies = append(bench.latencies, latencies...); bench.err == nil {
		bench.err = err
	}
}

// Report adds the queries per second, and the latency of the case's steps, to b's result.
func (bench *Bench) Report() {
	b, all := bench.b, bench.latencies
	b.StopTimer()
	if bench.err != nil {
		fatalf(b, "%v", bench.err)
	}
	slices.Sort(all)
	var total time.Duration
	for _, took := range all {
		total += took
	}
	b.ReportMetric(float64(len(all)*bench.steps)/b.Elapsed().Seconds(), "queries/s")
	b.ReportMetric(float64(total)/float64(len(all)), "mean-ns")
	for unit, percent := range map[string]int{"p50-ns": 50, "p95-ns": 95, "p99-ns": 99} {
		b.ReportMetric(float64(all[(len(all)*percent+99)/100-1]), unit)
	}
}
