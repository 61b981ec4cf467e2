//go:build integration

package postgres

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/url"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

const soon, tick = 20 * time.Second, 5 * time.Millisecond

// awaitSleep waits until c's statement is in pg_sleep.
func (r *relayed) awaitSleep(pid uint32) {
	require.Eventually(r.t, func() bool {
		rows, err := r.direct.Ask(fmt.Sprintf("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND pid = %d", pid))
		return err == nil && len(rows) == 1
	}, soon, tick)
}

func TestADriverDoesNotNoticeTheRelay(t *testing.T) {
	t.Parallel()
	r, ctx := newRelayed(t), t.Context()

	r.run("start-up parameters are what RESET goes back to", func(t *testing.T) {
		const settings = `concat_ws('|', current_setting('timezone'), current_setting('search_path'), current_setting('app.tenant', true))`
		var pids []uint32
		for range 2 {
			c := r.connect("&search_path=a,b&options=-c%20timezone%3DAsia/Tokyo%20-c%20app.tenant%3D7")
			assert.Equal(t, "Asia/Tokyo", c.PgConn().ParameterStatus("TimeZone"))
			for _, reset := range []string{"RESET ALL", "DISCARD ALL", "RESET timezone; RESET search_path; RESET app.tenant"} {
				execute(t, c, "SET timezone = 'Europe/Oslo'; SET search_path = c; SET app.tenant = 8")
				assert.Equal(t, "Europe/Oslo", c.PgConn().ParameterStatus("TimeZone"))
				execute(t, c, reset)
				assert.Equal(t, "Asia/Tokyo|a,b|7", text(t, c, settings, pgx.QueryExecModeExec), reset)
			}
			pids = append(pids, c.PgConn().PID())
			r.reopen()
		}
		assert.Equal(t, pids[0], pids[1], "the second connection was warm")
		assert.Equal(t, `UTC|"$user", public`, text(t, r.connect(""), settings))
		_, err := pgx.Connect(ctx, r.url+"&no_such_setting=1")
		assert.Equal(t, "42704", sqlState(err))
	})

	r.run("a new connection gets a new setting of the database", func(t *testing.T) {
		r.connect("")
		r.connect("")
		r.reopen()
		c := r.connect("")
		execute(t, c, "ALTER DATABASE "+r.target.Database+" SET work_mem = '77MB'")
		assert.Equal(t, "77MB", text(t, r.connect(""), "current_setting('work_mem')"))
	})

	r.run("a warm connection that has died is replaced", func(t *testing.T) {
		r.connect("")
		r.reopen()
		require.NoError(t, r.direct.awaitNoRows("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"))
		assert.Equal(t, "1", text(t, r.connect(""), "1"))
	})

	r.run("a notification reaches an idle client", func(t *testing.T) {
		c := r.connect("")
		execute(t, c, "LISTEN news")
		require.NoError(t, server.Exec(r.direct, "NOTIFY news, 'hello'"))
		n, err := c.WaitForNotification(ctx)
		require.NoError(t, err)
		assert.Equal(t, "hello", n.Payload)
	})

	r.run("COPY goes both ways", func(t *testing.T) {
		c := r.connect("").PgConn()
		_, err := c.CopyFrom(ctx, strings.NewReader("1\nx\n"+strings.Repeat("2\n", 200_000)), "COPY t FROM STDIN")
		assert.Equal(t, "22P02", sqlState(err))
		_, err = c.CopyFrom(ctx, strings.NewReader("1\n2\n"), "COPY t FROM STDIN")
		require.NoError(t, err)
		var out bytes.Buffer
		_, err = c.CopyTo(ctx, &out, "COPY t TO STDOUT")
		require.NoError(t, err)
		assert.Equal(t, "1\n2\n", out.String())

		// As libpq does it, with a Sync that the server ignores.
		front := c.Frontend()
		for _, m := range []pgproto3.FrontendMessage{&pgproto3.Parse{Query: "COPY t FROM STDIN"}, &pgproto3.Bind{}, &pgproto3.Execute{}, &pgproto3.Sync{}} {
			front.Send(m)
		}
		receiveUpTo[*pgproto3.CopyInResponse](t, front)
		for _, m := range []pgproto3.FrontendMessage{&pgproto3.CopyData{Data: []byte("3\n")}, &pgproto3.CopyDone{}, &pgproto3.Sync{}} {
			front.Send(m)
		}
		receiveUpTo[*pgproto3.ReadyForQuery](t, front)
		assert.Equal(t, "1 2 3", r.stored())
		r.reopen()
		assert.True(t, slices.ContainsFunc(r.warm, func(w relay.Conn) bool { return w.(*conn).pg.PID() == c.PID() }), "it was known to be at rest")
	})

	r.run("a batch is larger than all buffers", func(t *testing.T) {
		var batch pgx.Batch
		long, rows := strings.Repeat("x", 20_000), 0
		for range 1000 {
			batch.Queue("SELECT $1::text", long).QueryRow(func(row pgx.Row) error {
				rows++
				return row.Scan(new(string))
			})
		}
		require.NoError(t, r.connect("").SendBatch(ctx, &batch).Close())
		assert.Equal(t, 1000, rows)
	})

	r.run("a cancel request reaches the statement", func(t *testing.T) {
		c, ended := r.connect(""), make(chan error)
		go func() {
			_, err := c.Exec(ctx, "SELECT pg_sleep(60)")
			ended <- err
		}()
		r.awaitSleep(c.PgConn().PID())
		require.NoError(t, c.PgConn().CancelRequest(ctx))
		assert.Equal(t, "57014", sqlState(<-ended))
		assert.Equal(t, "1", text(t, c, "1"))
	})

	r.run("the server's last word arrives", func(t *testing.T) {
		_, err := r.connect("").Exec(ctx, "SELECT pg_terminate_backend(pg_backend_pid())")
		assert.Equal(t, "57P01", sqlState(err))
	})

	r.run("encryption is declined", func(t *testing.T) {
		socket, err := r.entrance.Dial(ctx)
		require.NoError(t, err)
		defer socket.Close()
		for _, request := range []pgproto3.FrontendMessage{&pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}} {
			packet, err := request.Encode(nil)
			require.NoError(t, err)
			_, err = socket.Write(packet)
			require.NoError(t, err)
			_, err = io.ReadFull(socket, packet[:1])
			require.NoError(t, err)
			assert.Equal(t, "N", string(packet[:1]))
		}
	})

	r.run("psql", func(t *testing.T) {
		psql := exec.Command("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", strings.Replace(r.url, "disable", "prefer", 1))
		psql.Stdin = strings.NewReader("COPY t FROM stdin;\n4\n5\n\\.\n\\dt\nSELECT sum(n), current_setting('timezone'), current_setting('application_name') FROM t;\n\\c\nCOPY t TO stdout;")
		out, err := psql.CombinedOutput()
		require.NoError(t, err, "%s", out)
		assert.Equal(t, "public|t|table|"+r.driver.config.User+"\n9|UTC|psql\n4\n5\n", string(out))
	})
}

// receiveUpTo sends what is queued, and reads up to a message of type M.
func receiveUpTo[M pgproto3.BackendMessage](t *testing.T, front *pgproto3.Frontend) {
	require.NoError(t, front.Flush())
	for {
		m, err := front.Receive()
		require.NoError(t, err)
		if _, found := m.(M); found {
			return
		}
	}
}

func TestALargeResultTakesNoMemoryInTheRelay(t *testing.T) {
	r := newRelayed(t)
	c := r.connect("").PgConn()
	c.Frontend().Send(&pgproto3.Query{String: "SELECT repeat('x', 50000000)"})
	require.NoError(t, c.Frontend().Flush())
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := io.CopyN(io.Discard, c.Conn(), 50_000_000)
	require.NoError(t, err)
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(5_000_000))
}

func TestWhoTheRelayLetsIn(t *testing.T) {
	t.Parallel()
	r, ctx := newRelayed(t), t.Context()
	role := "relayed_" + strings.ToLower(rand.Text())
	require.NoError(t, server.Exec(r.direct, "CREATE ROLE "+role+" LOGIN PASSWORD 'own'"))
	t.Cleanup(func() {
		assert.NoError(t, r.Close())
		assert.NoError(t, server.Exec(r.direct, "DROP ROLE "+role))
	})
	// who returns who and where a client is with a changed URL, or the error's code.
	who := func(change func(*url.URL)) string {
		u, err := url.Parse(r.url)
		require.NoError(t, err)
		host, _, _ := net.SplitHostPort(u.Host)
		require.Equal(t, "127.0.0.1", host)
		change(u)
		c, err := pgx.Connect(ctx, u.String())
		if err != nil {
			return sqlState(err)
		}
		defer c.Close(ctx)
		return text(t, c, "current_user || '@' || current_database()")
	}
	user, database := r.driver.config.User, r.target.Database
	assert.Equal(t, "28P01", who(func(u *url.URL) { u.User = url.UserPassword(user, "wrong") }))
	assert.Equal(t, "28P01", who(func(u *url.URL) { u.User = url.UserPassword(user, r.driver.config.Password) }))
	assert.Equal(t, role+"@"+database, who(func(u *url.URL) { u.User = url.UserPassword(role, "own") }))
	assert.Equal(t, "28P01", who(func(u *url.URL) { u.User, u.Path = url.UserPassword(role, "own"), "/sqltest_another" }))
	require.NoError(t, server.Exec(r.direct, "ALTER ROLE "+role+" PASSWORD '"+r.entrance.Password()+"'"))
	assert.Equal(t, role+"@"+database, who(func(u *url.URL) { u.User = url.UserPassword(role, r.entrance.Password()) }))
	assert.Equal(t, user+"@postgres", who(func(u *url.URL) { u.Path = "/postgres" }))
	assert.Equal(t, "3D000", who(func(u *url.URL) { u.Path = "/missing" }))

	r.target.Role = role
	r.reopen()
	for _, query := range []string{"", "&application_name=app"} {
		c := r.connect(query)
		execute(t, c, "SET ROLE NONE; RESET ROLE")
		assert.Equal(t, role, text(t, c, "current_user"))
	}
}

func TestClosingTheRelayEndsWhatIsRunning(t *testing.T) {
	t.Parallel()
	r, ctx := newRelayed(t), t.Context()
	// No cancel request stops this one.
	const stubborn = `DO $$BEGIN INSERT INTO t VALUES (1);
		LOOP BEGIN PERFORM pg_sleep(60); EXCEPTION WHEN query_canceled THEN END; END LOOP; END$$`
	send := func(c *pgx.Conn, messages ...pgproto3.FrontendMessage) {
		for _, m := range messages {
			c.PgConn().Frontend().Send(m)
		}
		require.NoError(t, c.PgConn().Frontend().Flush())
	}
	for name, leave := range map[string]func(c *pgx.Conn){
		"a transaction": func(c *pgx.Conn) { execute(t, c, "BEGIN; INSERT INTO t VALUES (1)") },
		"a statement": func(c *pgx.Conn) {
			send(c, &pgproto3.Query{String: stubborn})
			r.awaitSleep(c.PgConn().PID())
		},
		"a statement whose client has gone": func(c *pgx.Conn) {
			send(c, &pgproto3.Query{String: stubborn})
			r.awaitSleep(c.PgConn().PID())
			require.NoError(t, c.PgConn().Conn().Close())
		},
		"a batch with no Sync": func(c *pgx.Conn) {
			send(c, &pgproto3.Parse{Query: "INSERT INTO t VALUES (1)"}, &pgproto3.Bind{}, &pgproto3.Execute{}, &pgproto3.Flush{})
			receiveUpTo[*pgproto3.CommandComplete](t, c.PgConn().Frontend())
		},
		"a COPY": func(c *pgx.Conn) {
			send(c, &pgproto3.Query{String: "COPY t FROM STDIN"}, &pgproto3.CopyData{Data: []byte("1\n")})
			receiveUpTo[*pgproto3.CopyInResponse](t, c.PgConn().Frontend())
		},
		"unread rows": func(c *pgx.Conn) {
			send(c, &pgproto3.Query{String: "INSERT INTO t VALUES (1); SELECT repeat('x', 1000), generate_series(1, 1000000000)"})
			receiveUpTo[*pgproto3.DataRow](t, c.PgConn().Frontend())
		},
		"a write that is blocked": func(c *pgx.Conn) {
			send(c, &pgproto3.Query{String: stubborn})
			r.awaitSleep(c.PgConn().PID())
			require.NoError(t, c.PgConn().Conn().SetWriteDeadline(time.Now().Add(200*time.Millisecond)))
			_, err := c.PgConn().Conn().Write(append([]byte("d\x10\x00\x00\x00"), make([]byte, 50<<20)...))
			require.Error(t, err)
		},
	} {
		r.run(name, func(t *testing.T) {
			c, address := r.connect(""), r.url
			leave(c)
			require.NoError(t, r.Close())
			assert.NoError(t, server.Exec(r.direct, "BEGIN; LOCK t NOWAIT; COMMIT"))
			assert.Empty(t, r.stored())
			_, err := pgx.Connect(ctx, address)
			assert.Error(t, err)
		})
	}
}

func TestAnIdleClientYieldsOnlyWhereItCannotNotice(t *testing.T) {
	t.Parallel()
	r := newRelayed(t)
	require.NoError(t, server.Exec(r.direct, "CREATE FUNCTION enter() RETURNS text LANGUAGE sql AS $$SELECT set_config('app.tenant', '7', false)$$"))

	r.run("prepared statements move with it", func(t *testing.T) {
		c := r.connect("")
		execute(t, c, "INSERT INTO t VALUES ($1)", 1)
		_, err := c.PgConn().Prepare(context.Background(), "", "INSERT INTO t VALUES (2)", nil)
		require.NoError(t, err)
		require.Eventually(t, func() bool { return r.Yield() == 1 }, soon, tick)
		assert.Len(t, r.warm, len(r.keys))
		require.NoError(t, c.PgConn().ExecPrepared(t.Context(), "", nil, nil, nil).Read().Err)
		execute(t, c, "INSERT INTO t VALUES ($1)", 3)
		assert.Equal(t, "1 2 3", r.stored())
	})

	for _, state := range []string{
		"BEGIN", "SET work_mem = '9MB'", "SET app.user_id = 1", "SELECT enter()", "LISTEN news", "SELECT pg_advisory_lock(1)",
		"CREATE TEMP TABLE u ()", "PREPARE p AS SELECT 1", "DECLARE c CURSOR WITH HOLD FOR SELECT 1", "SELECT pg_backend_pid()", "SELECT setseed(0)",
	} {
		r.run(state, func(t *testing.T) {
			c := r.connect("&application_name=" + rand.Text())
			execute(t, c, state)
			_, err := c.PgConn().Prepare(context.Background(), "", "SELECT 1", nil)
			require.NoError(t, err)
			time.Sleep(30 * time.Millisecond)
			assert.Zero(t, r.Yield())
			assert.NoError(t, c.PgConn().ExecPrepared(t.Context(), "", nil, nil, nil).Read().Err)
		})
	}
}

func TestTheRelayWorksWithAFakeClock(t *testing.T) {
	t.Parallel()
	r := newRelayed(t)
	config, err := r.driver.configVia(r.entrance, r.target)
	require.NoError(t, err)
	outside, err := pgx.ConnectConfig(t.Context(), config)
	require.NoError(t, err)
	synctest.Test(t, func(t *testing.T) {
		inside, err := pgx.ConnectConfig(context.Background(), config)
		require.NoError(t, err)
		time.Sleep(time.Hour)
		for _, c := range []*pgx.Conn{inside, outside} {
			_, err := c.Exec(context.Background(), "SELECT pg_sleep(0.01)")
			assert.NoError(t, err)
		}
		assert.NoError(t, inside.Close(context.Background()))
	})
}
