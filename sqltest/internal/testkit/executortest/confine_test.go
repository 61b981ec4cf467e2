//go:build integration

package executortest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"os"
	osexec "os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A neighbour is a database that is not ours, on the same server. Its SQL has OTHER for its name.
type neighbour struct {
	t            *testing.T
	server, name string
	admin        engine.Conn
}

func newNeighbour(t *testing.T, server string) *neighbour {
	// A file that stays open keeps the engine from being idled between the others.
	f := newFolder(t)
	f.write("hold.sqltest", "@database :"+server+":\ntest a { SELECT 1 } expect { 1 }")
	p, file := f.open("hold.sqltest")
	file.Run(t.Context(), p.Root.Children[0].Children[0])
	t.Cleanup(func() { file.Leave(p.Root) })

	e, err := engine.Lookup(server)
	require.NoError(t, err)
	admin, err := e.Open(t.Context(), engine.Spec{Fresh: true})
	require.NoError(t, err)
	n := &neighbour{t, server, "other_" + strings.ToLower(rand.Text()[:10]), admin}
	n.run("CREATE DATABASE OTHER")
	t.Cleanup(func() {
		n.run("DROP DATABASE OTHER; DROP ROLE IF EXISTS OTHER")
		require.NoError(t, admin.Close())
	})
	return n
}

func (n *neighbour) named(sql string) string { return strings.ReplaceAll(sql, "OTHER", n.name) }

func (n *neighbour) run(sql string) string {
	var result compare.Result
	require.NoError(n.t, n.admin.Run(context.Background(), engine.Query{SQL: n.named(sql)}, &result), sql)
	return strings.Join(result.Lines("NULL"), " ")
}

// migrate returns the report of a case that runs after the migration. A fresh run leaves no template.
func (n *neighbour) migrate(migration, cases string, fresh bool) report {
	f := newFolder(n.t)
	f.Fresh = fresh
	f.write("m/1.sql", n.named(migration))
	f.write("a.sqltest", "@database :"+n.server+":\n@migrations m\n"+n.named(cases))
	return f.run("a.sqltest")
}

// refuses checks that each migration fails at its last line, and leaves the answer to state as it was.
func (n *neighbour) refuses(state string, migrations ...string) {
	before := n.run(state)
	for _, migration := range migrations {
		got := n.migrate("CREATE TABLE mine (n int);\n"+migration, "test a { SELECT 1 } expect { 1 }", true)
		require.Len(n.t, got, 1, migration)
		for _, text := range got {
			assert.Regexp(n.t, `^m/1.sql:`+strconv.Itoa(2+strings.Count(migration, "\n"))+`: error: .*(test's own database|denied|lack rights|Unknown prepared|@connect)`, text)
		}
		require.Equal(n.t, before, n.run(state), migration)
	}
}

func output(t *testing.T, command *osexec.Cmd) string {
	var stderr strings.Builder
	command.Stderr = &stderr
	out, err := command.Output()
	require.NoError(t, err, stderr.String())
	return string(out)
}

func TestMigrationsOnMySQLTouchNothingElse(t *testing.T) {
	n := newNeighbour(t, "mysql")
	n.run(`ALTER DATABASE OTHER COLLATE utf8mb4_bin;
		CREATE TABLE OTHER.item (id int AUTO_INCREMENT PRIMARY KEY, name varchar(9));
		INSERT INTO OTHER.item (name) VALUES ('kept 👍');
		CREATE VIEW OTHER.names AS SELECT name FROM OTHER.item;
		CREATE TRIGGER OTHER.shout BEFORE INSERT ON OTHER.item FOR EACH ROW SET NEW.name = upper(NEW.name);
		CREATE PROCEDURE OTHER.wipe() DELETE FROM OTHER.item`)
	const state = "SELECT *, @@global.max_connect_errors FROM OTHER.item; SHOW TABLES FROM OTHER; SHOW CREATE DATABASE OTHER"
	before := n.run(state)

	u, err := url.Parse(os.Getenv("SQLTEST_MYSQL_URL"))
	require.NoError(t, err)
	password, _ := u.User.Password()
	dump := osexec.CommandContext(t.Context(), "mysqldump", "--no-defaults", "--default-character-set=utf8mb4", "-h", u.Hostname(), "-P", u.Port(),
		"-u", u.User.Username(), "--add-drop-database", "--routines", "--databases", n.name)
	dump.Env = append(os.Environ(), "MYSQL_PWD="+password)
	text := output(t, dump) + "\nCREATE ROLE IF NOT EXISTS OTHER; GRANT SELECT ON OTHER.item TO OTHER; FLUSH PRIVILEGES;"
	for _, fresh := range []bool{true, false} {
		assert.Empty(t, n.migrate(text, `
			test loaded { INSERT INTO item (name) VALUES ('new'); SELECT name, @@collation_database FROM names } expect {
				kept 👍|utf8mb4_bin
				NEW|utf8mb4_bin
			}
			test own-rows { CALL wipe(); SELECT count(*) FROM item } expect { 0 }`, fresh))
	}
	assert.Equal(t, before, n.run(state))

	n.refuses(state,
		"DROP DATABASE OTHER; CREATE DATABASE OTHER; USE OTHER;",
		"/*!40000 DROP DATABASE OTHER */;",
		"SET @s = CONCAT('DROP DATA', 'BASE OTHER');\nPREPARE s FROM @s; EXECUTE s;",
		"DELETE FROM OTHER.item;",
		"SET GLOBAL max_connect_errors = 101;",
		// Only the server can stop these.
		"CREATE VIEW v AS SELECT * FROM OTHER.item;\nDELETE FROM v;",
		"CREATE PROCEDURE p(s text) BEGIN SET @s = s; PREPARE s FROM @s; EXECUTE s; END;\nCALL p('DROP DATABASE OTHER');",
		"CREATE PROCEDURE p(s text) BEGIN SET @s = s; PREPARE s FROM @s; EXECUTE s; END;\nCALL p('SET GLOBAL max_connect_errors = 101');",
	)
}

func TestMigrationsOnPostgresTouchNothingElse(t *testing.T) {
	n := newNeighbour(t, "postgres")
	u, err := url.Parse(os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	u.Path = n.name
	output(t, osexec.CommandContext(t.Context(), "psql", "-X", u.String(), "-c", "CREATE TABLE item (id serial, name text); INSERT INTO item (name) VALUES ('kept')"))
	n.run("CREATE ROLE OTHER; COMMENT ON DATABASE OTHER IS 'theirs'; ALTER DATABASE OTHER SET app.tier = 'gold'; REVOKE CONNECT ON DATABASE OTHER FROM public")
	const state = `SELECT oid, datacl, datconnlimit, shobj_description(oid, 'pg_database') FROM pg_database WHERE datname = 'OTHER';
		SELECT setconfig FROM pg_db_role_setting WHERE setrole = 'OTHER'::regrole OR setdatabase = (SELECT oid FROM pg_database WHERE datname = 'OTHER');
		SELECT count(*) FROM pg_file_settings WHERE name = 'deadlock_timeout'`
	before := n.run(state)

	text := output(t, osexec.CommandContext(t.Context(), "pg_dump", "--create", "--clean", u.String()))
	text += "\nDO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET app.own = 1', current_database()); END $$;"
	assert.Empty(t, n.migrate(text, `test loaded {
		INSERT INTO item (name) VALUES ('new');
		SELECT sum(id), current_setting('app.tier'), current_setting('app.own') FROM item } expect { 3|gold|1 }`, false))
	assert.Equal(t, before, n.run(state))

	n.refuses(state,
		"DROP DATABASE OTHER;",
		`\connect OTHER`,
		"ALTER SYSTEM SET deadlock_timeout = '1s';",
		"ALTER DATABASE OTHER SET app.tier = 'lead';",
		"ALTER ROLE OTHER SET app.tier = 'lead';",
		"DO $$ BEGIN EXECUTE 'ALTER DATA' || 'BASE OTHER CONNECTION LIMIT 1'; END $$;",
		"CREATE FUNCTION f() RETURNS void LANGUAGE sql AS $$ ALTER ROLE OTHER SET app.tier = 'lead' $$;\nBEGIN; SELECT f(); COMMIT;",
		"UPDATE pg_database SET datconnlimit = 1 WHERE datname = 'OTHER';",
	)
}

// Such a user can make the migrations' account, and can neither read its routines nor define anything in its name.
func TestMigrationsOfAMySQLUserThatMayOnlyMakeUsers(t *testing.T) {
	u, err := url.Parse(os.Getenv("SQLTEST_MYSQL_URL"))
	require.NoError(t, err)
	e, err := engine.Lookup("mysql")
	require.NoError(t, err)
	administer := func(sql string) {
		db, err := e.Open(context.Background(), engine.Spec{Fresh: true})
		require.NoError(t, err)
		require.NoError(t, errors.Join(db.Run(context.Background(), engine.Query{SQL: sql}, &compare.Result{}), db.Close(), e.(engine.Idler).Idle()))
	}
	password := "a-1" + rand.Text()
	administer("DROP USER IF EXISTS user_maker; CREATE USER user_maker IDENTIFIED BY '" + password + "';" +
		"GRANT ALL ON `sqltest\\_%`.* TO user_maker WITH GRANT OPTION; GRANT CREATE USER ON *.* TO user_maker WITH GRANT OPTION")
	t.Cleanup(func() { administer("DROP USER user_maker") })
	u.User = url.UserPassword("user_maker", password)
	t.Setenv("SQLTEST_MYSQL_URL", u.String())

	f := newFolder(t)
	f.write("m/1.sql", `CREATE TABLE t AS SELECT CURRENT_USER() LIKE 'sqltest\_migrator%' AS confined;
		CREATE VIEW v AS SELECT * FROM t; CREATE PROCEDURE p() SELECT * FROM v;`)
	f.write("a.sqltest", "@database :mysql:\n@migrations m\ntest a { CALL p() } expect { 1 }")
	assert.Empty(t, f.run("a.sqltest"))
}
