package workbench

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// appFrom returns the application of an archive in testdata/apps.
func appFrom(t *testing.T, name string) app {
	a := newApp(t)
	a.Unpack(filepath.Join("testdata", "apps", name+".txtar"))
	return a
}

func TestGoTestsCoverQueriesAndKillMutants(t *testing.T) {
	a := appFrom(t, "gotests")

	const covered = `sql/b/q.sql:1: no test runs Get
three/q.sql.go:5: no test runs Purge
coverage: 33.3% of queries (1 of 3); 7 statements without a name were seen and not counted
`
	assert.Contains(t, a.cover(0, "--", "-vet=off"), covered)
	a.Write("tests.json", a.Go("test", "-json", "-vet=off", "./store"))
	assert.NotContains(t, a.Read("tests.json"), "FROM note")
	assert.Equal(t, covered, a.cover(0, "--from", "tests.json"))

	a.Write("store/TestFlaky.runs", "")
	a.Write("store/TestWithoutADatabase.runs", "")
	a.Env = append(a.Env, "SQLTEST_TIMEOUT=2s")
	out, status := a.Run("sqltest", "mutate", "--html", "page.html")
	require.Zero(t, status, out)
	assert.Equal(t, "x", a.Read("store/TestWithoutADatabase.runs"))
	assert.Regexp(t, `8 Go tests used a database of sqltest's\. Only these run again.*\nsqltest: trying`, out)
	assert.Contains(t, out, "TestFlaky of example.com/app/store is set aside as flaky")
	assert.Contains(t, out, "TestOnlyOnceInAProcess of example.com/app/store behaves otherwise when it is repeated")

	var survivors []string
	for line := range strings.Lines(out) {
		if where, _, found := strings.Cut(line, " survived: "); found {
			survivors = append(survivors, where)
		}
	}
	assert.Equal(t, []string{
		"store/store.go:19: condition",
		"store/store.go:6: condition", "store/store.go:34: condition",
		"sql/a/q.sql:2: Get: condition", "sql/a/q.sql:2: Get: logic", "sql/a/q.sql:2: Get: condition",
		"store/store.go:34: comparison", "store/store.go:24: arithmetic", "store/store.go:39: aggregate", "store/store.go:24: union",
		"store/store.go:34: distinct", "store/store.go:29: direction", "store/store.go:14: order", "store/store.go:14: limit", "store/store.go:14: limit",
	}, survivors, out)
	assert.Contains(t, out, "\nthree/q.sql.go:5: no test runs Purge, so 2 mutants survived\n")
	assert.Regexp(t, `\n50.0% +1 +0 +1 +0 +0 +SELECT body FROM note WHERE id`, out, "a panic kills, and the limit cannot matter")
	assert.Regexp(t, `\n60.0% +2 +1 +2 +0 +0 +WITH RECURSIVE`, out, "without its limit it never ends")
	assert.Regexp(t, `\n0.0% +0 +0 +1 +0 +1 +SELECT count\(tenant\) OVER`, out, "a range needs an order")
	assert.Regexp(t, `\n50.0% +1 +0 +1 +0 +0 +SELECT 2 \* max`, out)
	assert.NotContains(t, out, "id > 0", "a test's own check")
	assert.NotContains(t, a.Read("page.html"), "did not pass")
	assert.Contains(t, a.Read("page.html"), "accepted: callers sort")
	assert.Contains(t, a.Read("page.html"), "<code>DELETE FROM note <del>WHERE tenant = $1</del></code>")
}
