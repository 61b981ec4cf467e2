package firstrun

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// Tidying keeps checksums for the tests of every package that a module imports. If go.sum
// has grown, "go mod why -m" names the test: it belongs in sqltest/internal/testkit.
func TestFootprintOnSQLite(t *testing.T) {
	m, _ := initIn(t, files{"go.mod": "module example.com/app\n\ngo 1.26.0\n"})
	sums := m.Read("go.sum")
	assert.Contains(t, sums, "go-sqlite3")
	assert.LessOrEqual(t, strings.Count(sums, "\n"), 45, sums)
}

const onOldPgx = `module example.com/app

go 1.24

require (
	github.com/jackc/pgx/v5 v5.7.0
	golang.org/x/sync v0.17.0
)
`

func TestFootprintOnPostgres(t *testing.T) {
	m, out := initIn(t, files{
		"go.mod":             onOldPgx,
		"app.go":             "package app\n\nimport _ \"github.com/jackc/pgx/v5/pgxpool\"\n",
		"migrations/1_t.sql": "CREATE TABLE t (n int);",
	})
	mod := m.Read("go.mod")
	assert.Contains(t, mod, "github.com/jackc/pgx/v5 v5.7.0\n")
	assert.NotRegexp(t, `redis|charm|golang.org/x/term|cobra|neo4j|turso`, mod)
	assert.Regexp(t, `raised go from 1.24 to 1.26\S*\nraised golang.org/x/sync from v0.17.0 to v\S+\nnext`, out)

	modules := strings.Fields(m.Go("list", "-deps", "-test", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}", "."))
	modules = slices.Compact(slices.Sorted(slices.Values(modules)))
	assert.Contains(t, modules, testenv.Path)
	assert.LessOrEqual(t, len(modules), 38, modules)
}
