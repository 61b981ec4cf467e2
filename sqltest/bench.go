package sqltest

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

// A Bench is one round of a case's benchmark, as "sqltestgen -bench" writes it.
// Each goroutine has a database of its own, and checks every result.
type Bench struct {
	b    *testing.B
	c    *model.Case
	idle chan *executor.Repeater

	mu    sync.Mutex
	total executor.Timing
	err   error
}

// Bench prepares the databases for the case called name, and then starts b's timer.
func (g *Group) Bench(b *testing.B, name string) *Bench {
	n := g.child(b, name, true)
	// b.RunParallel starts this many goroutines.
	workers := runtime.GOMAXPROCS(0)
	if n.Case.IsLoad() {
		// A load says itself how many clients run at once. The other goroutines wait for this one's repeater, and find no work left.
		workers = 1
	}
	bench := &Bench{b: b, c: n.Case, idle: make(chan *executor.Repeater, workers)}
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
		total executor.Timing
		err   error
	)
	for pb.Next() {
		if err == nil {
			err = repeater.Next(context.Background(), &total)
		}
	}
	err = errors.Join(err, repeater.Close())
	bench.idle <- repeater
	bench.mu.Lock()
	defer bench.mu.Unlock()
	bench.total.Add(total)
	bench.err = cmp.Or(bench.err, err)
}

// Report adds the queries per second, and the latency of the case's steps, to b's result.
// It fails b if they miss the case's @rate or @p99.
func (bench *Bench) Report() {
	b, all := bench.b, bench.total.Latencies
	b.StopTimer()
	if bench.err != nil {
		fatalf(b, "%v", bench.err)
	}
	slices.Sort(all)
	var total time.Duration
	for _, took := range all {
		total += took
	}
	percentile := func(percent int) time.Duration { return all[(len(all)*percent+99)/100-1] }
	rate := float64(len(all)*len(bench.c.Steps)*max(bench.c.Concurrent, 1)) / b.Elapsed().Seconds()
	if bench.c.IsLoad() {
		// Making each run's database is no part of the load.
		rate = float64(len(all)) / bench.total.Load.Seconds()
	}
	b.ReportMetric(rate, "queries/s")
	b.ReportMetric(float64(total)/float64(len(all)), "mean-ns")
	for unit, percent := range map[string]int{"p50-ns": 50, "p95-ns": 95, "p99-ns": 99} {
		b.ReportMetric(float64(percentile(percent)), unit)
	}
	checkGoals(b, bench.c.Goals, rate, percentile(99))
}
