//go:build integration

package executortest

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHistoryOnServers(t *testing.T) {
	for _, server := range []string{"postgres", "mysql"} {
		t.Run(server, func(t *testing.T) { runHistoryTests(t, server) })
	}
}

func TestALaterMigrationHasTheSessionOfEarlierOnes(t *testing.T) {
	f := newFolder(t)
	f.migration("1_app", "CREATE SCHEMA app; CREATE TABLE app.team (id int); SET search_path = app;", "DROP SCHEMA app CASCADE;")
	f.migration("2_fill", "CREATE PROCEDURE fill() LANGUAGE plpgsql AS $$ BEGIN INSERT INTO team VALUES (1); COMMIT; END $$;", "DROP PROCEDURE fill;")
	f.migration("3_call", "CALL fill();", "DELETE FROM team;")
	f.write("a.sqltest", `@database :postgres: @migrations m @verify down compatible
@across 3
test a { SELECT id FROM app.team } expect { 1 }`)
	assert.Empty(t, f.run("a.sqltest"))
}

func TestNoVerdictOutlivesASettingOfTheServer(t *testing.T) {
	for server, c := range map[string]struct{ check, up, lenient, strict string }{
		"postgres": {"locks", "ALTER TABLE t ALTER at TYPE timestamptz;", "SET TimeZone = 'UTC'", "SET TimeZone = 'Asia/Tokyo'"},
		"mysql":    {"rows", "ALTER TABLE t MODIFY s int;", "SET sql_mode = ''", "SET sql_mode = 'STRICT_ALL_TABLES'"},
	} {
		f := newFolder(t)
		f.engine = server
		e := newCounter(f)
		f.migration("1_table", "CREATE TABLE t (at timestamp NULL, s varchar(20));", "")
		f.migration("2_type", c.up, "")
		f.write("a.sqltest", "@database :memory: @migrations m @verify "+c.check+" since 2")
		e.first = c.lenient
		assert.Empty(t, f.run("a.sqltest"))
		e.first = c.strict
		assert.Len(t, f.run("a.sqltest"), 1, server)
	}
}

func TestASettingThatWasBroughtBackIsNotInherited(t *testing.T) {
	f := newFolder(t)
	f.migration("1_dump", `CREATE TABLE t (s varchar(20)); SET sql_mode = 'STRICT_ALL_TABLES';
		SET @saved = @@sql_mode; SET sql_mode = ''; SET sql_mode = @saved;
		SET @saved = @@sql_mode; SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO'; SET sql_mode = @saved;`, "")
	f.migration("2_type", "ALTER TABLE t MODIFY s int;", "")
	f.write("a.sqltest", "@database :mysql: @migrations m @verify rows")
	assert.Equal(t, []string{"mysql/verify/2_type/rows"}, f.run("a.sqltest").names())
}

func TestAcceptHidesNoTimeLimitOfTheServer(t *testing.T) {
	f := newFolder(t)
	f.migration("1_slow", "SELECT 1;", "SET statement_timeout = 50; SELECT pg_sleep(60);")
	f.write("a.sqltest", `@database :postgres: @migrations m @verify down @accept 1 down "no excuse"`)
	assert.Regexp(t, "^m/1_slow.down.sql:1: error: .*statement timeout", f.run("a.sqltest")["postgres/verify/1_slow/down"])
}

func TestHistoryLeavesRolesAsTheLastMigrationDoes(t *testing.T) {
	f, role := newFolder(t), "history_"+strings.ToLower(rand.Text())
	named := strings.NewReplacer("APP", role).Replace
	f.migration("1_role", named("CREATE ROLE APP LOGIN;"), named("DROP ROLE APP;"))
	f.migration("2_limit", named("ALTER ROLE APP CONNECTION LIMIT 3;"), named("DO $$ BEGIN ALTER ROLE APP CONNECTION LIMIT 9; END $$;"))
	f.migration("3_login", named("ALTER ROLE APP NOLOGIN CONNECTION LIMIT 4;"), named("ALTER ROLE APP LOGIN; SELECT 1 / 0;"))
	f.migration("4_typo", "SELECT 1;", named("ALTER ROLE APP NOSUCHTHING;"))
	f.write("a.sqltest", named(`@database :postgres: @migrations m @verify down
@across 2
test a { SELECT rolcanlogin::text, rolconnlimit FROM pg_roles WHERE rolname = 'APP' } expect { false|4 }`))
	f.write("drop.sqltest", named("@database :postgres:\ntest a { DROP ROLE APP } expect {}"))
	t.Cleanup(func() { assert.Empty(t, f.run("drop.sqltest")) })
	f.write("b.sqltest", named(`@database :postgres:
test a { SELECT rolcanlogin::text, rolconnlimit FROM pg_roles WHERE rolname = 'APP' } expect { false|4 }`))

	for _, only := range []string{"2_limit", "1_role", "postgres/a"} {
		assert.Empty(t, f.run("a.sqltest", only))
		assert.Empty(t, f.run("b.sqltest"), only)
	}
	got := f.run("a.sqltest")
	assert.Equal(t, []string{"postgres/verify/3_login/down", "postgres/verify/4_typo/down"}, got.names(), got)
	assert.Empty(t, f.run("b.sqltest"))
}

func TestHistoryKeepsAccountsOnMySQL(t *testing.T) {
	f, user := newFolder(t), "history_"+strings.ToLower(rand.Text()[:12])
	f.migration("1_user", "CREATE USER "+user+";", "DROP USER "+user+";")
	f.migration("2_drop", "CREATE TABLE t (a int);", "DROP USER "+user+"; DROP TABLE missing;")
	f.write("a.sqltest", "@database :mysql: @migrations m @verify down")
	f.write("drop.sqltest", "@database :mysql:\ntest a { DROP USER "+user+" } expect {}")
	got := f.run("a.sqltest")
	assert.Equal(t, []string{"mysql/verify/2_drop/down"}, got.names(), got)
	assert.Empty(t, f.run("drop.sqltest"), "the user is still there")
}

func TestHistoryChangesNoOtherDatabase(t *testing.T) {
	for _, server := range []string{"postgres", "mysql"} {
		f := newFolder(t)
		f.engine = server
		f.migration("1_table", "CREATE TABLE t (a int);", "DROP TABLE t;\nDROP DATABASE IF EXISTS history_no_such_database;")
		f.migration("2_other", "DROP DATABASE IF EXISTS history_no_such_database;", "")
		f.write("a.sqltest", "@database :memory: @migrations m @verify down @accept 1 down \"no excuse\"\n@across 2\ntest a { SELECT 1 } expect { 1 }")
		got := f.run("a.sqltest")
		assert.Regexp(t, "^m/1_table.down.sql:2: error: .*may change only the test's own database", got["memory/verify/1_table/down"])
		assert.Regexp(t, "^m/2_other.up.sql:1: error: .*may change only the test's own database", got["memory/a"])
	}
}
