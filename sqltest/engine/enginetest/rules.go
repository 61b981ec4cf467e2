package enginetest

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

var rules = []rule{
	{name: "values", check: values},
	{name: "columns without rows", check: columnsWithoutRows},
	{name: "parameters stay text", check: parameters},
	{name: "rejected SQL", check: rejectedSQL},
	{name: "an error from Rows", check: sinkError},
	{name: "an ended context", check: endedContext},
	{name: "interruption", check: interruption},
	{name: "isolation", check: isolation},
	{name: "scripts", check: scripts, sqlOnly: true},
	{name: "base", check: base, sqlOnly: true},
	{name: "snapshots", check: snapshots, sqlOnly: true},
	{name: "locks", check: locks, sqlOnly: true},
	{name: "pool", check: pool, sqlOnly: true},
	{name: "deferred constraints", check: deferred, sqlOnly: true},
	{name: "parsing", check: parsing, sqlOnly: true},
}

func values(s *session) {
	db := s.open(engine.Spec{})
	s.expect(db, s.values, "9007199254740993|é|x|NULL")
	row := s.run(db, s.values).First()
	require(slices.Equal(row.Names, []string{"n", "s", "z"}), "the columns are %q", row.Names)
	n := row.Values[0]
	require(n.Kind == engine.Int && n.Int == 9007199254740993, "an integer came as %+v", n)
	require(row.Values[1].Kind == engine.Text, "a text came as %+v", row.Values[1])
}

func columnsWithoutRows(s *session) {
	got := s.run(s.open(engine.Spec{}), s.none)
	require(len(got.Rows) == 0 && slices.Equal(got.Names, []string{"n"}), "got columns %q and %d rows", got.Names, len(got.Rows))
}

func parameters(s *session) {
	const text = "it's \"so\"; -- $v ?1 \\ \n"
	db := s.open(engine.Spec{})
	got := s.run(db, s.echo, engine.Arg{Name: "v", Value: engine.Value{Kind: engine.Text, Text: text}}).First().Values
	require(len(got) == 1 && got[0].Text == text, "%q came back as %+v", text, got)
	got = s.run(db, s.echo, engine.Arg{Name: "v"}).First().Values
	require(len(got) == 1 && got[0].Kind == engine.Null, "NULL came back as %+v", got)
}

func rejectedSQL(s *session) {
	db := s.open(engine.Spec{})
	err := db.Run(s.ctx, engine.Query{SQL: "NOT A QUERY"}, &compare.Result{})
	require(rejection.Is(err) && err.Error() != "", "bad SQL gave %#v, not an *engine.Error", err)
	s.run(db, s.values)
}

type refusing struct{ err error }

func (refusing) Columns([]string)           {}
func (r refusing) Row([]engine.Value) error { return r.err }

func sinkError(s *session) {
	enough := errors.New("enough")
	err := s.open(engine.Spec{}).Run(s.ctx, engine.Query{SQL: s.values}, refusing{enough})
	require(errors.Is(err, enough) && !rejection.Is(err), "Run returned %#v, not the error of Rows", err)
}

func endedContext(s *session) {
	ctx, cancel := context.WithCancel(s.ctx)
	cancel()
	err := s.open(engine.Spec{}).Run(ctx, engine.Query{SQL: cmp.Or(s.endless, s.values)}, engine.Discard)
	require(err != nil && !rejection.Is(err), "a query whose context had ended gave %#v", err)
}

func interruption(s *session) {
	skipUnless(s.endless != "", "no endless query is known in the engine's dialect")
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	db := s.open(engine.Spec{})
	defer time.AfterFunc(100*time.Millisecond, cancel).Stop()
	err := db.Run(ctx, engine.Query{SQL: s.endless}, engine.Discard)
	require(err != nil && !rejection.Is(err), "an interrupted query gave %#v", err)
}

func isolation(s *session) {
	// With a script that is known, an engine may take its shortcuts.
	for _, script := range [][]string{nil, {s.create, s.insert, s.count}} {
		for range 2 {
			a, b := s.open(engine.Spec{Script: script}), s.open(engine.Spec{Script: script})
			for _, db := range []engine.Database{a, b} {
				s.run(db, s.create)
				s.run(db, s.insert)
				s.expect(db, s.count, "1")
			}
			s.closeAll()
		}
	}
}

func scripts(s *session) {
	db := s.open(engine.Spec{})
	s.expect(db, s.create+";\n-- a comment; with a semicolon\n"+s.count+"; "+s.insert+"; SELECT 'a;b'; "+s.count, "0\na;b\n1")
	err := db.Run(s.ctx, engine.Query{SQL: s.insert + "; SELECT * FROM missing; " + s.insert}, &compare.Result{})
	require(rejection.Is(err), "a script with a bad statement gave %#v", err)
	s.expect(db, s.count, "2")
}

func base(s *session) {
	script := s.create + "; " + s.insert
	b := &engine.Base{Key: fmt.Sprintf("%x", sha256.Sum256([]byte(script))), Apply: func(ctx context.Context, c engine.Conn) error {
		return c.Run(ctx, engine.Query{SQL: script}, &compare.Result{})
	}}
	for _, fresh := range []bool{false, false, true} {
		db := s.open(engine.Spec{Base: b, Fresh: fresh, Script: []string{s.insert, s.count}})
		s.run(db, s.insert)
		s.expect(db, s.count, "2")
		s.closeAll()
	}
}

func snapshots(s *session) {
	script := []string{s.insert, s.count}
	db := s.open(engine.Spec{WillSnapshot: true, Script: append([]string{s.create, s.insert}, script...)})
	taker, ok := db.(engine.Snapshotter)
	skipUnless(ok, "the database is no engine.Snapshotter")
	s.run(db, s.create)
	s.run(db, s.insert)
	snap, err := taker.Snapshot(s.ctx)
	skipUnless(!errors.Is(err, engine.ErrNoShortcut), "the database gives no snapshot: %v", err)
	require(err == nil, "Snapshot: %v", err)
	defer func() {
		s.closeAll()
		require(snap.Close() == nil, "closing the snapshot failed")
	}()
	for range 3 {
		s.run(db, s.insert)
		s.expect(db, s.count, "2")
		s.closeAll()
		db = s.open(engine.Spec{From: snap, Script: script})
	}
}

// openAs opens a database with a table of one row, and skips the rule unless it is a T.
func openAs[T any](s *session, connections int) (engine.Database, T) {
	// An engine that is no T may also refuse further connections.
	_, ok := s.open(engine.Spec{}).(T)
	s.closeAll()
	skipUnless(ok, "the database is no %v", reflect.TypeFor[T]())
	db := s.open(engine.Spec{Connections: connections})
	able, ok := db.(T)
	skipUnless(ok, "a database for several connections is no %v", reflect.TypeFor[T]())
	s.run(db, s.create+"; "+s.insert)
	return db, able
}

func locks(s *session) {
	db, watcher := openAs[engine.LockWatcher](s, 2)
	const update = "UPDATE item SET n = n + 1"
	a, b := s.connect(db), s.connect(db)
	s.run(a, "BEGIN; "+update)
	waiting, _, err := watcher.Waiting(s.ctx, b)
	require(err == nil && !waiting, "an idle connection is waiting (%v)", err)

	done := make(chan error, 1)
	go func() { done <- b.Run(s.ctx, engine.Query{SQL: update}, &compare.Result{}) }()
	var holders []engine.Conn
	for !waiting && err == nil && len(done) == 0 {
		time.Sleep(time.Millisecond)
		waiting, holders, err = watcher.Waiting(s.ctx, b)
	}
	s.run(a, "COMMIT")
	require(<-done == nil, "the second writer failed")
	require(waiting, "the second writer was not seen to wait (%v)", err)
	require(len(holders) == 0 || slices.Equal(holders, []engine.Conn{a}), "the wrong connection is said to hold the lock")
	s.expect(db, "SELECT n FROM item", "3")
}

func pool(s *session) {
	db, pooler := openAs[engine.Pooler](s, 2)
	handle, err := pooler.Pool(s.ctx)
	require(err == nil, "Pool: %v", err)
	_, err = handle.ExecContext(s.ctx, s.insert)
	err = errors.Join(err, handle.Close())
	require(err == nil, "using the pool: %v", err)
	s.expect(db, s.count, "2")
}

func deferred(s *session) {
	db, checker := openAs[engine.DeferredChecker](s, 0)
	skipUnless(s.engine.Traits().Dialect == engine.SQLite, "only in SQLite's dialect does the rule know how to defer a constraint")
	s.run(db, "PRAGMA foreign_keys = ON")
	s.run(db, "CREATE TABLE node (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES node (id) DEFERRABLE INITIALLY DEFERRED)")
	s.run(db, "BEGIN; INSERT INTO node VALUES (1, 2)")
	err := checker.CheckDeferred(s.ctx)
	require(rejection.Is(err), "a broken key gave %#v, not an *engine.Error", err)
	s.run(db, "INSERT INTO node VALUES (2, 1)")
	err = checker.CheckDeferred(s.ctx)
	require(err == nil, "a mended key gave %v", err)
	s.run(db, "ROLLBACK")
	s.expect(db, "SELECT count(*) FROM node", "0")
}

func parsing(s *session) {
	db, parser := openAs[engine.Parser](s, 0)
	err := parser.Parse(s.ctx, s.insert)
	skipUnless(!errors.Is(err, errors.ErrUnsupported), "the database cannot parse without running")
	require(err == nil, "Parse: %v", err)
	s.expect(db, s.count, "1")
	err = parser.Parse(s.ctx, "NOT A QUERY")
	require(rejection.Is(err), "bad SQL gave %#v, not an *engine.Error", err)
}
