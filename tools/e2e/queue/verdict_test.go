//go:build integration && linux

package queue

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestSameResultsAsGoTest(t *testing.T) {
	t.Parallel()
	m := testenv.NewModule(t)
	b := newBuild(t, m, testenv.StartRedis(t))
	m.Unpack("testdata/suite.txtar")
	m.Generate()
	m.Write("db/stale.sqltest", "@database :memory:\ntest new { SELECT 1; } expect { 1 }\n")
	m.Write("db/broken.sqltest", "test {")
	want := results(t, start(t, m.Command("go", "test", "-json", "-tags", "special", "./...")).exits(1).stdout.String())
	for name, result := range map[string]string{
		"db TestScaf_Groups/One/broken_setup": "fail", "db TestScaf_Groups/One/broken_setup/c": "skip",
		"db TestScaf_Ordered": "pass", "db TestSQL_Stale": "fail", "db TestSQL_Broken": "fail", "db TestTagged": "pass",
		"db FuzzSeeds/seed#1": "fail", "db Example_wrong": "fail", "leaky": "fail", "bare": "skip", "unbuilt": "fail",
	} {
		require.Equal(t, result, want[name], name)
	}
	// In a stale file go test fails the cases of the generated file, and the queue those of the source.
	delete(want, "db TestSQL_Stale/memory/old")
	want["db TestSQL_Stale/memory/new"] = "fail"
	// The name that it did not expect is an error of the package, told in a run of its own.
	want["db"] += ",fail"

	worker := start(t, b.worker("w", "--tags", "special", "--slice", "2")).exits(0)
	assert.Equal(t, 1, strings.Count(worker.stderr.String(), "/db\n"), "the package is built once")
	assert.Contains(t, worker.stderr.String(), "groups.scaf (4 of 4)")
	report := start(t, b.command("report", "--format", "json")).exits(1)
	assert.Empty(t, differences(want, results(t, report.stdout.String())))

	text := start(t, b.command("report", "--junitfile", b.file("junit.xml"))).exits(1).stdout.String()
	for _, part := range []string{"mixed.sqltest:5: wrong result", "run go generate", "failed, and no test did", "cannot use"} {
		assert.Contains(t, text, part)
	}
	junit, err := os.ReadFile(b.file("junit.xml"))
	require.NoError(t, err)
	assert.Contains(t, string(junit), `name="TestSQL_Mixed/temp/fails" time=`)

	assert.Contains(t, start(t, b.worker("w")).exits(2).stderr.String(), "this checkout differs from the leader's:\n  the build tags: [] here, [special] there")

	// A source that was never generated fails every unit of its package, so no retry can hide it.
	m.Write("db/forgotten.sqltest", "@database :memory:\ntest a { SELECT 1; } expect { 1 }\n")
	start(t, b.worker("w", "--build", "again", "--tags", "special", "--retries", "1", "./db")).exits(0)
	again := start(t, b.command("report", "--build", "again", "--format", "json")).exits(1)
	assert.Equal(t, "fail,fail", results(t, again.stdout.String())["db TestScaf_Ordered"])
	assert.Contains(t, again.stderr.String(), "forgotten.sqltest:1: error: this source has no generated file")
}

func TestRetries(t *testing.T) {
	t.Parallel()
	m := testenv.NewModule(t)
	b := newBuild(t, m, testenv.StartRedis(t))
	m.Write("p/p_test.go", `package p

import (
	"os"
	"testing"
)

func first(name string) bool { return os.Mkdir(os.TempDir()+"/"+name, 0o777) == nil }

func TestOnce(t *testing.T) {
	if !first("once") {
		t.Error("a test that passed was run again")
	}
}

func TestFlaky(t *testing.T) {
	if first("flaky") {
		t.Error("bad luck at", os.Getenv("SQLTEST_POSTGRES_URL"))
	}
}

func TestCrashes(t *testing.T) {
	if first("crash") {
		panic("bad luck")
	}
}

func TestAfter(t *testing.T) {}
`)
	m.Write("q/q_test.go", "package q\n\nimport \"testing\"\n\nfunc TestAlways(t *testing.T) { t.Fail() }\n")

	worker := b.worker("w", "--retries", "2", "./p")
	worker.Env = append(worker.Env, "SQLTEST_POSTGRES_URL=postgres://u:hunter2@db")
	start(t, worker).exits(0)
	text := start(t, b.command("report")).exits(0).stdout.String()
	for _, part := range []string{"2 passed, 0 failed, 0 errors, 0 skipped, 2 flaky", "panic: bad luck", "postgres://u:xxxxx@db"} {
		assert.Contains(t, text, part)
	}

	start(t, b.worker("w", "--build", "other", "--retries", "2", "./q")).exits(0)
	assert.Contains(t, start(t, b.command("report", "--build", "other")).exits(1).stdout.String(), "TestAlways (failed 3 times)")
}

func TestTheJournalPutsTheLongestFirst(t *testing.T) {
	t.Parallel()
	m := testenv.NewModule(t)
	b := newBuild(t, m, testenv.StartRedis(t))
	m.Write("p/a_test.go", "package p\n\nimport \"testing\"\n\nfunc TestQuick(t *testing.T) {}\n")
	m.Write("p/b_test.go", "package p\n\nimport \"testing\"\n\nfunc TestSlow(t *testing.T) {}\n")
	record := m.Command(testenv.Tool(t, "sqltest"), "record", "--journal", b.file("journal.db"))
	pkg := strings.TrimSpace(start(t, m.Command("go", "list", "./p")).exits(0).stdout.String())
	record.Stdin = strings.NewReader(strings.ReplaceAll(`{"Action":"run","Package":"P","Test":"TestSlow"}
{"Action":"pass","Package":"P","Test":"TestSlow","Elapsed":9}
{"Action":"pass","Package":"P"}
`, `"P"`, `"`+pkg+`"`))
	start(t, record).exits(0)

	// A leader waits only a second for the journal, which a busy machine may take.
	for try := range 5 {
		log := start(t, b.worker("w", "--build", strings.Repeat("b", try+1), "./p")).exits(0).stderr.String()
		if strings.Index(log, "b_test.go") < strings.Index(log, "a_test.go") {
			return
		}
	}
	t.Error("the slow file never came first")
}

func TestASuiteWithoutTestsIsRed(t *testing.T) {
	t.Parallel()
	m := testenv.NewModule(t)
	b := newBuild(t, m, testenv.StartRedis(t))
	m.Write("p/p.go", "package p\n")
	start(t, b.worker("w", "./p")).exits(0)
	assert.Contains(t, start(t, b.command("report")).exits(1).stderr.String(), "found no test")
}

func TestABuildAtTheRootOfAWorkspace(t *testing.T) {
	t.Parallel()
	m := testenv.BareModule(t)
	b := newBuild(t, m, testenv.StartRedis(t))
	require.NoError(t, os.Remove(filepath.Join(m.Dir, "doc.go")))
	m.Env = append(m.Env, "GOWORK=", "GOFLAGS=")
	m.Write("go.work", "go 1.26.0\n\nuse ./green\nuse ./red\n")
	for name, body := range map[string]string{"green": "", "red": "t.Fail()"} {
		m.Write(name+"/go.mod", "module example.com/"+name+"\n\ngo 1.26.0\n")
		m.Write(name+"/a_test.go", "package a\n\nimport \"testing\"\n\nfunc TestA(t *testing.T) { "+body+" }\n")
	}
	start(t, b.worker("w")).exits(0)
	report := start(t, b.command("report")).exits(1)
	assert.Contains(t, report.stdout.String()+report.stderr.String(), "1 passed, 1 failed, 0 errors")
}
