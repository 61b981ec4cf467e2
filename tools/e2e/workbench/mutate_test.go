package workbench

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

type mutant struct{ Query, Source, SQL, Status, Class, Diff, Accepted string }

// mutate runs the command, which must succeed, and returns its mutants.
func mutate(t testing.TB, m *testenv.Module, flags ...string) []mutant {
	t.Helper()
	var notes strings.Builder
	cmd := m.Command(append([]string{"sqltest", "mutate", "--format", "json"}, flags...)...)
	cmd.Stderr = &notes
	out, err := cmd.Output()
	require.NoError(t, err, notes.String())
	var all []mutant
	for line := range strings.Lines(string(out)) {
		var one mutant
		require.NoError(t, json.Unmarshal([]byte(line), &one), line)
		all = append(all, one)
	}
	return all
}

// The weak suite has one plain row. The strong one has ties, a NULL and rows without a partner.
var seeds = map[string]string{"weak": "(1, 1, 10)", "strong": "(1, 1, 10), (2, 1, 20), (3, 2, 20), (4, 2, NULL)"}

// classQueries has a query for each class, with its values of n in the two suites. For a write, n is the table's total afterwards.
var classQueries = []struct{ class, sql, weak, strong string }{
	{"boundary", "SELECT id AS n FROM t WHERE v < 20", "1", "1"},
	{"comparison", "SELECT id AS n FROM t WHERE v >= 10", "1", "1 2 3"},
	{"logic", "SELECT id AS n FROM t WHERE g = 1 AND v = 10", "1", "1"},
	{"condition", "SELECT id AS n FROM t WHERE g = 2 AND v = 20", "", "3"},
	{"join", "SELECT t.id AS n FROM t JOIN u ON u.t_id = t.id", "1", "1"},
	{"distinct", "SELECT DISTINCT g AS n FROM t", "1", "1 2"},
	{"union", "SELECT g AS n FROM t UNION SELECT 5", "1 5", "1 2 5"},
	{"aggregate", "SELECT max(v) AS n FROM t", "10", "20"},
	{"group", "SELECT count(*) AS n FROM t GROUP BY g, v", "1", "1 1 1 1"},
	{"order", "SELECT id AS n FROM t ORDER BY id DESC", "1", "4 3 2 1"},
	{"direction", "SELECT id AS n FROM t ORDER BY id", "1", "1 2 3 4"},
	{"limit", "SELECT id AS n FROM t ORDER BY id LIMIT 2", "1", "1 2"},
	{"arithmetic", "SELECT id + (g - 1) AS n FROM t", "1", "1 2 4 5"},
	{"coalesce", "SELECT COALESCE(v, 0) AS n FROM t", "10", "10 20 20 0"},
	{"null", "SELECT id AS n FROM t WHERE g = 2 AND v IS NULL", "", "4"},
	{"in", "SELECT id AS n FROM t WHERE id IN (1, 2)", "1", "1 2"},
	{"exists", "SELECT id AS n FROM t WHERE g = 2 AND EXISTS (SELECT 1 FROM u)", "", "3 4"},
	{"set", "UPDATE t SET g = 1, v = 10", "11", "44"},
	{"conflict", "INSERT INTO t VALUES (2, 0, 0) ON CONFLICT DO NOTHING", "11", "54"},
}

func classSuite(database, suite string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "@database %s\nquery Total `SELECT sum(g + v) AS n FROM t`\n", database)
	fmt.Fprintf(&text, "setup `CREATE TABLE t (id INT PRIMARY KEY, g INT, v INT); INSERT INTO t VALUES %s;\n", seeds[suite])
	text.WriteString("CREATE TABLE u (t_id INT); INSERT INTO u VALUES (1)`\n")
	// Its one case passes on any error, so only the server can tell that a mutant is no SQL.
	text.WriteString("query Broken `INSERT INTO t SELECT 1, count(*) OVER (ORDER BY id RANGE 1 PRECEDING), 0 FROM t`\n")
	text.WriteString("Broken { test \"t\" { expect error \".\" } }\n")
	for _, q := range classQueries {
		values := map[string]string{"weak": q.weak, "strong": q.strong}[suite]
		var rows []string
		for value := range strings.FieldsSeq(values) {
			rows = append(rows, "{n: "+value+"}")
		}
		check := "expect unordered rows [" + strings.Join(rows, ", ") + "]"
		if strings.Contains(q.sql, "ORDER BY") {
			check = strings.Replace(check, " unordered", "", 1)
		} else if !strings.HasPrefix(q.sql, "SELECT") {
			check = "assert Total() { n == " + values + " }"
		}
		if database == ":mysql:" {
			q.sql = strings.Replace(q.sql, "ON CONFLICT DO NOTHING", "ON DUPLICATE KEY UPDATE id = id", 1)
		}
		fmt.Fprintf(&text, "query Q_%s `%s`\nQ_%[1]s { test \"t\" { %[3]s } }\n", q.class, q.sql, check)
	}
	return text.String()
}

func assertEachClassNeedsAStrongSuite(t *testing.T, database string) {
	t.Helper()
	a := newApp(t)
	for suite := range seeds {
		a.Write(suite+".scaf", classSuite(database, suite))
	}
	statuses := map[string][]string{}
	for _, m := range mutate(t, a.Module) {
		suite, _, _ := strings.Cut(m.Source, ".")
		statuses[suite+" "+m.Query+" "+m.Class] = append(statuses[suite+" "+m.Query+" "+m.Class], m.Status)
	}
	for _, q := range classQueries {
		key := " Q_" + q.class + " " + q.class
		assert.Contains(t, statuses["weak"+key], "survived", q.class)
		assert.Equal(t, []string{"killed"}, slices.Compact(statuses["strong"+key]), q.class)
	}
	assert.Equal(t, []string{"invalid"}, statuses["weak Broken order"])
}

func TestEachClassOfMutantNeedsAStrongSuite(t *testing.T) {
	assertEachClassNeedsAStrongSuite(t, ":memory:")
}

const (
	notesQueries = `-- name: Notes :many
SELECT body FROM note
WHERE tenant = ? AND id > ?
ORDER BY id; -- sqltest:accept order: rows come by their key anyway

-- name: Add :exec
INSERT INTO note VALUES (:id, 1, 'x' || (:id + 1));

-- name: Unused :exec
DELETE FROM note WHERE id = ?;
`
	notesTests = `query Notes from "queries.sql"
query Add from "queries.sql"
query Count ` + "`WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n <> 3) SELECT max(n) AS n FROM c`" + `
setup ` + "`CREATE TABLE note (id INTEGER PRIMARY KEY, tenant, body CHECK (body <> 'x0'))`" + `
Notes {
    setup { Add($id: 1) Add($id: 2) Add($id: 3) }
    test "after" { $1: 1 $2: 1 expect rows [{body: "x3"}, {body: "x4"}] }
}
Count {
    @timeout 2s
    test "three" { n: 3 }
}
`
)

func TestMutate(t *testing.T) {
	a := newApp(t)
	a.Write("queries.sql", notesQueries)
	a.Write("notes.scaf", notesTests)
	a.Env = append(a.Env, "SQLTEST_UPDATE=1")
	out, status := a.Run("sqltest", "mutate", "--min", "90", "--html", "page.html")
	assert.Equal(t, 1, status, out)
	assert.Contains(t, out, "sqltest: 14 of 14 tried, 3 survived\n")
	assert.Contains(t, out, "queries.sql:3: Notes: condition survived: WHERE [-tenant = ? AND-] id > ?\n")
	assert.Contains(t, out, "queries.sql:9: no test runs Unused, so 2 mutants survived\n")
	assert.Regexp(t, `\n100.0% +1 +0 +0 +0 +0 +Add `, out, "its mutant breaks a setup")
	assert.Regexp(t, `\n80.0% +2 +2 +1 +0 +0 +Count `, out, "two mutants never end")
	assert.Contains(t, out, "1 accepted, 0 invalid)\nFAIL below the minimum of 90%\n")
	assert.Equal(t, notesTests, a.Read("notes.scaf"))
	assert.Equal(t, notesQueries, a.Read("queries.sql"))
	assert.NoFileExists(t, filepath.Join(a.Dir, ".sqltest", "journal.db"))
	assert.Contains(t, a.Read("page.html"), "accepted: rows come by their key anyway")

	// The page of cover has the survivors of a query for as long as that stays as it is.
	a.Env = append(a.Env, "SQLTEST_UPDATE=")
	a.Write("queries.sql", "\n"+notesQueries)
	a.cover(0, "--html", "page.html")
	assert.Contains(t, a.Read("page.html"), `<code class="bad">WHERE [-tenant = ? AND-] id &gt; ?</code> <small>line 4, condition`)

	// A second package's case kills what the first's let live.
	a.Write("other/doc.go", "package other\n\n//go:generate go tool sqltestgen\n")
	a.Write("other/tenants.scaf", "query Notes from \"../queries.sql\"\nsetup `CREATE TABLE note AS SELECT 5 AS id, 2 AS tenant, 'x' AS body`\n"+
		"Notes { test \"not theirs\" { $1: 1 $2: 1 expect rows [] } }\n")
	before, _, _ := strings.Cut(notesTests, "Count {")
	a.Write("notes.scaf", before)
	assert.Contains(t, mutate(t, a.Module), mutant{
		Query: "Notes", Source: "queries.sql:4", SQL: "SELECT body FROM note\nWHERE  id > ?\nORDER BY id;",
		Status: "killed", Class: "condition", Diff: "WHERE [-tenant = ? AND-] id > ?",
	})

	require.NoError(t, os.RemoveAll(filepath.Join(a.Dir, "other")))
	a.Write("notes.scaf", strings.Replace(before, "x4", "x5", 1))
	out, status = a.Run("sqltest", "mutate")
	assert.Equal(t, 1, status)
	assert.Regexp(t, `notes.scaf:7: wrong result(?s:.*)the unchanged tests fail, so no mutant was tried\n$`, out)

	a.Write("queries.sql", strings.Replace(notesQueries, "accept order", "accept limit", 1))
	out, status = a.Run("sqltest", "mutate")
	assert.Equal(t, 1, status)
	assert.Equal(t, "queries.sql:4:17: line 4 has no mutant of the class limit\n", out)
}
