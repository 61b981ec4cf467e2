//go:build integration

package firstrun

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var onServers = []application{{
	engine: "postgresql",
	schema: `CREATE DOMAIN label AS text NOT NULL;
		CREATE TABLE author (id serial PRIMARY KEY, name label UNIQUE, bio text);
		CREATE PROCEDURE retire(n int) LANGUAGE sql AS 'DELETE FROM author WHERE id = n';`,
	queries: [][2]string{
		{"GetBio :one", "SELECT bio FROM author WHERE id = $1"},
		{"SetBio :batchexec", "UPDATE author SET bio = sqlc.narg('bio') WHERE id = @id::int"},
		{"AddWithBio :copyfrom", "INSERT INTO author (name, bio) VALUES ($1, $2)"},
		{"Add :execresult", "INSERT INTO author (name) VALUES ($1) ON CONFLICT (name) DO NOTHING"},
		{"Some :batchmany", "SELECT sqlc.embed(author) FROM author WHERE id = ANY(sqlc.arg(ids)::int[]) LIMIT sqlc.arg('limit')"},
		{"Retire :exec", "CALL retire($1)"},
		{"Clear :exec", "TRUNCATE author"},
	},
}, {
	engine: "mysql",
	schema: "CREATE TABLE author (id serial PRIMARY KEY, name text NOT NULL, bio text);",
	queries: [][2]string{
		{"GetBio :one", "SELECT bio FROM author WHERE id = ? LIMIT ?"},
		{"SetBio :execrows", "UPDATE author SET bio = sqlc.narg(bio) WHERE id = sqlc.arg(id)"},
		{"AddWithBio :copyfrom", "INSERT INTO author (name, bio) VALUES (?, ?)"},
		{"DeleteByBio :exec", `DELETE FROM author WHERE bio = 'it\'s'`},
		{"Add :execlastid", "INSERT INTO author (name) VALUES (?) ON DUPLICATE KEY UPDATE name = VALUES(name)"},
		{"Some :many", "SELECT sqlc.embed(author) FROM author WHERE id IN (sqlc.slice(ids))"},
		{"Lock :exec", "LOCK TABLES author WRITE"},
	},
}}

func TestInitOnServers(t *testing.T) {
	for _, a := range onServers {
		t.Run(a.engine, func(t *testing.T) {
			t.Parallel()
			m, _ := a.initialize(t)
			a.checkARename(t, m)
		})
	}
}

func TestInitSaysThatMigrationsOfAnotherRunnerWillFail(t *testing.T) {
	t.Parallel()
	m, out := initIn(t, files{
		"go.mod":             "module example.com/app\n\ngo 1.26.0\n",
		"migrations/1_t.sql": "-- +migrate Up\nCREATE TABLE t (n int);\nCREATE TRIGGER g AFTER INSERT ON t BEGIN\nSELECT 1;\nEND;\n",
	}, "--engine", "sqlite", "store")
	assert.Regexp(t, `(?m)^migrations/1_t.sql:3:1: warning: sql-migrate would cut .* write own:../migrations$`, out)
	assert.Contains(t, out, "note: the tests will fail")

	m.Write("store/schema.sqltest", strings.Replace(m.Read("store/schema.sqltest"), "@migrations ", "@migrations own:", 1))
	out = runInit(t, m, "store")
	assert.NotContains(t, out, "warning")
	assert.Contains(t, m.Go("test", "-vet=off", "-v", "./..."), "--- PASS: TestSQL_Schema/memory/migrations-apply")
}

func TestInitWritesAGoTestForADriver(t *testing.T) {
	for driver, requirements := range map[string]string{
		"github.com/lib/pq":    "github.com/lib/pq v1.10.9",
		"gorm.io/driver/mysql": "gorm.io/driver/mysql v1.5.7\ngorm.io/gorm v1.31.2",
	} {
		t.Run(driver, func(t *testing.T) {
			t.Parallel()
			m, out := initIn(t, files{"go.mod": "module example.com/app\n\ngo 1.26.0\n\nrequire (\n" + requirements + "\n)\n"})
			assert.Contains(t, out, "wrote database_test.go\n")
			m.Generate()
			assert.Contains(t, m.Go("test", "-vet=off", "-v", "./..."), "--- PASS: TestWithADatabaseOfItsOwn")
		})
	}
}
