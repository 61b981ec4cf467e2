package firstrun

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// An application has sqlc's settings and migrations, and does not know sqltest.
type application struct {
	// engine is sqlc's name for it.
	engine, schema string
	// queries are sqlc's name and annotation, and the SQL. Those whose name ends in Bio use that column.
	queries [][2]string
}

var onSQLite = application{
	engine: "sqlite",
	schema: "CREATE TABLE author (id INTEGER PRIMARY KEY, name TEXT NOT NULL, bio TEXT);",
	queries: [][2]string{
		{"GetBio :one", "SELECT bio FROM author WHERE id = ?"},
		{"QuotedBio :many", `SELECT "bio" FROM author LIMIT ?`},
		{"SetBio :execrows", "UPDATE author SET bio = sqlc.narg(bio) WHERE id = @id"},
		{"Add :execlastid", "INSERT INTO author (name) VALUES (?1)"},
		{"Some :many", "SELECT sqlc.embed(author) FROM author WHERE id IN (sqlc.slice('ids')) AND name = sqlc.arg(name)"},
	},
}

// initialize makes the application's module, and runs init in it.
func (a application) initialize(t *testing.T) (m *testenv.Module, sqltest string) {
	if testing.Short() {
		t.Skip("builds test binaries")
	}
	m, sqltest = testenv.BareModule(t), testenv.Tool(t, "sqltest")
	m.Write("doc.go", "package app\n")
	m.Write("go.mod", "module example.com/app\n\ngo 1.24\n")
	m.Write("sqlc.yaml", fmt.Sprintf("version: '2'\nsql:\n- engine: %s\n  schema: db/migrations\n  queries: db/queries\n  gen: {go: {out: store}}\n", a.engine))
	m.Write("store/db.go", "package store\n")
	m.Write("db/migrations/0001_author.up.sql", a.schema)
	var text strings.Builder
	for _, q := range a.queries {
		fmt.Fprintf(&text, "-- name: %s\n%s;\n\n", q[0], q[1])
	}
	m.Write("db/queries/author.sql", text.String())

	out, status := m.Run(sqltest, "init")
	require.Zero(t, status, out)
	assert.Regexp(t, fmt.Sprintf(`^found sqlc.yaml: \w+
found 1 migration in db/migrations \(golang-migrate\)
found %d queries in db/queries
new migrations will be checked; to check the old ones too, remove "after 0001" from store/queries.scaf
wrote store/queries.scaf
wrote store/sqltest_test.go
wrote go.mod
wrote store/queries_scaf_test.go
running go mod tidy
raised go from 1.24 to 1.26\S*
next: go test ./...
$`, len(a.queries)), out)
	return m, sqltest
}

func (a application) checkARename(t *testing.T, m *testenv.Module) {
	got := m.Test("-vet=off", "./...")
	require.Zero(t, got.Status, got.Output)
	assert.Len(t, got.Cases("pass"), len(a.queries))

	m.Write("db/migrations/0002_rename.up.sql", "ALTER TABLE author RENAME COLUMN bio TO about;")
	got = m.Test("-vet=off", "./...")
	for i, q := range a.queries {
		name, _, _ := strings.Cut(q[0], " ")
		result := got.Tests["TestScaf_Queries/prepare/"+name]
		require.NotNil(t, result, got.Output)
		if strings.HasSuffix(name, "Bio") {
			assert.Equal(t, "fail", result.Action, name)
			assert.Regexp(t, fmt.Sprintf(`^../db/queries/author.sql:%d: the database refuses %s: .*bio`, 3*i+1, name), result.Output)
		} else {
			assert.Equal(t, "pass", result.Action, result.Output)
		}
	}
}

func TestFromInitToAFirstCase(t *testing.T) {
	m, sqltest := onSQLite.initialize(t)
	m.Go("mod", "tidy", "-diff")
	before := m.Read("go.mod")
	out, status := m.Run(sqltest, "init")
	assert.Zero(t, status)
	assert.Contains(t, out, "kept store/queries.scaf\nnothing to do")
	assert.Equal(t, before, m.Read("go.mod"))

	out, _ = m.Run(sqltest, "cover", "--skeletons", "--", "-vet=off")
	assert.Contains(t, out, "store/queries.scaf: added 5 skeletons\n")
	assert.Contains(t, out, "coverage: 0.0% of queries (0 of 5)", "@prepare runs nothing")
	skeletons := m.Read("store/queries.scaf")
	generated := m.Read("store/queries_scaf_test.go")
	assert.Contains(t, skeletons, "        given author {}\n")
	assert.Contains(t, skeletons, "        $ids: null\n        $name: null\n")
	for _, check := range [][]string{{sqltest, "fmt", "--check", "store"}, {sqltest, "check"}, {testenv.Tool(t, "sqltestgen"), "-check", "./..."}} {
		out, status = m.Run(check...)
		assert.Zero(t, status, out)
		assert.NotContains(t, out, "warning")
	}

	// The first is filled in, and the second has only lost its @skip.
	const skip = "    @skip \"to do: give the parameters and the expected rows, and remove this line\"\n"
	filled := strings.Replace(strings.Replace(skeletons, skip, "", 2), "[{todo: true}]", "[]", 1)
	m.Write("store/queries.scaf", strings.Replace(filled, "$limit: null", "$limit: 1", 1))
	m.Write("reports/count.sql", "-- name: Count :one\nSELECT count(*) FROM author;\n")
	out, _ = m.Run(sqltest, "cover", "--skeletons", "--", "-vet=off")
	assert.Regexp(t, `FAIL.*QuotedBio/works`, out)
	assert.Contains(t, out, "no test runs SetBio")
	assert.NotContains(t, out, "no test runs GetBio")
	assert.Contains(t, out, "added 1 skeleton\n", "only the new query has none")
	assert.Contains(t, m.Read("store/queries.scaf"), "query Count from \"../reports/count.sql\"\n\nCount {\n")

	m.Write("store/queries.scaf", skeletons)
	m.Write("store/queries_scaf_test.go", generated)
	onSQLite.checkARename(t, m)
}
