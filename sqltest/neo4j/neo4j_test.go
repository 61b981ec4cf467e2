package neo4j

import (
	"context"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/bolttest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

const (
	password = "s3cr/t@"
	login    = "neo4j:s3cr%2Ft%40@"
	create   = "CREATE (:Item {n: 1})"
	count    = "MATCH (i:Item) RETURN count(i)"
)

var (
	transaction = engine.Spec{Isolation: engine.IsolateTransaction}
	reset       = engine.Spec{Isolation: engine.IsolateReset}
	none        = engine.Spec{Isolation: engine.IsolateNone}
)

// start returns an engine that is pointed at s, and the address of s.
func start(t *testing.T, s *bolttest.Server) (*neo4jEngine, string) {
	s.Password = password
	addr, err := s.Listen("127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(s.Close)
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	t.Setenv(urlSetting, "bolt://"+login+addr)
	t.Setenv(resetSetting, "")
	e := &neo4jEngine{}
	t.Cleanup(func() { assert.NoError(t, e.Idle()) })
	return e, addr
}

func run(t *testing.T, c engine.Conn, cypher string) error {
	return c.Run(t.Context(), engine.Query{SQL: cypher}, &compare.Result{})
}

func TestConformance(t *testing.T) {
	for _, scheme := range []string{"bolt", "neo4j"} {
		t.Run(scheme, func(t *testing.T) {
			s := &bolttest.Server{}
			e, addr := start(t, s)
			t.Setenv(urlSetting, scheme+"://"+login+addr)
			enginetest.Run(t, e)
			assert.Zero(t, s.Size())
		})
	}
}

func TestAServerThatKeepsWrites(t *testing.T) {
	s := &bolttest.Server{KeepsWrites: true}
	e, addr := start(t, s)
	builds := 0
	for _, mode := range []engine.Isolation{engine.IsolateTransaction, engine.IsolateShared} {
		_, err := e.Open(t.Context(), engine.Spec{Isolation: mode, Base: enginecheck.Base(create, &builds)})
		enginecheck.Fault(t, err, `the server "`+bolttest.Agent+`" at bolt://`+addr+" accepts ROLLBACK but keeps the writes")
	}
	assert.Zero(t, builds)
	assert.Zero(t, s.Size(), "the check left its node")

	t.Setenv(resetSetting, "1")
	for range 2 {
		db := enginecheck.Open(t, e, reset)
		assert.Equal(t, "1", enginecheck.Output(t, db, create+";"+count))
		require.NoError(t, db.Close())
	}
}

func TestACheckThatProvesNothing(t *testing.T) {
	for want, reply := range map[string]*bolttest.Reply{
		`it counted ["0"] nodes after writing one`: {Columns: []any{"n"}, Rows: [][]any{{0}}},
		"undoes writes at ROLLBACK: no":            {Code: "Neo.ClientError.Statement.SyntaxError", Message: "no"},
	} {
		e, _ := start(t, &bolttest.Server{Script: func(bolttest.Query) *bolttest.Reply { return reply }})
		_, err := e.Open(t.Context(), transaction)
		enginecheck.Fault(t, err, want)
	}
}

func TestAUserWhoMayOnlyRead(t *testing.T) {
	e, _ := start(t, &bolttest.Server{Script: func(q bolttest.Query) *bolttest.Reply {
		if q.Text[0] == 'C' {
			return &bolttest.Reply{Code: codeForbidden, Message: "not allowed"}
		}
		return nil
	}})
	db := enginecheck.Open(t, e, transaction)
	assert.Equal(t, "0", enginecheck.Output(t, db, count))
	assert.Equal(t, "not allowed", enginecheck.Rejection(t, db, create))
}

func TestResetNeedsConsent(t *testing.T) {
	s := &bolttest.Server{}
	e, addr := start(t, s)
	db := enginecheck.Open(t, e, none)
	enginecheck.Run(t, db, create+"; CREATE CONSTRAINT one FOR (i:Item) REQUIRE i.n IS UNIQUE")
	command, err := db.Keep(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "cypher-shell -a 'bolt://"+addr+"' -u 'neo4j'", command)
	require.NoError(t, db.Close())

	for _, setting := range []string{"", "0", "perhaps"} {
		t.Setenv(resetSetting, setting)
		_, err = e.Open(t.Context(), reset)
		enginecheck.Fault(t, err, "which sqltest did not create; if nothing there matters, set SQLTEST_NEO4J_ALLOW_RESET=1")
	}
	assert.Equal(t, 2, s.Size())

	t.Setenv(resetSetting, "1")
	db = enginecheck.Open(t, e, engine.Spec{Isolation: engine.IsolateReset, Connections: 1, Base: enginecheck.Base(create, new(int))})
	assert.Equal(t, 1, s.Size())
	other, err := db.Connect(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "1", enginecheck.Output(t, other, count))
	require.NoError(t, other.Close())
	require.NoError(t, db.Close())
	assert.Zero(t, s.Size())
}

func TestWhoCommitsIsAlone(t *testing.T) {
	first, addr := start(t, &bolttest.Server{})
	// Engines share nothing but the lock files, as processes do.
	second := &neo4jEngine{}
	t.Cleanup(func() { assert.NoError(t, second.Idle()) })
	t.Setenv(resetSetting, "1")
	_, port, _ := net.SplitHostPort(addr)
	for _, pair := range [][2]engine.Spec{{none, transaction}, {transaction, reset}, {reset, none}} {
		t.Setenv(urlSetting, "bolt://"+login+addr)
		db := enginecheck.Open(t, first, pair[0])
		t.Setenv(urlSetting, "bolt://"+login+"localhost:"+port+"/neo4j")
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		_, err := second.Open(ctx, pair[1])
		cancel()
		require.ErrorContains(t, err, "waiting for other tests")
		require.NoError(t, db.Close())
		require.NoError(t, enginecheck.Open(t, second, pair[1]).Close())
	}
}

func TestATransactionOutlivesAFailedQuery(t *testing.T) {
	s := &bolttest.Server{}
	e, _ := start(t, s)
	db := enginecheck.Open(t, e, transaction)
	enginecheck.Run(t, db, create)
	for range 2 {
		assert.Equal(t, "Invalid input", enginecheck.Rejection(t, db, create+"; NOT CYPHER; "+create))
	}
	enginecheck.Fault(t, run(t, db, "CREATE CONSTRAINT one FOR (i:Item) REQUIRE i.n IS UNIQUE"), "use @isolation reset")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, db.Run(ctx, engine.Query{SQL: "UNWIND range(1, 1000000) AS a RETURN a"}, &compare.Result{}), context.DeadlineExceeded)
	assert.Equal(t, "3", enginecheck.Output(t, db, count))
	require.NoError(t, db.Close())
	assert.Zero(t, s.Size())
}

func TestAWriteThatCannotBeRepeated(t *testing.T) {
	var writes atomic.Int32
	e, _ := start(t, &bolttest.Server{Script: func(q bolttest.Query) *bolttest.Reply {
		if q.Text == create && writes.Add(1) > 1 {
			return &bolttest.Reply{Code: "Neo.ClientError.Schema.ConstraintValidationFailed", Message: "exists"}
		}
		return nil
	}})
	db := enginecheck.Open(t, e, transaction)
	enginecheck.Rejection(t, db, create+"; NOT CYPHER")
	enginecheck.Fault(t, run(t, db, count), "repeating the test's earlier writes")
}

func TestADeadlockIsTriedAgain(t *testing.T) {
	var tries atomic.Int32
	e, _ := start(t, &bolttest.Server{Script: func(q bolttest.Query) *bolttest.Reply {
		if q.Text == count && tries.Add(1) < 3 {
			return &bolttest.Reply{Columns: []any{"n"}, Code: codeDeadlock, Message: "deadlock"}
		}
		return nil
	}})
	assert.Equal(t, "1", enginecheck.Output(t, enginecheck.Open(t, e, transaction), create+";"+count))
}

func TestWhichErrorsATestMayExpect(t *testing.T) {
	e, _ := start(t, &bolttest.Server{Script: func(q bolttest.Query) *bolttest.Reply {
		if q.Text[0] != 'N' {
			return nil
		}
		return &bolttest.Reply{Columns: []any{"n"}, Rows: [][]any{{1}}, Code: q.Text, Message: "why"}
	}})
	for _, spec := range []engine.Spec{transaction, none} {
		db := enginecheck.Open(t, e, spec)
		for _, code := range []string{
			"Neo.ClientError.Statement.ArithmeticError", "Neo.DatabaseError.Statement.ExecutionFailed", "Neo.DatabaseError.Schema.ConstraintCreationFailed",
		} {
			assert.Equal(t, "why", enginecheck.Rejection(t, db, code))
		}
		for _, code := range []string{
			"Neo.ClientError.Transaction.Terminated", "Neo.ClientError.Database.DatabaseNotFound", codeDeadlock,
			"Neo.TransientError.General.DatabaseUnavailable", "Neo.DatabaseError.General.UnknownError",
		} {
			enginecheck.Fault(t, run(t, db, code), code)
		}
		require.NoError(t, db.Close())
	}
}

func TestALostServer(t *testing.T) {
	s := &bolttest.Server{}
	e, addr := start(t, s)
	db := enginecheck.Open(t, e, transaction)
	enginecheck.Run(t, db, create)
	s.Close()
	for range 2 {
		enginecheck.Fault(t, run(t, db, "NOT CYPHER"), "cannot use Neo4j at bolt://"+addr)
	}
	require.NoError(t, db.Close())
	_, err := e.Open(t.Context(), none)
	enginecheck.Fault(t, err, "cannot use Neo4j")
}

func TestURLs(t *testing.T) {
	var database atomic.Value
	e, addr := start(t, &bolttest.Server{Script: func(q bolttest.Query) *bolttest.Reply {
		database.Store(q.Database)
		return nil
	}})
	spec := engine.Spec{Isolation: engine.IsolateTransaction, URL: "bolt://" + login + addr + "/films"}
	enginecheck.Run(t, enginecheck.Open(t, e, spec), count)
	assert.Empty(t, database.Load(), "the variable wins")
	t.Setenv(urlSetting, "")
	enginecheck.Run(t, enginecheck.Open(t, e, spec), count)
	assert.Equal(t, "films", database.Load())

	for url, want := range map[string]string{
		"bolt://neo4j:hunter2@" + addr:          "authentication failed",
		"http://neo4j:hunter2@" + addr:          "must have the form",
		"bolt://neo4j:hunter2%zz@" + addr:       "must have the form",
		"bolt://localhost:1/hunter2@" + addr:    "must have the form",
		"neo4j://" + addr + "?password=hunter2": "must have the form",
	} {
		spec.URL = url
		_, err := e.Open(t.Context(), spec)
		enginecheck.Fault(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestWhatItRefuses(t *testing.T) {
	e, _ := start(t, &bolttest.Server{})
	for want, spec := range map[string]engine.Spec{
		"@isolation is transaction, shared, reset or none": {Isolation: engine.IsolateSavepoint},
		"cannot be a file":    {Isolation: engine.IsolateTransaction, Path: "a.db"},
		"a second connection": {Isolation: engine.IsolateTransaction, Connections: 1},
	} {
		_, err := e.Open(t.Context(), spec)
		enginecheck.Fault(t, err, want)
	}
	_, err := enginecheck.Open(t, e, transaction).Keep(t.Context())
	assert.ErrorContains(t, err, "only with @isolation none")
}
