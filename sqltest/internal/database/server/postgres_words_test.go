//go:build integration

package server_test

// Autovacuum is kept from the tables with many rows: it might analyze them in one run of the migrations, and not in another.
var postgresWords = vocabulary{
	common: `CREATE TABLE log (n serial, what text);
		CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$
		BEGIN INSERT INTO log (what) VALUES (TG_OP); PERFORM pg_notify('changes', TG_OP); RETURN NULL; END $$;
		CREATE FUNCTION as_admin() RETURNS int LANGUAGE sql AS 'SELECT 1';
		DO $$ BEGIN ALTER FUNCTION as_admin SET app.admin = 'on'; EXCEPTION WHEN insufficient_privilege THEN END $$;
		CREATE FUNCTION put(k text) RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.' || k, '1', true) $$;
		CREATE SEQUENCE spare CACHE 3;
		CREATE TABLE part (k int, s text) PARTITION BY RANGE (k);
		CREATE TABLE part_low PARTITION OF part FOR VALUES FROM (0) TO (10);
		CREATE TABLE part_rest PARTITION OF part DEFAULT;
		INSERT INTO part VALUES (1, 'low'), (20, 'high');
		CREATE TABLE odd (f float8, j jsonb, a int[], b bytea, big text, twice float8 GENERATED ALWAYS AS (2 * f) STORED);
		INSERT INTO odd VALUES (0.1::float8 + 0.2, '{"a": "\"b\\"}', '{1,NULL}', '\x00ff', NULL),
			(NULL, 'null', '{}', '', (SELECT string_agg(md5(g::text), '') FROM generate_series(1, 300) g));
		CREATE TABLE gaps (n int);
		INSERT INTO gaps VALUES (1), (2), (3); DELETE FROM gaps WHERE n = 2;
		CREATE TABLE ragged (n int PRIMARY KEY, s text) WITH (autovacuum_enabled = false);
		INSERT INTO ragged SELECT g, repeat('r', g * 397 % 1500) FROM generate_series(1, 40) g;
		UPDATE ragged SET s = s || 's' WHERE n % 3 = 0; ALTER TABLE ragged ADD later int DEFAULT 5;
		CREATE TABLE big (id serial PRIMARY KEY, s text) WITH (autovacuum_enabled = false);
		INSERT INTO big (s) SELECT repeat('b', g * 37 % 900) FROM generate_series(1, 800) g; DELETE FROM big WHERE id % 50 = 0;
		CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM part;
		SELECT lo_from_bytea(4711, 'large')`,
	tables: []string{
		"CREATE TABLE {t} (id serial PRIMARY KEY, parent int, n int, s text)",
		"CREATE TABLE {t} (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, parent int, n int, s text)",
		"CREATE UNLOGGED TABLE {t} (id bigserial UNIQUE, parent int, n int DEFAULT 7, s text); ALTER TABLE {t} SET LOGGED",
	},
	features: []string{
		"CREATE TRIGGER note AFTER INSERT OR UPDATE OR DELETE ON {t} FOR EACH ROW EXECUTE FUNCTION note()",
		"ALTER TABLE {t} ADD FOREIGN KEY (parent) REFERENCES {p} (id) ON DELETE CASCADE",
		"ALTER TABLE {t} ADD FOREIGN KEY (n) REFERENCES {p} (id) ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED",
		"CREATE INDEX ON {t} (n) WHERE n > 1",
		"CREATE INDEX ON {t} USING hash (s)",
	},
	seed: "INSERT INTO {t} (parent, n, s) SELECT 1, 1, 'seed ' || g FROM generate_series(1, 7) g",
	setups: []string{
		"INSERT INTO {t} (parent, n, s) VALUES (1, 1, 'of a setup')",
		"CREATE TABLE made AS SELECT * FROM {t}; SET app.tenant = '{n}'; SET work_mem = '7MB'",
	},
	acts: []string{
		"SELECT 1",
		"INSERT INTO {t} (parent, n, s) VALUES (1, {n}, 'new')",
		"INSERT INTO {t} (parent, n, s) SELECT 1, 2, repeat('x', g % 90) FROM generate_series(1, 900) g",
		"INSERT INTO {t} (parent, n) VALUES (99, 99); SELECT 1 / 0",
		"BEGIN; INSERT INTO {t} (parent, n) VALUES (1, 1); ROLLBACK",
		"BEGIN; DELETE FROM {t}",
		"UPDATE t0 SET s = repeat('y', 1800) WHERE id <> {n}",
		"DELETE FROM t0 WHERE id = 1",
		"TRUNCATE t0, t1, t2 RESTART IDENTITY",
		"UPDATE part SET k = 30 - k; INSERT INTO part VALUES (5, 'new')",
		"UPDATE odd SET big = big || 'x', f = {n}",
		"INSERT INTO gaps VALUES (4)",
		"DELETE FROM ragged WHERE n % 4 = {n} - 1; INSERT INTO ragged VALUES (0, '')",
		"INSERT INTO big (s) SELECT repeat('n', g * 61 % 700) FROM generate_series(1, 10 * {n}) g",
		"INSERT INTO big (s) VALUES (''), ('gone'); UPDATE big SET s = repeat('u', 900) WHERE id = 801; DELETE FROM big WHERE id = 802",
		"BEGIN; UPDATE big SET s = '' WHERE id = {n}; INSERT INTO big (s) VALUES (''); ROLLBACK",
		"INSERT INTO big (s) SELECT s FROM big",
		"UPDATE big SET s = '' WHERE id = {n}",
		"DO $$ BEGIN PERFORM set_config('track_' || 'counts', 'off', true); INSERT INTO big (s) VALUES (''); DELETE FROM gaps; INSERT INTO t2 (s) VALUES (''); END $$",
		"REINDEX TABLE {t}",
		"SELECT nextval('spare'), setval('log_n_seq', 50, false)",
		"DELETE FROM part; REFRESH MATERIALIZED VIEW total",
		"SELECT lo_put(4711, 0, 'L')",
		"ANALYZE t0",
		"VACUUM t2",
		"BEGIN; CREATE INDEX ON t1 (id); ROLLBACK",
		"ALTER TABLE {t} ENABLE ROW LEVEL SECURITY",
		"CREATE TABLE extra (n int)",
		"CREATE TEMPORARY TABLE extra (n int)",
		"SET work_mem = '9MB'; PREPARE p AS SELECT 1; LISTEN changes; SELECT pg_advisory_lock(1); DECLARE c CURSOR WITH HOLD FOR SELECT 1",
		"SELECT as_admin()",
		"SELECT put('hidden')",
		"BEGIN; SET LOCAL app.local = 1; COMMIT",
		"DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET work_mem = 1234', current_database()); END $$",
		"DO $$ BEGIN EXECUTE format('COMMENT ON DATABASE %I IS ''mine''', current_database()); END $$",
	},
	visits: []string{"DELETE FROM t0 WHERE id = {n}", "CREATE TABLE extra (n int)"},
	look:   `SELECT ctid, * FROM {t}; INSERT INTO {t} (parent, n, s) VALUES (1, 1, repeat('z', 1800)) RETURNING ctid, id`,
	// Names are put together here, so that nothing in the text makes the engine more careful.
	lookAround: `SELECT current_setting('app.' || k, true) FROM unnest('{admin,hidden,local,tenant}'::text[]) k;
		SELECT name, setting FROM pg_settings WHERE source IN ('session', 'database') ORDER BY 1;
		SELECT (SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_cursors), (SELECT count(*) FROM pg_listening_channels()),
			(SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'), pg_my_temp_schema() <> 0;
		SELECT shobj_description(oid, 'pg_database') FROM pg_database WHERE datname = current_database();
		SELECT relname, relrowsecurity, to_jsonb(c) ->> ('rel' || 'pages'), to_jsonb(c) ->> ('rel' || 'tuples') FROM pg_class c
			WHERE relnamespace = 'public'::regnamespace AND (relkind = 'r' OR oid IN (SELECT indexrelid FROM pg_index WHERE indpred IS NOT NULL)) ORDER BY 1;
		SELECT relname, query_to_xml('SELECT pg_relation' || '_size(' || oid || ') > 16384 AS large', false, true, '')::text ~ 'true' FROM pg_class
			WHERE relnamespace = 'public'::regnamespace AND relkind = 'i' ORDER BY 1;
		SELECT query_to_xml('SELECT count(*) FROM pg_stats WHERE schemaname = ''public''', false, true, '')::text ~ '>0<';
		DO $$ BEGIN PERFORM query_to_xml('SELECT curr' || 'val(''log_n_seq'')', false, true, ''); INSERT INTO log VALUES (0, 'has a number');
			EXCEPTION WHEN object_not_in_prerequisite_state THEN END $$;
		SELECT nextval('spare'), lo_get(4711), count FROM total;
		SELECT ctid, * FROM log; SELECT ctid, * FROM part; SELECT ctid, * FROM gaps; SELECT ctid, n, later FROM ragged;
		INSERT INTO big (s) SELECT repeat('o', g * 83 % 600) FROM generate_series(0, 20) g
			WHERE current_setting('is_superuser')::bool RETURNING ctid, id;
		SELECT md5(string_agg(concat(ctid, big), '')) FROM big;
		SELECT f, j, a, b, md5(big), twice FROM odd`,
}
