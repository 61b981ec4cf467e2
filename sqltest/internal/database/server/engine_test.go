//go:build integration

package server_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = time.Minute

func idle(t *testing.T, e engine.Engine) {
	t.Helper()
	require.NoError(t, e.(engine.Idler).Idle())
}

func TestConformance(t *testing.T) { onBoth(t, enginetest.Run) }

func TestConcurrentCases(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		snap := snapshotOf(t, e, "CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (-1)")
		insert, read := pick(e, "INSERT INTO t VALUES ($1)", "INSERT INTO t VALUES (?)"), "SELECT n FROM t ORDER BY n"
		var names sync.Map
		counts := []int{1, 10, 50, 100, 1000}
		if testing.Short() {
			counts = counts[:3]
		}
		for _, n := range counts {
			var cases errgroup.Group
			for i := range n {
				cases.Go(func() error {
					last := read
					if i%100 == 7 {
						last = "COMMIT;" + read
					}
					db, err := e.Open(t.Context(), engine.Spec{From: snap, Script: []string{insert, last}})
					if err != nil {
						return err
					}
					names.Store(server.NameOf(db), nil)
					_, insertErr := try(t.Context(), db, insert, engine.Value{Kind: engine.Int, Int: int64(i)})
					got, readErr := try(t.Context(), db, last)
					assert.Equal(t, "-1 "+strconv.Itoa(i), got)
					return errors.Join(insertErr, readErr, db.Close())
				})
			}
			require.NoError(t, cases.Wait(), "%d cases", n)
		}
		require.NoError(t, snap.Close())

		var used []string
		for name := range names.Range {
			used = append(used, name.(string))
		}
		assert.Empty(t, existing(t, e, used...))
		administer(t, e, func(_ server.Driver, c server.Conn) error {
			row, err := server.QueryRow(c, pick(e, "SELECT count(*) FROM pg_stat_activity WHERE datname", "SELECT count(*) FROM information_schema.processlist WHERE db")+
				" IN ('"+strings.Join(used, "', '")+"')")
			assert.Equal(t, []string{"0"}, row, "connections left")
			return err
		})
	})
}

func TestWaitersAreBounded(t *testing.T) {
	t.Setenv("SQLTEST_MAX_CONNECTIONS", "1")
	t.Setenv("SQLTEST_MAX_WAITERS", "3")
	onBoth(t, func(t *testing.T, e engine.Engine) {
		_, err := e.Open(t.Context(), engine.Spec{Connections: 1})
		require.ErrorContains(t, err, "needs 2 connections at once, and tests may have 1")

		holder := open(t, e, engine.Spec{Script: []string{}})
		var waiters errgroup.Group
		for _, script := range [][]string{nil, {}, {}} {
			waiters.Go(func() error {
				db, err := e.Open(t.Context(), engine.Spec{Script: script})
				if err != nil {
					return err
				}
				return db.Close()
			})
		}
		require.Eventually(t, func() bool { return server.Waiters(holder) == 3 }, patience, time.Millisecond)
		_, err = e.Open(t.Context(), engine.Spec{})
		assert.ErrorContains(t, err, "3 cases are already waiting")
		assert.ErrorContains(t, err, "SQLTEST_MAX_WAITERS")
		require.NoError(t, holder.Close())
		require.NoError(t, waiters.Wait())
	})
}

func TestABaseIsBuiltOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		var builds atomic.Int64
		broken := errors.New("a bad migration")
		b := newBase(t, e, func(ctx context.Context, c engine.Conn) error {
			pool, err := c.(engine.Pooler).Pool(ctx)
			if err != nil {
				return err
			}
			defer pool.Close()
			if _, err = pool.ExecContext(ctx, "CREATE TABLE t (n int)"); builds.Add(1) == 1 {
				return broken
			}
			return err
		})
		_, err := e.Open(t.Context(), engine.Spec{Base: b})
		require.ErrorIs(t, err, broken)

		const script = "INSERT INTO t VALUES (1); SELECT count(*) FROM t"
		// After Idle, the engine knows no more than another process would.
		for range 2 {
			var cases errgroup.Group
			for range 4 {
				cases.Go(func() error {
					db, err := e.Open(t.Context(), engine.Spec{Base: b, Script: []string{script}})
					if err != nil {
						return err
					}
					got, err := try(t.Context(), db, script)
					assert.Equal(t, "1", got)
					return errors.Join(err, db.Close())
				})
			}
			require.NoError(t, cases.Wait())
			idle(t, e)
		}
		assert.EqualValues(t, 2, builds.Load())

		assert.Equal(t, "1", must(t, open(t, e, engine.Spec{Base: b, Fresh: true}), script))
		assert.EqualValues(t, 3, builds.Load())
		assert.Regexp(t, "(?i)^error: .*read.only", run(t, open(t, e, engine.Spec{Base: b, ReadOnly: true, Script: []string{script}}), script))
	})
}

func TestATemplatePastItsAgeIsNotTakenUp(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		builds := 0
		b := newBase(t, e, func(context.Context, engine.Conn) error {
			builds++
			return nil
		})
		for _, step := range []struct {
			maxAge time.Duration
			builds int
		}{{time.Hour, 1}, {time.Hour, 1}, {time.Nanosecond, 2}} {
			b.MaxAge = step.maxAge
			require.NoError(t, open(t, e, engine.Spec{Base: b}).Close())
			idle(t, e)
			assert.Equal(t, step.builds, builds)
		}
	})
}

func TestABaseThatACopyWouldChange(t *testing.T) {
	e := use(t, "postgres")
	b := newBase(t, e, applying("DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET search_path = app', current_database()); END $$"))
	for range 2 {
		assert.Equal(t, "app", must(t, open(t, e, engine.Spec{Base: b}), "SHOW search_path"))
	}
}

func TestATemplateTakesNoConnections(t *testing.T) {
	e := use(t, "postgres")
	var template string
	open(t, e, engine.Spec{Base: newBase(t, e, func(_ context.Context, c engine.Conn) error {
		template = must(t, c, "SELECT current_database()")
		return nil
	})})
	administer(t, e, func(d server.Driver, _ server.Conn) error {
		_, err := d.Dial(t.Context(), server.Target{Database: template})
		assert.ErrorContains(t, err, "not currently accepting connections")
		return nil
	})
}

// A watched connection calls refused after each statement that fails.
type watched struct {
	server.Conn
	refused func(error)
}

func (w watched) Exec(s server.Statement, out server.Sink) error {
	err := w.Conn.Exec(s, out)
	if err != nil {
		w.refused(err)
	}
	return err
}

func TestACopyIsTriedAgainWhileItsTemplateIsInUse(t *testing.T) {
	e := use(t, "postgres")
	// With names of ours, they would be swept.
	template, name := "in_use_"+server.NewOwner(), "copy_"+server.NewOwner()
	defer drop(t, e, template, name)
	administer(t, e, func(d server.Driver, admin server.Conn) error {
		require.NoError(t, d.Create(admin, template, ""))
		visitor, err := d.Dial(t.Context(), server.Target{Database: template})
		require.NoError(t, err)
		var refusal error
		err = d.Create(watched{admin, func(err error) { refusal = err; visitor.Close() }}, name, template)
		assert.ErrorContains(t, refusal, "is being accessed by other users")
		return err
	})
	assert.Equal(t, []string{name}, existing(t, e, name))
}

func TestSweep(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		dead := func() string { return server.DatabaseName(server.NewOwner(), "1") }
		leftover, expired, unmarked := dead(), dead(), dead()
		renamed := strings.Replace(dead(), "_1_", "_2_", 1)

		const write = "CREATE TABLE t (n int); INSERT INTO t VALUES (7)"
		failed := open(t, e, engine.Spec{Script: []string{write}})
		must(t, failed, write)
		command, err := failed.Keep(t.Context())
		require.NoError(t, err)
		kept := server.NameOf(failed)
		assert.Contains(t, command, kept)
		require.NoError(t, failed.Close())
		t.Cleanup(func() { drop(t, e, unmarked, renamed, kept) })

		administer(t, e, func(d server.Driver, c server.Conn) error {
			// Another package's sweep may take these at any moment.
			_ = d.Create(c, expired, "")
			_ = d.Note(c, expired, server.NotePrefix+"2020-01-01T00:00:00Z")
			return errors.Join(d.Create(c, leftover, ""), d.Create(c, renamed, ""), server.Exec(c, "CREATE DATABASE "+unmarked))
		})
		spared := []string{renamed, kept, unmarked}
		db := open(t, e, engine.Spec{})
		if version := must(t, db, "SELECT version()"); !strings.Contains(version, "MariaDB") && !strings.Contains(version, "PostgreSQL") {
			spared = spared[:2] // MySQL has no mark but the name.
		}
		require.NoError(t, db.Close())
		idle(t, e)
		assert.ElementsMatch(t, spared, existing(t, e, leftover, expired, unmarked, renamed, kept))

		administer(t, e, func(d server.Driver, _ server.Conn) error {
			c, err := d.Dial(t.Context(), server.Target{Database: kept})
			require.NoError(t, err)
			defer c.Close()
			row, err := server.QueryRow(c, "SELECT n FROM t")
			assert.Equal(t, []string{"7"}, row)
			return err
		})
	})
}

func TestNamedLocksOfParallelCasesDoNotMeet(t *testing.T) {
	e := use(t, "mysql")
	const script = "SELECT GET_LOCK('shared', 0); DO SLEEP(0.02)"
	var cases errgroup.Group
	for _, known := range [][]string{{script}, {script}, nil, nil} {
		cases.Go(func() error {
			db, err := e.Open(t.Context(), engine.Spec{Script: known})
			if err != nil {
				return err
			}
			got, err := try(t.Context(), db, script)
			assert.Equal(t, "1", got)
			return errors.Join(err, db.Close())
		})
	}
	require.NoError(t, cases.Wait())
}

func TestWaiting(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		db := open(t, e, engine.Spec{Connections: 3})
		must(t, db, "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0), (2, 0)")
		var conns [3]engine.Conn
		for i := range conns {
			var err error
			conns[i], err = db.Connect(t.Context())
			require.NoError(t, err)
		}
		_, err := db.Connect(t.Context())
		require.ErrorContains(t, err, "reserved 3")
		holder, bystander, waiter := conns[0], conns[1], conns[2]

		for _, lock := range []struct{ held, wanted string }{
			{"UPDATE t SET n = 1 WHERE id = 1", "UPDATE t SET n = 2 WHERE id = 1"},
			{"SELECT * FROM t", "ALTER TABLE t ADD m int"},
			{pick(e, "SELECT pg_advisory_xact_lock(1)", "DO GET_LOCK('w', 0)"), pick(e, "SELECT pg_advisory_lock(1)", "DO GET_LOCK('w', 600)")},
		} {
			must(t, holder, "BEGIN;"+lock.held)
			must(t, bystander, "BEGIN; UPDATE t SET n = 1 WHERE id = 2")
			ctx, cancel := context.WithCancel(t.Context())
			done := make(chan error)
			go func() { done <- waiter.Run(ctx, engine.Query{SQL: lock.wanted}, &compare.Result{}) }()
			var holders []engine.Conn
			assert.Eventually(t, func() (waiting bool) {
				waiting, holders, err = db.(engine.LockWatcher).Waiting(ctx, waiter)
				return waiting || err != nil
			}, patience, time.Millisecond, lock.wanted)
			assert.NoError(t, err)
			if strings.HasPrefix(lock.wanted, "UPDATE") {
				assert.NotContains(t, holders, bystander)
			}
			if e.Traits().Dialect == engine.PostgreSQL {
				assert.Contains(t, holders, holder)
			}
			cancel()
			assert.ErrorIs(t, <-done, context.Canceled)
			waiting, _, err := db.(engine.LockWatcher).Waiting(t.Context(), waiter)
			assert.False(t, waiting || err != nil, "after the wait: %v", err)
			must(t, holder, "ROLLBACK")
			must(t, bystander, "ROLLBACK")
		}
	})
}

func TestALostConnectionIsNoRejection(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		db := open(t, e, engine.Spec{})
		for _, sql := range []string{pick(e, "SELECT pg_terminate_backend(pg_backend_pid())", "KILL CONNECTION_ID()"), "SELECT 1"} {
			got, err := try(t.Context(), db, sql)
			assert.Error(t, err, "%s gave %s", sql, got)
		}
	})
}

type refusing struct{}

func (refusing) Columns([]string)         {}
func (refusing) Row([]engine.Value) error { return compare.ErrTooLarge }

func TestEndlessRowsAreCutShort(t *testing.T) {
	onBoth(t, func(t *testing.T, e engine.Engine) {
		db := open(t, e, engine.Spec{})
		// Without the hint, MySQL builds hash tables of the joins before it sends a row.
		sql := "WITH d AS (SELECT 1 UNION SELECT 2 UNION SELECT 3) SELECT /*+ NO_BNL() */ 1 FROM d"
		for i := range 25 {
			sql += fmt.Sprintf(" CROSS JOIN d d%d", i)
		}
		assert.ErrorIs(t, db.Run(t.Context(), engine.Query{SQL: pick(e, "SELECT generate_series(1, 1e12::int8)", sql)}, refusing{}), compare.ErrTooLarge)
		assert.Equal(t, "1", must(t, db, "SELECT 1"))
	})
}
