package server

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestPausedTestsThatPollHoldOnlyWhatTheyUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newFakeServer(100).process(t)
		polling, stop := context.WithCancel(t.Context())
		var tests sync.WaitGroup
		defer tests.Wait()
		defer stop()
		began := time.Now()
		defer time.AfterFunc(time.Minute, stop).Stop()
		for range 60 {
			g := mustStart(t, e)
			conns := g.hold(t, "", 1)
			tests.Go(func() {
				for polling.Err() == nil {
					assert.NoError(t, g.Read(polling, "SELECT 1"))
					conns[0].work(100 * time.Millisecond)
				}
				g.end(t, conns...)
			})
		}
		assert.Less(t, time.Since(began), 10*time.Second)
	})
}

func TestAPackageWithALongQueueLetsAnotherIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(16)
		busy := f.process(t)
		var tests sync.WaitGroup
		defer tests.Wait()
		for range 600 {
			tests.Go(func() {
				if g, err := startGoTest(busy); assert.NoError(t, err) {
					conns := g.hold(t, "", 1)
					conns[0].work(100 * time.Millisecond)
					g.end(t, conns...)
				}
			})
		}
		time.Sleep(time.Second)
		began := time.Now()
		g := mustStart(t, f.process(t))
		assert.Less(t, time.Since(began), tellAfter)
		g.end(t)
	})
}
