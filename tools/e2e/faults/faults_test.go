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

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestFaults(t *testing.T) {
	root := os.DirFS(testenv.Shared(t, "faults"))
	together := buildTogether(t, root)
	for _, kind := range subfolders(t, root, "*") {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			for _, folder := range subfolders(t, root, kind+"/*") {
				if !suitsServers(t, folder) {
					continue
				}
				t.Run(path.Base(folder), func(t *testing.T) {
					t.Parallel()
					if standsAlone(t, root, folder) {
						judgeAlone(t, root, folder)
					} else {
						judge(t, together, folder, testsOf(t, together, folder))
					}
				})
			}
		})
	}
}

func subfolders(t *testing.T, root fs.FS, pattern string) []string {
	matches, err := fs.Glob(root, pattern)
	require.NoError(t, err)
	return slices.DeleteFunc(matches, func(name string) bool {
		info, err := fs.Stat(root, name)
		return err != nil || !info.IsDir()
	})
}

func isStrict(folder string) bool     { return strings.HasPrefix(path.Base(folder), "strict-") }
func mayBeRefused(folder string) bool { return strings.HasPrefix(path.Base(folder), "either-") }

// standsAlone reports whether a folder needs a package of its own.
func standsAlone(t *testing.T, root fs.FS, folder string) bool {
	code, err := fs.Glob(root, folder+"/*.go")
	require.NoError(t, err)
	return code != nil || mayBeRefused(folder)
}

// buildTogether makes one package of all the other folders, since to link a binary takes longer than to run one's tests.
func buildTogether(t *testing.T, root fs.FS) string {
	app := testenv.NewModule(t)
	plain, strict := "//go:generate go tool sqltestgen", "//go:generate go tool sqltestgen -strict"
	for _, folder := range subfolders(t, root, "*/*") {
		if standsAlone(t, root, folder) {
			continue
		}
		copyFolder(t, root, folder, filepath.Join(app.Dir, folder))
		if isStrict(folder) {
			strict += " " + folder
		} else {
			plain += " " + folder
		}
	}
	app.Write("doc.go", "package app\n\n"+plain+"\n"+strict+"\n")
	app.Generate()
	link(app)
	return app.Dir
}

func copyFolder(t *testing.T, root fs.FS, folder, to string) {
	files, err := fs.Sub(root, folder)
	require.NoError(t, err)
	require.NoError(t, os.CopyFS(to, files))
}

func link(app *testenv.Module) {
	app.Go("test", "-c", "-vet=off", "-ldflags=-s -w", "-o", "app.test", ".")
}

// testsOf returns the pattern of the tests that were generated in dir for a folder's sources.
func testsOf(t *testing.T, dir, folder string) string {
	outputs, err := layout.Outputs(dir)
	require.NoError(t, err)
	var names []string
	for _, o := range outputs {
		if strings.HasPrefix(o.Source, folder+"/") {
			names = append(names, o.Test)
		}
	}
	return "^(" + strings.Join(names, "|") + ")$"
}

func judgeAlone(t *testing.T, root fs.FS, folder string) {
	app := testenv.NewModule(t)
	copyFolder(t, root, folder, app.Dir)
	if importsLibPQ(t, app) {
		app.Go("get", "github.com/lib/pq@v1.10.9")
	}
	generator := []string{testenv.Tool(t, "sqltestgen")}
	if isStrict(folder) {
		generator = append(generator, "-strict")
		app.Write("doc.go", "package app\n\n//go:generate go tool sqltestgen -strict\n")
	}
	output, status := app.Run(generator...)
	if status != 0 && mayBeRefused(folder) {
		assertRefusal(t, path.Base(folder), output)
		return
	}
	require.Zero(t, status, output)
	link(app)
	judge(t, app.Dir, folder, ".")
}

// judge runs those tests of the binary in dir that match the pattern.
func judge(t *testing.T, dir, folder, pattern string) {
	app := testenv.BareModule(t)
	app.Dir = dir
	app.Env = append(settingsFor(t, folder), "SQLTEST_CACHE_DIR="+t.TempDir())
	for _, run := range []string{"first", "second"} {
		results := testenv.Parse(app.Run("go", "tool", "test2json", "./app.test",
			"-test.v=test2json", "-test.parallel=32", "-test.timeout=3m", "-test.run="+pattern))
		if results.Status != 0 && mayBeRefused(folder) {
			assertRefusal(t, path.Base(folder), results.Output)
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
