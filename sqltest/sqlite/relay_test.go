package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/ncruces/go-sqlite3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// relayed returns a pool behind a relay, and what gives the rows that are committed in its table t.
func relayed(t *testing.T) (r *relay.Relay, db *sql.DB, stored func() string) {
	d := &database{}
	require.NoError(t, d.copyOf(""))
	require.NoError(t, d.openFile(false, false))
	r = relay.New(nil)
	db, direct := sql.OpenDB(r.Open("own", nil).Connector(connector{d})), sql.OpenDB(connector{d})
	t.Cleanup(func() { assert.NoError(t, errors.Join(r.Close(), db.Close(), direct.Close(), d.Close())) })
	_, err := direct.Exec("CREATE TABLE t (n UNIQUE)")
	require.NoError(t, err)
	return r, db, func() (rows string) {
		// It takes the write lock, which shows that nobody has kept it.
		_, err := direct.Exec("DELETE FROM t WHERE false")
		require.NoError(t, err)
		require.NoError(t, direct.QueryRow("SELECT coalesce(group_concat(n, ' '), '') FROM t").Scan(&rows))
		return rows
	}
}

func changing(r *relay.Relay, sql string, change relay.Change) (stop func()) {
	return r.Listen(relay.Listener{Before: func(_ context.Context, s *relay.Statement) relay.Change {
		if s.SQL == sql {
			return change
		}
		return relay.Change{}
	}})
}

const insert = "INSERT INTO t VALUES (?)"

func TestAListenerObserves(t *testing.T) {
	r, db, _ := relayed(t)
	stmt, err := db.Prepare(insert)
	require.NoError(t, err)
	defer stmt.Close()
	var seen []string
	r.Listen(relay.Listener{After: func(s *relay.Statement, err error) {
		_, rejected := errors.AsType[*engine.Error](err)
		line := fmt.Sprint(s.Handle, " ", s.SQL, " ", s.Kind == relay.Ordinary, s.InTransaction, rejected)
		for _, p := range s.Params() {
			line += " " + p.Text
		}
		seen = append(seen, line)
	}})
	tx, err := db.Begin()
	require.NoError(t, err)
	_, err = tx.Stmt(stmt).Exec(1)
	require.NoError(t, err)
	require.NoError(t, tx.Commit())
	require.NoError(t, db.Ping())
	require.ErrorIs(t, stmt.QueryRow(1).Scan(), sqlite3.CONSTRAINT)
	assert.Equal(t, []string{
		"own BEGIN false false false", "own " + insert + " true true false 1",
		"own COMMIT false true false", "own " + insert + " true false true 1",
	}, seen)
}

func TestListenersChangeAStatementInTurn(t *testing.T) {
	r, db, _ := relayed(t)
	const join = "SELECT ? || ? || ?"
	stmt, err := db.Prepare(join)
	require.NoError(t, err)
	defer stmt.Close()
	joined := func() (text string) {
		require.NoError(t, stmt.QueryRow("a", "b", "c").Scan(&text))
		return text
	}
	stopFirst := changing(r, join, relay.Change{SQL: "SELECT ? || ?", Keep: []int{1, 2}})
	assert.Equal(t, "bc", joined())
	stopSecond := changing(r, join, relay.Change{SQL: "SELECT ?", Keep: []int{1}})
	assert.Equal(t, "c", joined())
	stopFirst()
	stopSecond()
	assert.Equal(t, "abc", joined())
}

func TestAListenerMakesFaults(t *testing.T) {
	for _, c := range []struct {
		at     string
		fault  relay.Fault
		err    error
		stored string
	}{
		{insert, relay.Conflict, sqlite3.BUSY, "1"},
		{"COMMIT", relay.Conflict, sqlite3.BUSY, ""},
		{insert, relay.LoseAfter, relay.ErrLost, ""},
		{"COMMIT", relay.LoseBefore, relay.ErrLost, ""},
		{"COMMIT", relay.LoseAfter, relay.ErrLost, "1 2"},
	} {
		r, db, stored := relayed(t)
		changing(r, c.at, relay.Change{Fault: c.fault})
		tx, err := db.Begin()
		require.NoError(t, err)
		_, err = tx.Exec("INSERT INTO t VALUES (1)")
		require.NoError(t, err)
		_, err = tx.Exec(insert, 2)
		assert.ErrorIs(t, errors.Join(err, tx.Commit()), c.err, c)
		assert.Equal(t, c.stored, stored(), c)
		assert.NoError(t, db.Ping(), c)
	}
}

func TestAListenerHoldsAStatement(t *testing.T) {
	r, db, stored := relayed(t)
	held, release, ended := make(chan struct{}), make(chan struct{}), make(chan error)
	r.Listen(relay.Listener{Before: func(ctx context.Context, _ *relay.Statement) relay.Change {
		held <- struct{}{}
		select {
		case <-release:
		case <-ctx.Done():
		}
		return relay.Change{}
	}})
	start := func(n int) {
		go func() {
			_, err := db.Exec(insert, n)
			ended <- err
		}()
		<-held
	}
	start(1)
	assert.Empty(t, stored())
	release <- struct{}{}
	require.NoError(t, <-ended)
	start(2)
	require.NoError(t, r.Close())
	assert.Error(t, <-ended)
	assert.Equal(t, "1", stored())
}

func TestClosingTheRelayEndsATransactionAndItsStatement(t *testing.T) {
	r, db, stored := relayed(t)
	tx, err := db.Begin()
	require.NoError(t, err)
	_, err = tx.Exec(insert, 1)
	require.NoError(t, err)
	begun, ended := make(chan struct{}), make(chan error)
	r.Listen(relay.Listener{Before: func(context.Context, *relay.Statement) relay.Change {
		close(begun)
		return relay.Change{}
	}})
	go func() {
		ended <- tx.QueryRow("WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n FROM c) SELECT count(*) FROM c").Scan(new(int))
	}()
	<-begun
	time.Sleep(10 * time.Millisecond)
	require.NoError(t, r.Close())
	assert.Empty(t, stored())
	assert.Error(t, <-ended)
	assert.Error(t, tx.Commit())
	assert.ErrorIs(t, db.Ping(), relay.ErrEnded)
}
