//go:build integration

package executortest

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const accounts = `@database :memory:
setup s { CREATE TABLE account (id int PRIMARY KEY, balance int); INSERT INTO account VALUES (1, 100), (2, 100) }
`

// An anomaly is an interleave in which BEGIN stands for the start of a
// transaction, and READ(QUERY) and SEEN for how a session remembers a value.
type anomaly struct {
	name, body string
	// allowedAt are the isolation levels at which each server lets it happen.
	allowedAt map[string][]string
}

const conflicts = "allow error { could not serialize } allow error { Deadlock found } allow error { has changed since last read }"

var (
	levels    = []string{"READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"}
	anomalies = []anomaly{
		{"lost-update", `
			on a { BEGIN; READ(SELECT balance FROM account WHERE id = 1) }
			on a { UPDATE account SET balance = SEEN - 10 WHERE id = 1; UPDATE account SET balance = balance + 10 WHERE id = 2; COMMIT }
			on b { BEGIN; READ(SELECT balance FROM account WHERE id = 1) }
			on b { UPDATE account SET balance = SEEN - 20 WHERE id = 1; UPDATE account SET balance = balance + 20 WHERE id = 2; COMMIT }
			finally { SELECT sum(balance) FROM account } expect { 200 }` + conflicts,
			map[string][]string{"postgres": levels[:1], "mysql": levels[:2]}},
		{"write-skew", `
			on a { BEGIN; READ(SELECT sum(balance) FROM account) }
			on a { UPDATE account SET balance = balance - 150 WHERE id = 1 AND SEEN >= 150; COMMIT }
			on b { BEGIN; READ(SELECT sum(balance) FROM account) }
			on b { UPDATE account SET balance = balance - 150 WHERE id = 2 AND SEEN >= 150; COMMIT }
			finally { SELECT sum(balance) FROM account } expect { 50 }` + conflicts,
			map[string][]string{"postgres": levels[:2], "mysql": levels[:2]}},
		{"deadlock", `
			on a { BEGIN; UPDATE account SET balance = 1 WHERE id = 1 } on a { UPDATE account SET balance = 1 WHERE id = 2; COMMIT }
			on b { BEGIN; UPDATE account SET balance = 2 WHERE id = 2 } on b { UPDATE account SET balance = 2 WHERE id = 1; COMMIT }
			allow error { could not serialize }`,
			map[string][]string{"postgres": levels, "mysql": levels}},
		{"locks-in-order", `
			on a { BEGIN; UPDATE account SET balance = 1 WHERE id = 1 } on a { UPDATE account SET balance = 1 WHERE id = 2; COMMIT }
			on b { BEGIN; UPDATE account SET balance = 2 WHERE id = 1 } on b { UPDATE account SET balance = 2 WHERE id = 2; COMMIT }
			finally { SELECT count(DISTINCT balance) FROM account } expect { 1 }
			allow error { could not serialize }`, nil},
	}
)

// inDialect spells BEGIN, READ and SEEN for a server.
func inDialect(text, server, level string) string {
	if server == "postgres" {
		return strings.NewReplacer("BEGIN;", "BEGIN ISOLATION LEVEL "+level+";", "SEEN", "current_setting('app.seen')::int",
			"READ(SELECT ", "SELECT set_config('app.seen', v::text, true) FROM (SELECT ", "balance FROM account WHERE id = 1)", "balance FROM account WHERE id = 1) q (v)",
			"sum(balance) FROM account)", "sum(balance) FROM account) q (v)").Replace(text)
	}
	// MariaDB 11 would refuse a lost update at REPEATABLE READ, where MySQL does not.
	begin := "/*M!110602 SET innodb_snapshot_isolation = OFF */; SET TRANSACTION ISOLATION LEVEL " + level + "; BEGIN;"
	return strings.NewReplacer("BEGIN;", begin, "SEEN", "@seen", "READ(SELECT balance", "SELECT balance INTO @seen", "id = 1)", "id = 1",
		"READ(SELECT sum(balance) FROM account)", "SELECT sum(balance) INTO @seen FROM account").Replace(text)
}

func TestAnInterleaveFindsTheAnomaliesOfEachLevel(t *testing.T) {
	for _, server := range []string{"postgres", "mysql"} {
		for _, a := range anomalies {
			for _, level := range levels {
				t.Run(server+"/"+a.name+"/"+level, func(t *testing.T) {
					t.Parallel()
					f := newFolder(t)
					f.engine = server
					f.write("a.sqltest", accounts+"@setup s interleave x {"+inDialect(a.body, server, level)+"}")
					got := f.run("a.sqltest")
					if !slices.Contains(a.allowedAt[server], level) {
						assert.Empty(t, got)
						return
					}
					want, wantPasted := "wrong result", `wrong result.*\(on connection finally\)`
					if a.name == "deadlock" {
						want = "(?i)the SQL failed: deadlock"
						// If the server's timer ends the victim just as the cycle closes, the other step is never seen to wait.
						wantPasted = want + "|expected the step to block"
					}
					assert.Regexp(t, want+".*; 4 of 6 orders failed", got.firstLines()["memory/x"])
					f.write("a.sqltest", accounts+pasted(t, got["memory/x"]))
					assert.Regexp(t, wantPasted, f.run("a.sqltest").firstLines()["memory/x-order"])
				})
			}
		}
	}
}

func TestALoadFindsARaceThatALockPrevents(t *testing.T) {
	// The pause makes the race certain, however the machine schedules the clients.
	for server, increment := range map[string]string{
		"postgres": `SELECT set_config('app.seen', balance::text, true) FROM (SELECT balance FROM account WHERE id = 1 %s) q;
			SELECT pg_sleep(0.005); UPDATE account SET balance = current_setting('app.seen')::int + 1 WHERE id = 1`,
		"mysql": `SELECT balance INTO @seen FROM account WHERE id = 1 %s; DO sleep(0.005); UPDATE account SET balance = @seen + 1 WHERE id = 1`,
	} {
		f := newFolder(t)
		f.engine = server
		load := "@setup s load %s { clients 4 times 10 { SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN; " + increment +
			"; COMMIT } finally { SELECT balance FROM account WHERE id = 1 } expect { 140 } }\n"
		f.write("a.sqltest", accounts+fmt.Sprintf(load, "racy", "")+fmt.Sprintf(load, "locked", "FOR UPDATE"))
		got := f.run("a.sqltest").firstLines()
		assert.Len(t, got, 1, server)
		assert.Contains(t, got["memory/racy"], "a.sqltest:", server)
		assert.Contains(t, got["memory/racy"], "wrong result", server)
	}
}

// On PostgreSQL, the orders of one interleave have the same database and connections where they can.
func TestNoOrderSeesAnEarlierOneOnPostgres(t *testing.T) {
	const setups = `@database :postgres:
		setup schema { CREATE TABLE t (id serial, note text) }
		setup rows { INSERT INTO t (note) VALUES ('first'); SET application_name = 'setup' }`
	for name, c := range map[string]struct{ leaves, isNew string }{
		"a setting":         {"SET work_mem = '77MB'", "current_setting('work_mem') <> '77MB'"},
		"a custom setting":  {"SET app.x = 'y'", "current_setting('app.x', true) IS NULL"},
		"a statement":       {"PREPARE p AS SELECT 1", "NOT EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'p')"},
		"a lock":            {"DO $$ BEGIN PERFORM pg_advisory_lock(pg_backend_pid()); END $$", "NOT EXISTS (SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory')"},
		"a temporary table": {"CREATE TEMP TABLE u ()", "to_regclass('u') IS NULL"},
		"a table":           {"CREATE TABLE u ()", "to_regclass('u') IS NULL"},
		"a transaction":     {"BEGIN; UPDATE t SET note = 'open' WHERE id = 1", "NOT EXISTS (SELECT FROM t WHERE note = 'open')"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t)
			f.write("a.sqltest", setups+`@setup schema @setup rows interleave x {
				on a { SELECT (`+c.isNew+`)::int; `+c.leaves+` } expect { 1 }
				on b { INSERT INTO t (note) VALUES ('second') RETURNING id } expect { 2 }
				on b { SELECT 1 }
				finally { SELECT count(*), max(id), current_setting('application_name') FROM t } expect { 2|2|setup } }`)
			assert.Empty(t, f.run("a.sqltest"))
		})
	}
}

func TestOrdersKeepTheirPostgresConnections(t *testing.T) {
	f := newFolder(t)
	f.write("m/1.sql", "CREATE TABLE t (a int)")
	// Only in the first order are the connections younger than their database's latest reset.
	f.write("a.sqltest", `@database :postgres: @migrations m interleave x {
		on a { INSERT INTO t VALUES (1) } on a { SELECT 1 }
		on b { SELECT (backend_start < pg_stat_get_db_stat_reset_time(datid))::int FROM pg_stat_activity WHERE pid = pg_backend_pid() } expect { 1 } }
		test restores { SELECT 1 FROM pg_roles WHERE rolname = user AND rolsuper AND current_setting('server_version_num')::int >= 150000 } expect { 1 }`)
	got, want := f.run("a.sqltest"), "; 1 of 3 orders failed"
	if got["postgres/restores"] != "" {
		want = "; 3 of 3 orders failed" // each has a clone
	}
	assert.Contains(t, got["postgres/x"], want)
}

// BenchmarkTwentyOrders compares the orders of two three-step transactions with
// copies of the same database, which has 40 tables.
func BenchmarkTwentyOrders(b *testing.B) {
	f := &folder{t: b, dir: b.TempDir(), engine: "postgres"}
	f.Timeout, f.Verbose = time.Minute, true
	schema := "CREATE TABLE account (id int PRIMARY KEY, balance int); INSERT INTO account VALUES (1, 100), (2, 100);"
	for i := range 39 {
		schema += fmt.Sprintf("CREATE TABLE t%d (id serial PRIMARY KEY, name text UNIQUE, account int REFERENCES account);", i)
	}
	f.write("m/1.sql", schema)
	f.write("a.sqltest", `@database :memory: @migrations m interleave x {
		on a { BEGIN } on a { UPDATE account SET balance = 1 WHERE id = 1 } on a { COMMIT }
		on b { BEGIN } on b { UPDATE account SET balance = 2 WHERE id = 2 } on b { COMMIT }
		finally { SELECT sum(balance) FROM account } expect { 3 } }`)
	// While a file is open, the engine keeps its session and its databases, as it does within a package's tests.
	plan, held := f.open("a.sqltest")
	defer held.Leave(plan.Root)
	orders := func() { require.Contains(b, f.run("a.sqltest")["memory/x"], "ran the 20 orders") }
	orders()

	clone := cloner(b, schema)
	var inOrders, inClones time.Duration
	for b.Loop() {
		start := time.Now()
		orders()
		inOrders += time.Since(start)
		start = time.Now()
		clone()
		inClones += time.Since(start)
	}
	b.ReportMetric(inOrders.Seconds()*1000/float64(b.N), "ms/orders")
	b.ReportMetric(inClones.Seconds()*1000/float64(b.N), "ms/clone")
	b.ReportMetric(float64(inOrders)/float64(inClones), "clones")
}

// cloner makes a template, and returns a function that copies it, connects to the copy and drops it.
func cloner(b *testing.B, schema string) func() {
	ctx := context.Background()
	config, err := pgx.ParseConfig(os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(b, err)
	admin, err := pgx.ConnectConfig(ctx, config)
	require.NoError(b, err)
	send := func(conn *pgx.Conn, sql string) {
		_, err := conn.Exec(ctx, sql)
		require.NoError(b, err)
	}
	visit := func(name, sql string) {
		there := config.Copy()
		there.Database = name
		conn, err := pgx.ConnectConfig(ctx, there)
		require.NoError(b, err)
		send(conn, sql)
		require.NoError(b, conn.Close(ctx))
	}
	template := fmt.Sprint("orders_", os.Getpid())
	send(admin, "CREATE DATABASE "+template)
	b.Cleanup(func() {
		send(admin, "DROP DATABASE "+template)
		require.NoError(b, admin.Close(ctx))
	})
	visit(template, schema)
	return func() {
		send(admin, "CREATE DATABASE "+template+"_copy TEMPLATE "+template)
		visit(template+"_copy", "SELECT 1")
		send(admin, "DROP DATABASE "+template+"_copy WITH (FORCE)")
	}
}
