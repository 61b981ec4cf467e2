//go:build integration

package server_test

import (
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A step is a case, and a pattern for the path that it must take.
type step struct{ sql, path string }

// checkPaths runs each step on the schema, and then look, which must give what it gives in a fresh database.
func checkPaths(t *testing.T, e engine.Engine, schema, look string, steps []step) {
	base := newBase(t, e, applying(schema))
	runCase := func(sql string, fresh bool) (string, engine.Path) {
		db := open(t, e, engine.Spec{Base: base, Fresh: fresh, Script: []string{sql}})
		got := must(t, db, sql)
		require.NoError(t, db.Close())
		return got, db.(engine.Reusable).Path()
	}
	want, _ := runCase(look, true)
	for _, s := range steps {
		_, path := runCase(s.sql, false)
		assert.Regexp(t, s.path, path.String(), s.sql)
		got, path := runCase(look, false)
		assert.Equal(t, want, got, "after %s", s.sql)
		assert.Empty(t, path.Reason, "the look must leave its database to the next step")
	}
}

func holds(t *testing.T, e engine.Engine, condition string) bool {
	db := open(t, e, engine.Spec{})
	defer db.Close()
	return must(t, db, "SELECT "+condition) == "t"
}

// postgresFrom returns the engine, for a test that needs a superuser and at least that major version.
func postgresFrom(t *testing.T, version string) engine.Engine {
	e := use(t, "postgres")
	if !holds(t, e, "current_setting('is_superuser')::bool AND current_setting('server_version_num')::int / 10000 >= "+version) {
		t.Skip("this needs a superuser on PostgreSQL " + version)
	}
	return e
}

func TestPostgresRestoresWhatMigrationsRewrote(t *testing.T) {
	const schema = `
		CREATE TABLE setting (name text PRIMARY KEY, t int);
		INSERT INTO setting VALUES ('a', 1), ('b', 2), ('c', 3); UPDATE setting SET t = 0 WHERE name = 'a';
		CREATE TABLE emptied (n int); INSERT INTO emptied VALUES (1); DELETE FROM emptied;
		CREATE TABLE vacuumed AS SELECT generate_series(1, 900) n; DELETE FROM vacuumed WHERE n % 2 = 0; VACUUM vacuumed;
		CREATE TABLE lax (n int); INSERT INTO lax VALUES (0), (-1); DELETE FROM lax WHERE n = 0;
		ALTER TABLE lax ADD CHECK (n > 0) NOT VALID;
		CREATE TABLE big (id serial PRIMARY KEY, name text UNIQUE, tags jsonb);
		INSERT INTO big (name) SELECT 'row ' || g FROM generate_series(1, 10000) g; DELETE FROM big WHERE id % 100 = 0;
		CREATE INDEX ON big USING gin (tags) WHERE tags IS NOT NULL`
	const look = `INSERT INTO setting VALUES ('z', 9); INSERT INTO emptied VALUES (9); INSERT INTO vacuumed VALUES (9) RETURNING ctid;
		INSERT INTO big (name) VALUES ('z') RETURNING ctid, id;
		SELECT ctid, * FROM setting; SELECT ctid, * FROM emptied; TABLE lax; SELECT md5(string_agg(concat(ctid, big), '')) FROM big`
	checkPaths(t, postgresFrom(t, "15"), schema, look, []step{
		{"DELETE FROM setting WHERE name = 'b'; INSERT INTO emptied VALUES (2); DELETE FROM vacuumed WHERE n < 9", "^restored$"},
		{"SELECT 1 / count(*) FROM lax WHERE n = -1", "^reused$"},
		{"INSERT INTO lax VALUES (1)", "public.lax, where updates or deletes"},
		{"INSERT INTO big (name, tags) SELECT 'new ' || g, '[1]' FROM generate_series(1, 500) g", "^restored$"},
		{"INSERT INTO big (name) VALUES ('new'); UPDATE big SET name = 'newer' WHERE name = 'new'", "^restored$"},
		{"INSERT INTO big (name) SELECT 'new ' || g FROM generate_series(1, 3000) g", "it added many rows to public.big"},
		{"DELETE FROM big WHERE id = 1", "it updated or deleted rows of public.big"},
		{"SELECT set_config('track_' || 'counts', 'off', false); DELETE FROM setting; INSERT INTO big (name) VALUES ('unseen')", "^restored$"},
		{"CHECKPOINT", "a restore may not undo"},
	})
}

func TestPostgresForgetsALoadedLibrary(t *testing.T) {
	checkPaths(t, postgresFrom(t, "15"),
		"CREATE EXTENSION pg_trgm; CREATE TABLE t (s text); CREATE INDEX ON t USING gin (s gin_trgm_ops); INSERT INTO t VALUES ('seed')",
		"SELECT count(*) FROM pg_settings WHERE name LIKE 'pg_trgm%'",
		[]step{{"SELECT similarity('a', 'b')", "^reused$"}, {"DELETE FROM t", "^restored$"}})
}

func TestPostgres17RestoresWithoutEventTriggers(t *testing.T) {
	const schema = `CREATE TABLE doc (tags jsonb); CREATE INDEX ON doc USING gin (tags); INSERT INTO doc VALUES ('[]');
		CREATE TABLE log (tag text);
		CREATE FUNCTION log() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO log VALUES (tg_tag); END';
		CREATE EVENT TRIGGER log ON ddl_command_end EXECUTE FUNCTION log(); ALTER EVENT TRIGGER log ENABLE ALWAYS`
	checkPaths(t, postgresFrom(t, "17"), schema, "SELECT 1 / (count(*) = 0)::int FROM log", []step{{"DELETE FROM doc", "^restored$"}})
}

func TestPostgres18RestoresParentsAndVirtualColumns(t *testing.T) {
	const schema = `CREATE TABLE parent (n int); CREATE TABLE child () INHERITS (parent); INSERT INTO child VALUES (1), (2);
		CREATE TABLE rate (n int, inverse int GENERATED ALWAYS AS (1 / n) VIRTUAL); INSERT INTO rate VALUES (0)`
	const look = "SELECT n FROM rate; SELECT to_jsonb(c) ->> ('rel' || 'tuples') FROM pg_class c WHERE relname = 'child'"
	checkPaths(t, postgresFrom(t, "18"), schema, look, []step{{"INSERT INTO parent VALUES (9); DELETE FROM rate", "^restored$"}})
}

// asCreateDBOnly makes the engine connect as a new role, unless its own is no superuser already.
func asCreateDBOnly(t *testing.T, e engine.Engine) {
	if !holds(t, e, "current_setting('is_superuser')::bool") {
		return
	}
	role, password := "plain_"+strings.ToLower(rand.Text()), rand.Text()
	onServer := func(sql string) {
		administer(t, e, func(_ server.Driver, c server.Conn) error { return server.Exec(c, sql) })
	}
	onServer("CREATE ROLE " + role + " LOGIN CREATEDB PASSWORD '" + password + "'")
	t.Cleanup(func() {
		require.NoError(t, e.(engine.Idler).Idle())
		onServer("DROP ROLE " + role)
	})
	address, err := url.Parse(os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	address.User = url.UserPassword(role, password)
	t.Setenv("SQLTEST_POSTGRES_URL", address.String())
}

func TestPostgresRestoresWithOnlyCreateDB(t *testing.T) {
	e := use(t, "postgres")
	if !holds(t, e, "current_setting('server_version_num')::int >= 150000") {
		t.Skip("this needs PostgreSQL 15")
	}
	asCreateDBOnly(t, e)
	const schema = `
		CREATE TABLE log (what text);
		CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO log VALUES (tg_op); RETURN NULL; END';
		CREATE TABLE team (id serial PRIMARY KEY, name text, lead int);
		CREATE TABLE member (id serial PRIMARY KEY, team int REFERENCES team);
		ALTER TABLE team ADD FOREIGN KEY (lead) REFERENCES member DEFERRABLE INITIALLY DEFERRED;
		INSERT INTO team (name) VALUES ('a'), ('b'); INSERT INTO member (team) VALUES (1); UPDATE team SET lead = 1 WHERE id = 1;
		CREATE INDEX ON team (name) WHERE lead > 0;
		CREATE TRIGGER note AFTER INSERT OR TRUNCATE ON team EXECUTE FUNCTION note();
		CREATE TABLE event (team int REFERENCES team) PARTITION BY LIST (team); CREATE TABLE event_all PARTITION OF event DEFAULT;
		CREATE TABLE secret (n int); INSERT INTO secret VALUES (1), (2);
		ALTER TABLE secret ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY one ON secret USING (n = 1)`
	const look = `INSERT INTO team (name) VALUES ('z'); SELECT ctid, * FROM team; TABLE member; TABLE event; TABLE log; TABLE secret;
		SELECT relname, to_jsonb(c) ->> ('rel' || 'tuples') FROM pg_class c WHERE relname IN ('team', 'member', 'log', 'team_name_idx') ORDER BY 1`
	checkPaths(t, e, schema, look, []step{
		{"SELECT 1", "^reused$"},
		{"INSERT INTO member (team) VALUES (2); INSERT INTO event VALUES (1)", "^restored$"},
		{"TRUNCATE team RESTART IDENTITY CASCADE", "^restored$"},
		{"BEGIN; CREATE INDEX ON member (team); ROLLBACK", "^restored$"},
		{"DELETE FROM secret", "a rule or a policy"},
		{"CREATE FUNCTION f() RETURNS int RETURN 1", "it changed a function"},
		{"ANALYZE log", "ANALYZE ran"},
		{"INSERT INTO log SELECT 'many' FROM generate_series(1, 60)", "autovacuum|ANALYZE ran"},
	})
}

func TestPostgresClearsWhatStopsADrop(t *testing.T) {
	e := postgresFrom(t, "13")
	require.True(t, holds(t, e, "current_setting('max_prepared_transactions')::int > 0 AND current_setting('wal_level') = 'logical'"),
		"the server needs max_prepared_transactions and wal_level=logical, as .ci/servers sets them")
	for name, sql := range map[string]string{
		"a prepared transaction": "BEGIN; CREATE TABLE t (); PREPARE TRANSACTION 'NAME'",
		"a replication slot":     "SELECT FROM pg_create_logical_replication_slot('NAME', 'pgoutput')",
		"a subscription":         "CREATE SUBSCRIPTION s CONNECTION 'dbname=none' PUBLICATION p WITH (connect = false)",
		"a template that is read-only": `BEGIN; PREPARE TRANSACTION 'NAME';
			ALTER DATABASE NAME IS_TEMPLATE true; ALTER DATABASE NAME SET default_transaction_read_only = on`,
	} {
		t.Run(name, func(t *testing.T) {
			db := open(t, e, engine.Spec{})
			database := must(t, db, "SELECT current_database()")
			must(t, db, strings.ReplaceAll(sql, "NAME", database))
			require.NoError(t, db.Close())
			assert.Empty(t, existing(t, e, database))
		})
	}
}
