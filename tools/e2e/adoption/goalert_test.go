//go:build integration

package adoption

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// Each test adds a user, whose triggers write to other tables, and must find no other test's.
const (
	addUser    = `INSERT INTO users (id, name, email) VALUES (gen_random_uuid(), 'ada', 'ada@example.com')`
	countUsers = `SELECT count(*) FROM users WHERE name = 'ada'`
)

const goAlertTests = `package app

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/go-sqltest/sqltest/sqltest"
)

func TestThroughURL(t *testing.T) {
	for i := range 100 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			ctx := t.Context()
			conn, err := pgx.Connect(ctx, sqltest.URL(t, sqltest.Config{Engine: "postgres", Migrations: "migrations"}))
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close(ctx)
			if _, err := conn.Exec(ctx, "` + addUser + `"); err != nil {
				t.Fatal(err)
			}
			var users int
			if err := conn.QueryRow(ctx, "` + countUsers + `").Scan(&users); err != nil || users != 1 {
				t.Fatal(users, err)
			}
		})
	}
}
`

func TestGoAlertStaysOnTheFastPath(t *testing.T) {
	t.Parallel()
	app := testenv.NewModule(t)
	require.NoError(t, os.Symlink(testenv.Shared(t, "apps", "goalert", "migrations"), filepath.Join(app.Dir, "migrations")))
	var cases strings.Builder
	cases.WriteString("@database :postgres:\n@migrations migrations\n")
	for i := range 100 {
		fmt.Fprintf(&cases, "test user-%d { %s; %s; }\nexpect { 1 }\n", i, addUser, countUsers)
	}
	app.Write("users.sqltest", cases.String())
	app.Write("users_test.go", goAlertTests)
	app.Generate()

	url := startServer(t, app)
	app.Env = []string{"SQLTEST_POSTGRES_URL=" + url}
	made := countDatabases(t, url)
	for _, pattern := range []string{"TestSQL_Users", "TestThroughURL"} {
		before := made()
		out := app.Go("test", "./...", "-parallel", "8", "-v", "-run", pattern)
		assert.Len(t, passedLeaf.FindAllString(out, -1), 100)
		databases := made() - before
		t.Logf("%s made %d databases", pattern, databases)
		assert.Positive(t, databases)
		assert.LessOrEqual(t, databases, 12, out)
	}
}

var passedLeaf = regexp.MustCompile(`--- PASS: \S+[/-]\d+ `)

// countDatabases returns a function that says how many databases the server has made since.
func countDatabases(t *testing.T, url string) func() int {
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(t.Context()) })
	for _, sql := range []string{"ALTER SYSTEM SET log_statement = ddl", "SELECT pg_reload_conf()"} {
		_, err := conn.Exec(t.Context(), sql)
		require.NoError(t, err)
	}
	return func() int {
		var log string
		require.NoError(t, conn.QueryRow(t.Context(), "SELECT pg_read_file('log')").Scan(&log))
		return strings.Count(log, "CREATE DATABASE")
	}
}
