//go:build integration

package executortest

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// administer runs SQL on the PostgreSQL server's own database.
func administer(t *testing.T, sql string) {
	t.Helper()
	conn, err := pgx.Connect(context.Background(), os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	defer conn.Close(context.Background())
	_, err = conn.Exec(context.Background(), sql)
	require.NoError(t, err)
}

// newRoleName returns a name that no run has used. The role must own nothing when the test ends.
func newRoleName(t *testing.T) string {
	name := "test_" + strings.ToLower(rand.Text()[:10])
	t.Cleanup(func() { administer(t, "DROP ROLE IF EXISTS "+name) })
	return name
}

func TestMigrationsCreateRolesAgainAndAtOnce(t *testing.T) {
	names := strings.NewReplacer("APP", newRoleName(t), "READER", newRoleName(t), "GUARDED", newRoleName(t))
	f := newFolder(t)
	f.Fresh, f.parallel = true, 4
	const rest = `ALTER ROLE APP CONNECTION LIMIT 50;
DO $$ BEGIN IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'GUARDED') THEN CREATE ROLE GUARDED; END IF; END $$;
GRANT GUARDED TO APP;`
	for _, version := range []struct{ options, want string }{
		{"LOGIN BYPASSRLS PASSWORD 'it''s' IN ROLE READER", "t|t|t"},
		{"", "f|f|f"},
		{"BYPASSRLS IN ROLE READER", "f|t|t"},
	} {
		f.write("m/1_a.up.sql", names.Replace("DO $x$ BEGIN CREATE ROLE READER; END $x$; DROP ROLE IF EXISTS APP; CREATE ROLE APP "+version.options+";"+rest))
		text := "@database :postgres: @migrations m\n"
		for _, name := range []string{"a", "b", "c", "d"} {
			text += "test " + name + " { SELECT rolcanlogin, rolbypassrls, pg_has_role(oid, 'READER', 'MEMBER') FROM pg_roles WHERE rolname = 'APP' } expect { " + version.want + " }\n"
		}
		f.write("a.sqltest", names.Replace(text))
		assert.Empty(t, f.run("a.sqltest"), version.options)
	}
}

func TestAKeptTemplateGetsItsOwnRolesBack(t *testing.T) {
	f, role := newFolder(t), newRoleName(t)
	for _, want := range []string{"f", "t", "f", "t"} {
		f.write("m/1.sql", "CREATE ROLE "+role+";"+map[string]string{"t": "ALTER ROLE " + role + " BYPASSRLS"}[want])
		f.write("a.sqltest", "@database :postgres: @migrations m\ntest a { SELECT rolbypassrls FROM pg_roles WHERE rolname = '"+role+"' } expect { "+want+" }")
		assert.Empty(t, f.run("a.sqltest"))
	}
}

func TestMigrationsLeaveOtherRolesAlone(t *testing.T) {
	role := newRoleName(t)
	administer(t, "CREATE ROLE "+role+" CREATEDB")
	f := newFolder(t)
	f.Fresh = true
	f.write("m/1.sql", "DROP ROLE "+role+"; CREATE ROLE "+role+";")
	f.write("a.sqltest", "@database :postgres: @migrations m\ntest a { SELECT rolcreatedb FROM pg_roles WHERE rolname = '"+role+"' } expect { t }")
	assert.Empty(t, f.run("a.sqltest"))
}

func TestMigrationsAfterADumpSeeTheirVersionTable(t *testing.T) {
	f := newFolder(t)
	f.write("m/1_dump.sql", "-- +goose Up\nSELECT pg_catalog.set_config('search_path', '', false);\nCREATE TABLE public.t (a int);")
	f.write("m/2_index.sql", "-- +goose NO TRANSACTION\n-- +goose Up\nCREATE INDEX CONCURRENTLY ON t (a);\nINSERT INTO t SELECT max(version_id) FROM goose_db_version;\nSET search_path = other;")
	f.write("a.sqltest", "@database :postgres: @migrations m\ntest a { SELECT a, (SELECT max(version_id) FROM goose_db_version) FROM t } expect { 1|2 }")
	assert.Empty(t, f.run("a.sqltest"))
}

func TestMigrationsSayHowToGetAnExtension(t *testing.T) {
	role := newRoleName(t)
	administer(t, "CREATE ROLE "+role)
	f := newFolder(t)
	f.write("a.sqltest", "@database :postgres: @migrations m\ntest a { SELECT 1 } expect { 1 }")
	for sql, want := range map[string]string{
		"SET ROLE " + role + "; CREATE EXTENSION pageinspect;": "name a superuser in SQLTEST_POSTGRES_URL",
		"CREATE EXTENSION no_such_extension;":                  "set SQLTEST_POSTGRES_IMAGE",
	} {
		f.write("m/1.sql", sql)
		assert.Contains(t, f.run("a.sqltest")["postgres/a"], want)
	}
}
