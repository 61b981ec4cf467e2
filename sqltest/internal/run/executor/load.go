package executor

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"
)

// A Timing is what a benchmark learns from the runs of a case.
type Timing struct {
	// Latencies has one entry for each run of a test, and one for each query of a load's clients.
	Latencies []time.Duration
	// Load is how long a load's clients ran.
	Load time.Duration
}

// Add adds the figures of other runs.
func (t *Timing) Add(other Timing) {
	t.Latencies = append(t.Latencies, other.Latencies...)
	t.Load += other.Load
}

// A client is one connection of a load.
type client struct {
	*actor
	times     int
	latencies []time.Duration
}

// load runs a load's clients at once, and then its final steps.
func (s *stage) load(ctx context.Context) {
	names := make([]string, s.node.Case.Connections())
	for i := range names {
		names[i] = strconv.Itoa(i + 1)
	}
	s.withActors(ctx, names, s.runClients)
	s.finally(ctx)
}

func (s *stage) runClients(ctx context.Context, actors []*actor) {
	var clients []*client
	for i, group := range s.node.Case.Mix.Clients {
		for range group.Count {
			a := actors[len(clients)]
			// With a judge of its own, each goroutine has its own faults.
			a.judge, a.step = &s.file.newRun(s.node).judge, s.node.Case.Steps[i]
			clients = append(clients, &client{actor: a, times: group.Times})
		}
	}
	ctx, cancel := s.file.settings.clock(ctx, s.limit)
	defer cancel()
	var (
		running sync.WaitGroup
		failing sync.Once
	)
	gate := make(chan struct{})
	for _, c := range clients {
		running.Go(func() {
			<-gate
			if c.work(ctx) {
				return
			}
			// The others may wait for this client's locks, so they are interrupted. What they then say is only an echo.
			failing.Do(func() {
				s.fail(c.judge.Faults...)
				cancel()
			})
		})
	}
	start := time.Now()
	close(gate)
	running.Wait()
	if s.timing != nil {
		s.timing.Load += time.Since(start)
		for _, c := range clients {
			s.timing.Latencies = append(s.timing.Latencies, c.latencies...)
		}
	}
}

// work runs the client's step as often as it should, and reports whether every run passed.
func (c *client) work(ctx context.Context) bool {
	for round := 1; round <= c.times; round++ {
		start := time.Now()
		c.send(ctx)
		c.latencies = append(c.latencies, time.Since(start))
		if c.allowed() == nil {
			c.collect(c.step)
		} else if _, err := c.rollBack(ctx); err != nil {
			c.judge.fail(brokenStep(c.step, err))
		}
		if len(c.judge.Faults) > 0 {
			c.judge.Faults[0].Summary += fmt.Sprintf("; that was its run %d of %d", round, c.times)
			return false
		}
	}
	return true
}
