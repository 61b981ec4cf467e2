package engines

import (
	"bufio"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

const password = "correct-horse"

// project is testdata/app as a user's module, with its test binary and the scripted Bolt server built.
type project struct{ *testenv.Module }

func newProject(t *testing.T) project {
	if testing.Short() {
		t.Skip("builds a test binary")
	}
	m := testenv.NewModule(t)
	files, err := filepath.Glob(filepath.Join(testenv.Root(), "tools/e2e/engines/testdata/app/*"))
	require.NoError(t, err)
	for _, file := range files {
		m.Write(filepath.Base(file), m.Read(file))
	}
	m.Env = append(m.Env, "SQLTEST_CACHE_DIR="+t.TempDir(), "SQLTEST_NEO4J_ALLOW_RESET=", "RUST_BACKTRACE=0")
	m.Generate()
	m.Go("test", "-c", "-o", "app.test")
	m.Go("build", "-o", "boltserver", testenv.Path+"/sqltest/internal/testkit/bolttest/boltserver")
	return project{m}
}

// run runs the tests that match pattern, in a process of their own.
func (p project) run(t *testing.T, pattern string, env ...string) testenv.Results {
	cmd := p.Command("go", "tool", "test2json", "./app.test", "-test.v=test2json", "-test.parallel=8", "-test.timeout=5m", "-test.run="+pattern)
	cmd.Env = append(cmd.Env, env...)
	out, _ := cmd.CombinedOutput() // the status is in the results
	assert.NotContains(t, string(out), password)
	return testenv.Parse(string(out), cmd.ProcessState.ExitCode())
}

// serve starts a scripted Bolt server, and returns its address.
func (p project) serve(t *testing.T, args ...string) string {
	cmd := p.Command(append([]string{"./boltserver"}, args...)...)
	cmd.Env = append(cmd.Env, "NEO4J_AUTH=neo4j/"+password)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	addr, err := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	return strings.TrimSpace(addr)
}

func urlSetting(addr string) string {
	return "SQLTEST_NEO4J_URL=neo4j://neo4j:" + password + "@" + addr
}

func assertPasses(t *testing.T, results testenv.Results, cases int) {
	t.Helper()
	assert.Zero(t, results.Status, results.Output)
	assert.Len(t, results.Cases("pass"), cases, results.Output)
}

func assertRefused(t *testing.T, results testenv.Results, why string) {
	t.Helper()
	assert.NotZero(t, results.Status)
	assert.Empty(t, results.Cases("pass"))
	assert.Contains(t, results.Output, why)
}

// inContainer is set where Docker is at hand.
var inContainer func(*testing.T, project)

func TestEngines(t *testing.T) {
	p := newProject(t)

	t.Run("Cypher", func(t *testing.T) {
		url := urlSetting(p.serve(t))
		assertPasses(t, p.run(t, "_Users|_Shared", url), 7)
		assertRefused(t, p.run(t, "_Wrong", url), "wrong.cypher.scaf:7: wrong result")
		assertRefused(t, p.run(t, "_Schema", url), "use @isolation reset")
		assertRefused(t, p.run(t, "_Reset", url), "set SQLTEST_NEO4J_ALLOW_RESET=1")
	})

	t.Run("processes that commit take turns", func(t *testing.T) {
		url := urlSetting(p.serve(t))
		var running sync.WaitGroup
		for range 4 {
			running.Go(func() { assertPasses(t, p.run(t, "_Users|_Reset|_None", url, "SQLTEST_NEO4J_ALLOW_RESET=1"), 9) })
		}
		running.Wait()
	})

	t.Run("a server that keeps writes", func(t *testing.T) {
		url := urlSetting(p.serve(t, "-keeps-writes"))
		assertRefused(t, p.run(t, "_Users|_Shared", url), `the server "Scripted/1.0"`)
		assertPasses(t, p.run(t, "_Reset", url, "SQLTEST_NEO4J_ALLOW_RESET=1"), 2)
	})

	t.Run("Turso crashes and hangs", func(t *testing.T) {
		results := p.run(t, "_Turso")
		assert.NotZero(t, results.Status)
		assert.Equal(t, []string{"TestSQL_Turso/turso/after", "TestSQL_Turso/turso/two-writers"}, results.Cases("pass"), results.Output)
		assert.Regexp(t, `turso.sqltest:\d+: error: Turso crashed(?s:.*)panicked`, results.Tests["TestSQL_Turso/turso/panics"].Output)
		assert.Contains(t, results.Tests["TestSQL_Turso/turso/hangs"].Output, "error: timed out")
	})

	t.Run("the user's own driver", func(t *testing.T) { assertPasses(t, p.run(t, "_Mine"), 2) })

	if inContainer != nil {
		t.Run("Neo4j in a container", func(t *testing.T) { inContainer(t, p) })
	}

	t.Run("the server of .scaf.yaml", func(t *testing.T) {
		p.Write(".scaf.yaml", fmt.Sprintf("neo4j:\n  uri: bolt://%s\n  username: neo4j\n  password: %s\n", p.serve(t), password))
		// Were the file not read, this image would fail the test, and nothing would be pulled.
		assertPasses(t, p.run(t, "_Users", "SQLTEST_NEO4J_URL=", "SQLTEST_NEO4J_IMAGE=NOT AN IMAGE"), 5)
	})
}
