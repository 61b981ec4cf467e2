package server

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// These tests run on synctest's clock, so their waits take no time, and a deadlock fails at once or by stallLimit.

// A goTest stands for a hand-written test and its relay.
type goTest struct {
	*testPool
	server *fakeServer
	access reuse.Access
}

func startGoTest(e *Engine) (*goTest, error) {
	db, err := e.Open(context.Background(), engine.Spec{Connections: 4, Script: []string{}})
	if err != nil {
		return nil, err
	}
	d := db.(*database)
	access := d.TestAccess("test", "")
	return &goTest{d.goCode.test, d.session.driver.(*fakeServer), access}, nil
}

func mustStart(t *testing.T, e *Engine) *goTest {
	t.Helper()
	g, err := startGoTest(e)
	require.NoError(t, err)
	return g
}

func (g *goTest) connect(key string) (*fakeConn, error) {
	c, err := g.Get(context.Background(), relay.Want{Key: key, Dial: func(ctx context.Context) (relay.Conn, error) {
		return g.server.Dial(ctx, Target{Database: g.clone.name})
	}})
	conn, _ := c.(*fakeConn)
	return conn, err
}

// hold returns n connections.
func (g *goTest) hold(t *testing.T, key string, n int) (conns []*fakeConn) {
	t.Helper()
	for range n {
		if c, err := g.connect(key); assert.NoError(t, err) {
			conns = append(conns, c)
		}
	}
	return conns
}

// end gives conns back, and ends the test.
func (g *goTest) end(t *testing.T, conns ...*fakeConn) engine.Path {
	t.Helper()
	for _, c := range conns {
		g.Put(c, true)
	}
	assert.NoError(t, g.database.Close())
	return g.database.Path()
}

func TestPausedTestsHoldNoSlots(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(100)
		e := f.process(t)
		var paused []*goTest
		for range 500 {
			g := mustStart(t, e)
			g.Put(g.hold(t, "", 1)[0], true)
			paused = append(paused, g)
		}
		var tests sync.WaitGroup
		for _, g := range paused {
			tests.Go(func() {
				conns := g.hold(t, "", 4)
				time.Sleep(10 * time.Millisecond)
				g.end(t, conns...)
			})
		}
		tests.Wait()
		assert.Zero(t, f.count(&f.refusals))
	})
}

// Each holds a connection for long enough to lose its other slots, and then needs them after all.
func TestSlowTestsDoNotDeadlockOverTheLastSlots(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(40)
		processes := []*Engine{f.process(t), f.process(t), f.process(t)}
		var tests sync.WaitGroup
		for i := range 120 {
			tests.Go(func() {
				g, err := startGoTest(processes[i%len(processes)])
				if !assert.NoError(t, err) {
					return
				}
				conns := g.hold(t, "", 1)
				conns[0].work(2 * time.Second)
				g.end(t, append(conns, g.hold(t, "", 3)...)...)
			})
		}
		tests.Wait()
		assert.Zero(t, f.count(&f.refusals))
	})
}

func TestPausedTestsMakeRoomForAnotherPackage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(16)
		one, other := f.process(t), f.process(t)
		first, second := mustStart(t, one), mustStart(t, one)
		time.Sleep(time.Minute)
		assert.Equal(t, 1, f.connectionsTo(first.clone.name), "nobody has needed it")

		began := time.Now()
		mustStart(t, other).end(t)
		assert.Less(t, time.Since(began), 2*time.Second)
		assert.Zero(t, f.connectionsTo(first.clone.name))
		first.end(t, first.hold(t, "", 4)...)
		second.end(t)
	})
}

func TestAWaitThatCannotEndFails(t *testing.T) {
	for name, samePackage := range map[string]bool{"2 tests of this package hold 8": true, "other packages hold them": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFakeServer(16)
				e := f.process(t)
				for range 2 {
					g := mustStart(t, e)
					defer g.end(t, g.hold(t, "", 4)...)
				}
				if !samePackage {
					e = f.process(t)
				}
				began := time.Now()
				// The verdict holds for those that follow.
				for range 5 {
					_, err := startGoTest(e)
					require.ErrorContains(t, err, name)
					require.ErrorContains(t, err, "raise the server's max_connections")
				}
				assert.WithinRange(t, time.Now(), began.Add(stallLimit), began.Add(10*time.Second))
			})
		})
	}
}

func TestAWaitForTestsThatWorkGoesOn(t *testing.T) {
	for name, processes := range map[string]int{"in this package": 1, "in another": 2} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFakeServer(16)
				e := f.process(t)
				var tests sync.WaitGroup
				for range 2 {
					g := mustStart(t, e)
					conns := g.hold(t, "", 4)
					tests.Go(func() {
						conns[0].work(time.Minute)
						g.end(t, conns...)
					})
				}
				if processes > 1 {
					e = f.process(t)
				}
				mustStart(t, e).end(t)
				tests.Wait()
			})
		})
	}
}

func TestWorkElsewhereDoesNotHideAPackagesOwnLimit(t *testing.T) {
	t.Setenv("SQLTEST_MAX_CONNECTIONS", "5")
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(100)
		e := f.process(t)
		idle, busy := mustStart(t, e), mustStart(t, f.process(t))
		defer idle.end(t, idle.hold(t, "", 1)...)
		var other sync.WaitGroup
		defer other.Wait()
		other.Go(func() {
			conns := busy.hold(t, "", 1)
			conns[0].work(time.Minute)
			busy.end(t, conns...)
		})
		began := time.Now()
		_, err := startGoTest(e)
		require.ErrorContains(t, err, "tests may have 5")
		assert.Less(t, time.Since(began), 10*time.Second)
	})
}

func TestAnApplicationsPoolMayGrowUntilTheServerIsFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(16)
		g := mustStart(t, f.process(t))
		defer g.end(t, g.hold(t, "", 15)...)
		began := time.Now()
		_, err := g.connect("")
		require.ErrorIs(t, err, errFakeFull)
		require.ErrorContains(t, err, "the server is full, and no test has run anything")
		assert.Less(t, time.Since(began), 10*time.Second)
	})
}

func TestConnectionsStayWarmForGoTestsOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFakeServer(100)
		e := f.process(t)
		use := func() {
			g := mustStart(t, e)
			assert.Equal(t, reuse.Reused, g.end(t, append(g.hold(t, "", 2), g.hold(t, "as a role", 2)...)...).Way)
		}
		for range 10 {
			use()
		}
		assert.Equal(t, 4, f.count(&f.dials))

		db, err := e.Open(t.Context(), engine.Spec{Connections: 4, Script: []string{}})
		require.NoError(t, err)
		require.NoError(t, db.Run(t.Context(), engine.Query{SQL: "SELECT 1"}, engine.Discard))
		assert.Equal(t, 1, f.connectionsTo(NameOf(db)))
		require.NoError(t, db.Close())

		use()
		time.Sleep(time.Second)
		assert.Zero(t, db.(*database).session.slots.inUse(), "each slot has come back")
	})
}

func TestWhatGoCodeSendsCanEndACopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newFakeServer(100).process(t)
		send := func(sql string) (engine.Path, string) {
			g := mustStart(t, e)
			require.NoError(t, g.Read(t.Context(), sql))
			return g.end(t), g.database.Warning()
		}
		path, warning := send("EXPLAIN SELECT 1")
		assert.Equal(t, cloned(reasonHistory), path)
		assert.Empty(t, warning, "the copy was new")

		path, _ = send("SELECT 1")
		assert.Equal(t, reuse.Reused, path.Way)
		_, warning = send("EXPLAIN SELECT 1")
		assert.Contains(t, warning, "SQLTEST_FRESH=1")

		path, _ = send("CHECKPOINT")
		assert.Equal(t, cloned(reasonUnknownKind), path)
	})
}

func TestAServerOnAnotherHostGivesItsOwnAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := mustStart(t, newFakeServer(100).process(t))
		address, _, err := g.access.SharedAddress()
		require.NoError(t, err)
		assert.Equal(t, "far-away/"+g.clone.name, address)
		assert.Equal(t, cloned(reasonDirect), g.end(t))
	})
}

func TestWantsDirectURL(t *testing.T) {
	for choice, want := range map[string][2]bool{"": {true, false}, "server": {true, true}, "relay": {false, false}} {
		t.Setenv("SQLTEST_URL_VIA", choice)
		remote, _ := wantsDirectURL(false)
		local, err := wantsDirectURL(true)
		require.NoError(t, err)
		assert.Equal(t, want, [2]bool{remote, local}, choice)
	}
	t.Setenv("SQLTEST_URL_VIA", "postgres://user:secret@host")
	_, err := wantsDirectURL(true)
	require.ErrorContains(t, err, "relay or server")
	assert.NotContains(t, err.Error(), "secret")
}

func TestGoTestsTakeTurnsWithNamedLocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newFakeServer(100).process(t)
		a, b := mustStart(t, e), mustStart(t, e)
		defer a.end(t)
		defer b.end(t)
		timeOf := func(g *goTest, sql string) time.Duration {
			began := time.Now()
			require.NoError(t, g.Read(t.Context(), sql))
			return time.Since(began)
		}
		assert.Zero(t, timeOf(a, "SELECT GET_LOCK('x', 0)"))
		time.AfterFunc(2*time.Second, func() { timeOf(a, "DO RELEASE_LOCK('x')") })
		assert.InDelta(t, 2.5, timeOf(b, "SELECT GET_LOCK('x', 0)").Seconds(), 0.5, "a's turn ends with its lock")
		assert.LessOrEqual(t, timeOf(a, "SELECT GET_LOCK('y', 0)"), namedLockPatience, "b has paused with its lock")
	})
}
