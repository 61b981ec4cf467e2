//go:build integration

package mysql

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

// changing makes a change to each execution that starts with the given text.
func (r *rig) changing(start string, change relay.Change) (stop func()) {
	return r.relay.Listen(relay.Listener{Before: func(_ context.Context, s *relay.Statement) relay.Change {
		if s.Kind != relay.Preparation && strings.HasPrefix(s.SQL, start) {
			return change
		}
		return relay.Change{}
	}})
}

// textAndPrepared runs a test with arguments that the driver puts in the text, and with bound ones.
func textAndPrepared(t *testing.T, test func(t *testing.T, r *rig, option string)) {
	for _, option := range []string{"interpolateParams=true", "interpolateParams=false"} {
		t.Run(option, func(t *testing.T) { test(t, newRig(t, items), option) })
	}
}

func TestAListenerSeesEachStatement(t *testing.T) {
	r := newRig(t, items)
	seen := make(chan string, 100)
	kinds := map[relay.Kind]string{
		relay.Ordinary: "ordinary", relay.Control: "control", relay.Commit: "commit", relay.Housekeeping: "housekeeping", relay.Preparation: "preparation",
	}
	r.relay.Listen(relay.Listener{After: func(s *relay.Statement, err error) {
		line := fmt.Sprint(kinds[s.Kind], " ", s.InTransaction, " ", s.SQL)
		for _, v := range s.Params() {
			line += fmt.Sprintf(" %d:%s", v.Kind, v.Text)
		}
		if rejection, ok := errors.AsType[*engine.Error](err); ok {
			line += " error " + rejection.Code
		}
		seen <- line
	}})
	c := r.conn("charset=utf8mb4")
	tx, err := c.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	mustExec(t, tx, "DO ?, ?, ?, ?, ?", -1, nil, "é", 0.5, uint64(1)<<63)
	require.NoError(t, tx.Commit())
	require.NoError(t, c.PingContext(t.Context()))
	_, err = c.ExecContext(t.Context(), "DELETE FROM absent WHERE n = ?", 1)
	require.Error(t, err)
	mustExec(t, c, "SET time_zone = '+01:00'")

	var got []string
	for len(seen) > 0 {
		got = append(got, <-seen)
	}
	assert.Equal(t, []string{
		"housekeeping false SET NAMES utf8mb4",
		"housekeeping false SET time_zone = '+00:00'",
		"control false START TRANSACTION",
		"preparation true DO ?, ?, ?, ?, ?",
		"ordinary true DO ?, ?, ?, ?, ? 2:-1 0: 5:é 3:0.5 4:9223372036854775808",
		"commit true COMMIT",
		"preparation false DELETE FROM absent WHERE n = ? error 1146",
		"ordinary false SET time_zone = '+01:00'",
	}, got)
}

func TestAListenerChangesSQL(t *testing.T) {
	r := newRig(t, items)
	c := r.conn("maxAllowedPacket=4096")
	r.changing("SELECT 1", relay.Change{SQL: "SELECT 2"})
	assert.Equal(t, "2", ask(t, c, "SELECT 1"))

	p, err := c.PrepareContext(t.Context(), "SELECT CONCAT_WS(' ', ?, ?, ?, LENGTH(?))")
	require.NoError(t, err)
	defer p.Close()
	run := func(change relay.Change) (got string) {
		defer r.changing("SELECT CONCAT", change)()
		if err := p.QueryRow(7, nil, "x", make([]byte, 9000)).Scan(&got); err != nil {
			return fmt.Sprint("error ", errorNumber(err))
		}
		return got
	}
	assert.Equal(t, "7-x-9000", run(relay.Change{SQL: "SELECT CONCAT_WS('-', ?, ?, ?, LENGTH(?))"}))
	assert.Equal(t, "9000 x", run(relay.Change{SQL: "SELECT CONCAT_WS(' ', LENGTH(?), ?, ?)", Keep: []int{3, 1, 2}}))
	assert.Equal(t, "none", run(relay.Change{SQL: "SELECT 'none'", Keep: []int{}}))
	assert.Equal(t, "error 1054", run(relay.Change{SQL: "SELECT absent", Keep: []int{}}))
	assert.Equal(t, "error 1210", run(relay.Change{SQL: "SELECT ?"}))
	assert.Equal(t, "7 x 9000", run(relay.Change{}))
}

func TestAListenerHoldsAStatement(t *testing.T) {
	textAndPrepared(t, func(t *testing.T, r *rig, option string) {
		held, release := make(chan string), make(chan struct{})
		r.relay.Listen(relay.Listener{Before: func(ctx context.Context, s *relay.Statement) relay.Change {
			if s.Kind == relay.Ordinary {
				held <- s.ConnID
				select {
				case <-release:
				case <-ctx.Done():
				}
			}
			return relay.Change{}
		}})
		c, done := r.conn(option), make(chan error)
		remove := func(id int) {
			_, err := c.ExecContext(context.Background(), "DELETE FROM item WHERE id = ?", id)
			done <- err
		}
		go remove(1)
		assert.Equal(t, r.to.Database, r.stored("SELECT db FROM information_schema.processlist WHERE id = "+<-held))
		assert.Equal(t, "ab", r.names())
		release <- struct{}{}
		require.NoError(t, <-done)
		assert.Equal(t, "b", r.names())

		go remove(2)
		<-held
		require.NoError(t, r.relay.Close())
		require.Error(t, <-done)
		assert.Equal(t, "b", r.names())
	})
}

func TestAConflictRollsBackAsADeadlockDoes(t *testing.T) {
	textAndPrepared(t, func(t *testing.T, r *rig, option string) {
		for _, failing := range []string{"UPDATE", "COMMIT"} {
			stop := r.changing(failing, relay.Change{Fault: relay.Conflict})
			c := r.conn(option)
			mustExec(t, c, "BEGIN; DELETE FROM item WHERE id = 1")
			_, err := c.ExecContext(t.Context(), "UPDATE item SET name = ?", "x")
			if err == nil {
				_, err = c.ExecContext(t.Context(), "COMMIT")
			}
			want := serverError(wire.Deadlock, "40001", "Deadlock found when trying to get lock; try restarting transaction")
			assert.Equal(t, want, err)
			stop()
			assert.Equal(t, "2", ask(t, c, "SELECT count(*) FROM item"))
			mustExec(t, c, "COMMIT")
			assert.Equal(t, "ab", r.names())
		}
	})
}

func TestALostConnection(t *testing.T) {
	textAndPrepared(t, func(t *testing.T, r *rig, option string) {
		for fault, want := range map[relay.Fault]string{relay.LoseBefore: "ab", relay.LoseAfter: "b"} {
			ends := make(chan error, 1)
			r.changing("DELETE", relay.Change{Fault: fault})
			r.relay.Listen(relay.Listener{After: func(s *relay.Statement, err error) {
				if s.Kind == relay.Ordinary {
					ends <- err
				}
			}})
			_, err := r.conn(option).ExecContext(t.Context(), "DELETE FROM item WHERE id = ?", 1)
			require.ErrorIs(t, err, mysql.ErrInvalidConn)
			assert.Equal(t, relay.ErrLost, <-ends)
			assert.Equal(t, want, r.names())
			assert.Empty(t, r.restore().Discard)
		}
	})
}

func TestALostCommit(t *testing.T) {
	r := newRig(t, items)
	for fault, want := range map[relay.Fault]string{relay.LoseBefore: "ab", relay.LoseAfter: "xx"} {
		r.changing("COMMIT", relay.Change{Fault: fault})
		tx, err := r.db().Begin()
		require.NoError(t, err)
		mustExec(t, tx, "UPDATE item SET name = 'x'")
		require.ErrorIs(t, tx.Commit(), mysql.ErrInvalidConn)
		assert.Equal(t, want, r.stored("SELECT GROUP_CONCAT(name SEPARATOR '') FROM {db}.item FOR UPDATE NOWAIT"))
		r.restore()
	}
}
