//go:build integration

package executortest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// paths runs a source's cases one after another, all of which must pass, and returns their paths.
func (f *folder) paths(text string) []string {
	f.write("a.sqltest", text)
	p, file := f.open("a.sqltest")
	var paths []string
	for n := range p.Root.Cases() {
		out := file.Run(f.t.Context(), n)
		assert.Empty(f.t, textOf(out), n.Name)
		paths = append(paths, out.Path.String())
	}
	require.Empty(f.t, file.Leave(p.Root).Faults)
	return paths
}

func TestEachCaseTellsItsPath(t *testing.T) {
	f := newFolder(t)
	f.write("m/1.sql", `CREATE TABLE t (id serial PRIMARY KEY, at timestamptz DEFAULT now());
		CREATE FUNCTION die() RETURNS bool LANGUAGE sql AS $$
			SELECT CASE current_setting('session_replication_role') WHEN 'replica' THEN pg_terminate_backend(pg_backend_pid()) END $$;
		CREATE TABLE fragile (n int CHECK (die()));
		INSERT INTO fragile VALUES (1)`)
	got := f.paths(`@database :postgres: @migrations m
setup seed { INSERT INTO t DEFAULT VALUES }
setup temporary { CREATE TEMPORARY TABLE mine (n int) }
test reads { SELECT count(*) FROM t } expect { 0 }
@setup seed test writes { INSERT INTO t DEFAULT VALUES RETURNING id } expect { 2 }
@setup seed test truncates { TRUNCATE t } expect { }
test creates { CREATE TABLE u (n int) } expect { }
test explains { EXPLAIN SELECT 1 } expect pattern { Result }
@setup temporary test first { TABLE mine } expect { }
@setup temporary test second { TABLE mine } expect { }
test loses-the-server-in-the-restore { UPDATE fragile SET n = 2 } expect { }
test follows { TABLE fragile } expect { 1 }`)
	assert.Contains(t, got[7], "cloned: the restore failed: ")
	assert.Equal(t, []string{
		"reused", "restored", "restored", "cloned: it created a table", "cloned: it reads plans, sizes or statistics",
		"replayed: a setup made a temporary object", "replayed: a setup made a temporary object", got[7], "reused",
	}, got)
	assert.Equal(t, []string{"rolled back"}, f.paths("@database :postgres: @migrations m @isolation transaction\ntest a { DELETE FROM t } expect { }"))
}

// The second run finds the template of the first, and has not seen the migration.
func TestASetupsSessionReachesItsCasesInEveryRun(t *testing.T) {
	for server, sql := range map[string][3]string{
		"postgres": {`CREATE FUNCTION log_in(k text) RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.' || k, '7', false) $$;
			CREATE VIEW me AS SELECT current_setting('app.user', true)`, "SELECT log_in('user')", "TABLE me"},
		"mysql": {"CREATE PROCEDURE log_in() SET @user = 7", "CALL log_in()", "SELECT @user"},
	} {
		f := newFolder(t)
		f.write("m/1.sql", sql[0])
		text := fmt.Sprintf("@database :%s: @migrations m\nsetup s { CREATE TABLE t (n int); %s }\n", server, sql[1])
		for i := range 3 {
			text += fmt.Sprintf("@setup s test c%d { %s } expect { 7 }\n", i, sql[2])
		}
		for range 2 {
			assert.Len(t, f.paths(text), 3)
		}
	}
}

func TestHeavySetupsRunOnceAndThoseThatSetATimeRunForEachCase(t *testing.T) {
	f := newFolder(t)
	f.Verbose = true
	f.write("m/1.sql", "CREATE TABLE t (s text, at timestamptz)")
	text := `@database :postgres: @migrations m
setup heavy { INSERT INTO t SELECT md5(random()::text) FROM pg_sleep(0.3); ANALYZE t }
setup token { INSERT INTO t VALUES (md5(random()::text), now() + '1 second') }
`
	for i := range 6 {
		text += fmt.Sprintf("@setup %s test c%d { SELECT 'drawn ' || s FROM t } expect pattern { . }\n", []string{"heavy", "token"}[i%2], i)
	}
	f.write("a.sqltest", text)
	drawn := map[string]bool{}
	for _, trace := range f.run("a.sqltest") {
		drawn[trace[strings.LastIndex(trace, "drawn "):]] = true
	}
	assert.Len(t, drawn, 1+3)
}

func TestAModesTransactionChecksDeferredConstraints(t *testing.T) {
	for _, database := range []string{":postgres:", ":memory:\n@connect \"PRAGMA foreign_keys = ON\""} {
		for _, mode := range []string{"transaction", "savepoint", "shared"} {
			f := newFolder(t)
			f.write("m/1.sql", "CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child (parent int REFERENCES parent DEFERRABLE INITIALLY DEFERRED)")
			f.write("a.sqltest", "@database "+database+"\n@migrations m @isolation "+mode+`
test late-parent { INSERT INTO child VALUES (1); INSERT INTO parent VALUES (1) } expect { }
test orphan { INSERT INTO child VALUES (9) } expect { }
test after { INSERT INTO child VALUES (2); INSERT INTO parent VALUES (2) } expect { }`)
			got := f.run("a.sqltest")
			require.Len(t, got, 1, "%s %s: %v", database, mode, got)
			for name, fault := range got {
				assert.Regexp(t, "orphan$", name)
				assert.Regexp(t, "(?i)foreign key", fault)
			}
		}
	}
}

// Only in a fresh database have the migrations run under its own name.
func TestUpdatingWritesWhatAFreshDatabaseGives(t *testing.T) {
	f := newFolder(t)
	f.Update = true
	f.write("m/1.sql", "CREATE TABLE t AS SELECT current_database() AS made_in")
	f.write("a.sqltest", "@database :postgres: @migrations m\ntest a { SELECT made_in = current_database() FROM t } expect { wrong }\n")
	f.run("a.sqltest")
	assert.Contains(t, f.read("a.sqltest"), "expect { t }")
}
