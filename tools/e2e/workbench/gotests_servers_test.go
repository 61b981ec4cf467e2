//go:build integration

package workbench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

const tenantStore = `package app

import (
	"context"
	"database/sql"

	"github.com/jackc/pgx/v5/pgxpool"
)

type Row interface{ Scan(...any) error }

type DB struct{ *sql.DB }

func (db DB) Row(query string, args ...any) Row { return db.QueryRow(query, args...) }

type Pool struct{ *pgxpool.Pool }

func (p Pool) Row(query string, args ...any) Row { return p.QueryRow(context.Background(), query, args...) }

type Handle interface{ Row(string, ...any) Row }
`

const tenantTests = `package app

import (
	"context"
	"database/sql"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

var shared string

// A database of TestMain's costs a process for each run of a test, so only its own tests get one.
func TestMain(m *testing.M) {
	if run := os.Args[2]; !strings.HasPrefix(run, "-test.run=") || strings.Contains(run, "Main") {
		url, discard, err := sqltest.NewDatabase(context.Background(), config("mysql"))
		if err != nil {
			panic(err)
		}
		defer discard()
		shared = url
	}
	m.Run()
}

func config(engine string) sqltest.Config { return sqltest.Config{Engine: engine, Migrations: "schema.sql"} }

func open(t *testing.T, driver, url string) DB {
	db, err := sql.Open(driver, url)
	require.NoError(t, err)
	t.Cleanup(func() { db.Close() })
	return DB{db}
}

// Only the notes of kind 2 belong to several tenants.
func check(t *testing.T, count func(Handle, int) Row, h Handle, kind int) {
	var n int
	require.NoError(t, count(h, kind).Scan(&n))
	require.Equal(t, 1, n)
}
`

func TestATenantFilterThroughEveryHandle(t *testing.T) {
	a := newApp(t)
	a.Write("schema.sql", "CREATE TABLE note (tenant INT, kind INT); INSERT INTO note VALUES (7, 1), (7, 2), (8, 2);")
	store, tests := tenantStore, tenantTests
	want := map[string]string{}
	for name, handle := range map[string]string{
		"PostgresDB":   `DB{sqltest.DB(t, config("postgres"))}`,
		"PostgresPool": `Pool{postgres.Pool(t, config("postgres"))}`,
		"PostgresURL":  `open(t, "pgx", sqltest.URL(t, config("postgres")))`,
		"PostgresTime": `DB{sqltest.DB(t, sqltest.Config{Engine: "postgres", Migrations: "schema.sql", Clock: time.Unix(1e9, 0)})}`,
		"MySQLDB":      `DB{sqltest.DB(t, config("mysql"))}`,
		"MySQLURL":     `open(t, "mysql", sqltest.URL(t, config("mysql")))`,
		"MySQLFilled":  `open(t, "mysql", sqltest.URL(t, config("mysql"))+"&interpolateParams=true")`,
		"MySQLMain":    `open(t, "mysql", shared)`,
		"SQLiteDB":     `DB{sqltest.DB(t, config("sqlite"))}`,
	} {
		filter := "tenant = ? AND kind = ?"
		if strings.HasPrefix(name, "Postgres") {
			filter = "tenant = $1 AND kind = $2"
		}
		if name == "PostgresTime" {
			// The clock rewrites the very condition that the mutant drops.
			filter = "tenant = $1 * extract(year FROM CURRENT_DATE)::int / 2001 AND kind = $2"
		}
		parallel := "t.Parallel()"
		if name == "MySQLMain" {
			// Nothing tells whose a statement to a shared database is, while several wait for theirs.
			parallel = ""
		}
		for kind, status := range map[int]string{1: "survived", 2: "killed"} {
			function := fmt.Sprint(name, kind)
			want[fmt.Sprintf("store.go:%d", strings.Count(store, "\n")+1)] = status
			store += fmt.Sprintf("func %s(h Handle, kind int) Row { return h.Row(`SELECT count(kind) AS %[1]s FROM note WHERE %s`, 7, kind) }\n", function, filter)
			tests += fmt.Sprintf("func Test%s(t *testing.T) { %s; check(t, %[1]s, %[3]s, %d) }\n", function, parallel, handle, kind)
		}
	}
	a.Write("store.go", store)
	a.Write("store_test.go", tests)

	got := map[string]string{}
	for _, m := range mutate(t, a.Module) {
		assert.Empty(t, m.Query)
		assert.NotEqual(t, "invalid", m.Status, m.SQL)
		if strings.Contains(m.Diff, "[-tenant = ") {
			got[m.Source] = m.Status
		}
	}
	assert.Equal(t, want, got, store)
}

func TestAHangInGoKillsOnlyItsOwnMutant(t *testing.T) {
	a := appFrom(t, "hang")
	a.Env = append(a.Env, "SQLTEST_TIMEOUT=2s")
	var got []string
	// With one job, each mutant follows the one before it.
	for _, m := range mutate(t, a.Module, "-j", "1") {
		got = append(got, m.Source+" "+m.Class+" "+m.Status)
	}
	assert.Equal(t, []string{
		"jobs.go:10 aggregate timeout", "jobs.go:10 condition survived", "jobs.go:10 comparison killed", "jobs.go:22 aggregate killed",
	}, got)
}

func TestAServerOnTheDatabaseOfTestMain(t *testing.T) {
	a := appFrom(t, "server")
	out := a.cover(0, "-v", "--", "-vet=off")
	assert.Contains(t, out, `q.sql:1: Open is run by 1 test
q.sql:4: Wipe is run by 1 test
q.sql:7: no test runs Add
q.sql:10: AddMany is run by 1 test
coverage: 75.0% of queries (3 of 4)
`)
	assert.Regexp(t, `cannot be seen.*: TestFile of example.com/app\n`, out)

	var boundaries []string
	for _, m := range mutate(t, a.Module) {
		if m.Class == "boundary" {
			boundaries = append(boundaries, m.Status)
		}
	}
	assert.Equal(t, []string{"killed", "survived"}, boundaries)

	a.Write("broken", "")
	out, status := a.Run("sqltest", "mutate")
	assert.Equal(t, 1, status, out)
	assert.Contains(t, out, "the unchanged tests fail", "before TestLoad has sent anything")
}
