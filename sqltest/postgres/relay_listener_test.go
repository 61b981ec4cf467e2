//go:build integration

package postgres

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

const insert = "INSERT INTO t VALUES ($1::int)"

// watch returns what gives the statements that have ended since it was last called. It leaves out preparations that succeed.
func (r *relayed) watch() func() []string {
	var mu sync.Mutex
	var seen []string
	r.Listen(relay.Listener{After: func(s *relay.Statement, err error) {
		if s.Kind == relay.Preparation && err == nil {
			return
		}
		line := s.SQL
		for _, p := range s.Params() {
			line = strings.Replace(line, "$1", " '"+p.Text+"' ", 1)
		}
		if s.Kind == relay.Housekeeping {
			line = "(housekeeping)"
		}
		if err != nil {
			line += ": " + err.Error()
		}
		mu.Lock()
		defer mu.Unlock()
		seen = append(seen, strings.NewReplacer(" '", "", "' ", "", "'", "").Replace(line))
	}})
	return func() (since []string) {
		mu.Lock()
		defer mu.Unlock()
		since, seen = seen, nil
		return since
	}
}

// change changes each execution that has the text, until stop is called.
func (r *relayed) change(text string, change relay.Change) (stop func()) {
	return r.Listen(relay.Listener{Before: func(_ context.Context, s *relay.Statement) relay.Change {
		if s.Kind != relay.Preparation && strings.Contains(s.SQL, text) {
			return change
		}
		return relay.Change{}
	}})
}

func sendBatch(t *testing.T, c *pgx.Conn, numbers ...int) error {
	var batch pgx.Batch
	for _, n := range numbers {
		batch.Queue("INSERT INTO t VALUES (6 / $1::int)", n)
	}
	return c.SendBatch(t.Context(), &batch).Close()
}

func TestAListenerOnEachOfPgxsModes(t *testing.T) {
	t.Parallel()
	r := newRelayed(t)
	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		connect := func() *pgx.Conn { return r.connect("&default_query_exec_mode=" + mode) }
		for name, test := range map[string]func(*testing.T, *relayed, *pgx.Conn){
			"observes": testObserving, "changes": testChanging, "holds": testHolding, "fails": testFailing,
		} {
			r.run(mode+" "+name, func(t *testing.T) { test(t, r, connect()) })
		}
		r.run(mode+" loses", func(t *testing.T) { testLosing(t, r, connect) })
	}
}

func testObserving(t *testing.T, r *relayed, c *pgx.Conn) {
	// It is prepared before anybody listens.
	execute(t, c, insert, 1)
	seen := r.watch()
	var last relay.Statement
	r.Listen(relay.Listener{After: func(s *relay.Statement, _ error) { last = *s }})

	execute(t, c, insert, 2)
	require.NoError(t, c.Ping(t.Context()))
	_, err := c.Exec(t.Context(), insert, 2)
	require.Error(t, err)
	_, err = c.Exec(t.Context(), "DELETE FROM missing WHERE n = $1", 1)
	require.Error(t, err)
	got := seen()
	require.Len(t, got, 4)
	assert.Equal(t, []string{
		"INSERT INTO t VALUES (2::int)", "(housekeeping)",
		`INSERT INTO t VALUES (2::int): duplicate key value violates unique constraint "t_n_key"`,
	}, got[:3], "the error came only with the commit")
	assert.Contains(t, got[3], `relation "missing" does not exist`)
	assert.Equal(t, "own "+strconv.Itoa(int(c.PgConn().PID()))+" false", fmt.Sprint(last.Handle, " ", last.ConnID, " ", last.InTransaction))

	require.Error(t, sendBatch(t, c, 2, 0, 1))
	if got := seen(); c.Config().DefaultQueryExecMode == pgx.QueryExecModeSimpleProtocol {
		assert.Len(t, got, 1, "it is one script")
	} else {
		assert.Equal(t, []string{"INSERT INTO t VALUES (6 / 2::int)", "INSERT INTO t VALUES (6 / 0::int): division by zero"}, got)
	}
	execute(t, c, "BEGIN")
	execute(t, c, insert, 9)
	assert.True(t, last.InTransaction)
}

func testChanging(t *testing.T, r *relayed, c *pgx.Conn) {
	execute(t, c, "INSERT INTO t VALUES (1), (2), (3)")
	count := func() string { return text(t, c, "SELECT count(*) FROM t WHERE n > $1 AND n < $2", 1, 3) }
	require.Equal(t, "1", count())
	for _, dropped := range []string{`n > \S+ +AND`, `AND n < [^)]+`} {
		stop := r.Listen(relay.Listener{Before: func(_ context.Context, s *relay.Statement) relay.Change {
			return relay.Change{SQL: regexp.MustCompile(dropped).ReplaceAllString(strings.Join(strings.Fields(s.Runs), " "), "")}
		}})
		assert.Equal(t, "2", count(), dropped)
		stop()
	}
	assert.Equal(t, "1", count())

	stop := r.change("INSERT", relay.Change{SQL: "INSERT INTO missing VALUES (1)"})
	_, err := c.Exec(t.Context(), insert, 4)
	assert.Equal(t, "42P01", sqlState(err))
	stop()
	execute(t, c, insert, 5)
	assert.Equal(t, "1 2 3 5", r.stored())
}

func testHolding(t *testing.T, r *relayed, c *pgx.Conn) {
	held, release, ended := make(chan struct{}), make(chan struct{}), make(chan error)
	r.Listen(relay.Listener{Before: func(ctx context.Context, s *relay.Statement) relay.Change {
		if s.Kind == relay.Ordinary {
			held <- struct{}{}
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return relay.Change{}
	}})
	start := func(n int) {
		go func() {
			_, err := c.Exec(t.Context(), insert, n)
			ended <- err
		}()
		<-held
	}
	start(1)
	assert.Empty(t, r.stored())
	release <- struct{}{}
	require.NoError(t, <-ended)

	start(2)
	require.NoError(t, c.PgConn().CancelRequest(t.Context()))
	assert.Equal(t, "57014", sqlState(<-ended))

	start(3)
	require.NoError(t, r.Close())
	assert.Error(t, <-ended)
	assert.Equal(t, "1", r.stored())
}

func testFailing(t *testing.T, r *relayed, c *pgx.Conn) {
	fails := func(sql string, args ...any) {
		defer r.change(sql[:6], relay.Change{Fault: relay.Conflict})()
		rows, _ := c.Query(t.Context(), sql, args...)
		rows.Close()
		assert.Equal(t, "40001", sqlState(rows.Err()), sql)
	}
	seen := r.watch()
	fails(insert, 1)
	assert.Equal(t, []string{"INSERT INTO t VALUES (1::int): could not serialize access due to concurrent update"}, seen())
	assert.EqualValues(t, 'I', c.PgConn().TxStatus())

	execute(t, c, "BEGIN; INSERT INTO t VALUES (2); SAVEPOINT s")
	fails(insert, 3)
	_, err := c.Exec(t.Context(), insert, 4)
	assert.Equal(t, "25P02", sqlState(err))
	execute(t, c, "ROLLBACK TO s; COMMIT")

	execute(t, c, "BEGIN; INSERT INTO t VALUES (5)")
	fails("COMMIT")
	assert.EqualValues(t, 'I', c.PgConn().TxStatus())

	r.change("6 /", relay.Change{Fault: relay.Conflict})
	assert.Equal(t, "40001", sqlState(sendBatch(t, c, 1, 2)))
	execute(t, c, insert, 7)
	assert.Equal(t, "2 7", r.stored())
}

func testLosing(t *testing.T, r *relayed, connect func() *pgx.Conn) {
	seen := r.watch()
	loses := func(fault relay.Fault, first, sql string, args ...any) {
		c := connect()
		execute(t, c, first)
		defer r.change(sql[:6], relay.Change{Fault: fault})()
		seen()
		_, err := c.Exec(t.Context(), sql, args...)
		require.Error(t, err)
		assert.Empty(t, sqlState(err))
		assert.True(t, c.IsClosed())
		got := seen()
		require.Len(t, got, 1)
		assert.Contains(t, got[0], relay.ErrLost.Error())
	}
	loses(relay.LoseBefore, "SELECT", insert, 1)
	loses(relay.LoseAfter, "SELECT", insert, 2)
	loses(relay.LoseAfter, "BEGIN", insert, 3)
	loses(relay.LoseBefore, "BEGIN; INSERT INTO t VALUES (4)", "COMMIT")
	loses(relay.LoseAfter, "BEGIN; INSERT INTO t VALUES (5)", "COMMIT")
	assert.Equal(t, "2 5", r.stored())
}

func TestAListenerInABatchAndACopy(t *testing.T) {
	t.Parallel()
	r := newRelayed(t)
	r.run("each statement of a batch waits for the one before", func(t *testing.T) {
		var events []string
		note := func(what string, s *relay.Statement) {
			if s.Kind == relay.Ordinary {
				events = append(events, what+s.Params()[0].Text)
			}
		}
		r.Listen(relay.Listener{
			Before: func(_ context.Context, s *relay.Statement) relay.Change {
				note("before ", s)
				return relay.Change{}
			},
			After: func(s *relay.Statement, _ error) { note("after ", s) },
		})
		require.Error(t, sendBatch(t, r.connect(""), 1, 0, 3))
		require.NoError(t, r.Close())
		assert.Equal(t, []string{"before 1", "after 1", "before 0", "after 0"}, events)
	})
	r.run("a batch that loses its connection commits nothing", func(t *testing.T) {
		r.change("INSERT", relay.Change{Fault: relay.LoseAfter})
		require.Error(t, sendBatch(t, r.connect(""), 1, 2))
		require.NoError(t, r.Close())
		assert.Empty(t, r.stored())
	})
	for fault, stored := range map[relay.Fault]string{relay.NoFault: "1", relay.Conflict: "", relay.LoseBefore: "", relay.LoseAfter: "1"} {
		r.run(fmt.Sprint("a COPY with fault ", fault), func(t *testing.T) {
			seen := r.watch()
			r.change("COPY", relay.Change{Fault: fault})
			_, err := r.connect("").PgConn().CopyFrom(t.Context(), strings.NewReader("1\n"), "COPY t FROM STDIN")
			assert.Equal(t, fault == relay.NoFault, err == nil, "%v", err)
			assert.Len(t, seen(), 1)
			assert.Equal(t, stored, r.stored())
		})
	}
}
