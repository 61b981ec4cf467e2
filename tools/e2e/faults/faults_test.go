//go:build integration

package faults

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestFaults(t *testing.T) {
	root := testenv.Shared(t, "faults")
	for _, kind := range subfolders(t, root) {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			for _, name := range subfolders(t, filepath.Join(root, kind)) {
				folder := path.Join(kind, name)
				if !suitsServers(t, folder) {
					continue
				}
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					judge(t, root, folder)
				})
			}
		})
	}
}

func subfolders(t *testing.T, dir string) []string {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	var names []string
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names
}

func judge(t *testing.T, root, folder string) {
	name := path.Base(folder)
	app := testenv.NewModule(t)
	app.Env = append(settingsFor(t, folder), "SQLTEST_CACHE_DIR="+t.TempDir())
	require.NoError(t, os.CopyFS(app.Dir, os.DirFS(filepath.Join(root, folder))))
	if importsLibPQ(t, app) {
		app.Go("get", "github.com/lib/pq@v1.10.9")
	}

	generator := []string{testenv.Tool(t, "sqltestgen")}
	if strings.HasPrefix(name, "strict-") {
		generator = append(generator, "-strict")
		app.Write("doc.go", "package app\n\n//go:generate go tool sqltestgen -strict\n")
	}
	output, status := app.Run(generator...)
	if status != 0 && strings.HasPrefix(name, "either-") {
		assertRefusal(t, name, output)
		return
	}
	require.Zero(t, status, output)

	app.Go("test", "-c", "-vet=off", "-ldflags=-s -w", "-o", "app.test", ".")
	for _, run := range []string{"first", "second"} {
		results := testenv.Parse(app.Run("go", "tool", "test2json", "./app.test",
			"-test.v=test2json", "-test.parallel=32", "-test.timeout=3m"))
		if results.Status != 0 && strings.HasPrefix(name, "either-") {
			assertRefusal(t, name, results.Output)
			return
		}
		require.NotEmpty(t, results.Tests, results.Output)
		require.Empty(t, misjudged(results), "in the %s run:\n%s", run, results.Output)
	}
}

// assertRefusal checks the other answer that a folder named either-LAYOUT-... may get.
func assertRefusal(t *testing.T, name, output string) {
	layout := strings.Split(name, "-")[1]
	assert.Contains(t, strings.ToLower(output), layout)
	assert.Contains(t, output, "SetupURL")
}

// misjudged returns the tests that did not end as their names demand. A red test fails its parents too.
func misjudged(results testenv.Results) []string {
	mustFail := map[string]bool{}
	for name := range results.Tests {
		if !strings.HasPrefix(path.Base(name), "red") {
			continue
		}
		for ; name != "."; name = path.Dir(name) {
			mustFail[name] = true
		}
	}
	var wrong []string
	for name, result := range results.Tests {
		want := "pass"
		if mustFail[name] {
			want = "fail"
		}
		if result.Action != want {
			wrong = append(wrong, name+": want "+want+", got "+result.Action)
		}
	}
	if len(mustFail) == 0 && results.Status != 0 {
		wrong = append(wrong, "the test binary failed")
	}
	slices.Sort(wrong)
	return wrong
}

func importsLibPQ(t *testing.T, app *testenv.Module) bool {
	tests, err := fs.Glob(os.DirFS(app.Dir), "*_test.go")
	require.NoError(t, err)
	return slices.ContainsFunc(tests, func(name string) bool {
		return strings.Contains(app.Read(name), `"github.com/lib/pq"`)
	})
}
