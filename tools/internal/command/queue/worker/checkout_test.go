package worker

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/txtar"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/layout"
)

func newModule(t *testing.T, archive string) string {
	t.Helper()
	t.Setenv("GOWORK", "off")
	t.Setenv("GOFLAGS", "")
	files, err := txtar.FS(txtar.Parse([]byte("-- go.mod --\nmodule m\ngo 1.26\n" + archive)))
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, files))
	return dir
}

func open(t *testing.T, dir string, flags ...string) *Checkout {
	t.Helper()
	c, err := OpenCheckout(t.Context(), dir, []string{"./..."}, flags)
	require.NoError(t, err)
	return c
}

func unitsOf(t *testing.T, c *Checkout, d Discovery) []Unit {
	t.Helper()
	var all []Unit
	emit := d.Emit
	d.SliceTime = 10 * time.Second
	d.Emit = func(key string, units []Unit) error {
		all = append(all, units...)
		if emit != nil {
			return emit(key, units)
		}
		return nil
	}
	require.NoError(t, c.Discover(t.Context(), d))
	return all
}

func goOutput(t *testing.T, dir string, args ...string) []string {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir = dir
	out, err := cmd.Output()
	require.NoError(t, err)
	return strings.Fields(string(out))
}

func TestPackagesAreThoseOfGoList(t *testing.T) {
	var archive strings.Builder
	for _, name := range []string{"a/a.go", "a/b/c/c.go", "a/testdata/t.go", "a/vendor/w/w.go", "only/x_test.go",
		".hidden/h.go", "_old/o.go", "_old/in/o.go", "nested/n.go", "nested/deep/n.go", "other/x_plan9.go", "under/_u.go"} {
		fmt.Fprintf(&archive, "-- %s --\npackage p\n", name)
	}
	dir := newModule(t, archive.String()+`-- nested/go.mod --
module nested
-- tagged/t.go --
//go:build special

package p
-- cgo/c.go --
package p
import "C"
-- broken/b.go --
pakage p
`)
	require.NoError(t, os.Symlink("a", filepath.Join(dir, "link")))
	t.Setenv("CGO_ENABLED", "0")
	check := func(from, tags string, walked bool, patterns ...string) {
		t.Helper()
		from = filepath.Join(dir, from)
		c, err := OpenCheckout(t.Context(), from, patterns, []string{"-tags=" + tags})
		require.NoError(t, err)
		var paths []string
		for _, p := range c.Packages {
			paths = append(paths, p.Path)
		}
		assert.ElementsMatch(t, goOutput(t, from, append([]string{"list", "-e", "-tags=" + tags}, patterns...)...), paths, patterns)
		assert.Equal(t, walked, c.walkAll(patterns), patterns)
	}
	check(".", "", true, "./...")
	check(".", "special", true, "./...", "./a")
	check("a", "", true, ".", "../only/...", "./b/...")
	check(".", "", false, "m/a/...")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a", "vendor", "v.go"), []byte("package vendor\n"), 0o666))
	check(".", "", false, "./...")
	check(".", "", false, "./a/testdata", "./_old")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module m\ngo 1.26\nignore ./a/b\n"), 0o666))
	check(".", "", false, "./...")

	for pattern, want := range map[string]string{"./absent": "absent", "./under/...": "no package", "a/a.go": "not files", "-exec=x": "-exec=x"} {
		_, err := OpenCheckout(t.Context(), dir, []string{pattern}, nil)
		assert.ErrorContains(t, err, want)
	}
}

func TestHandWrittenTestsAreThoseOfGoTest(t *testing.T) {
	dir := newModule(t, `-- a_test.go --
package m
import "testing"
type suite struct{}
func (suite) TestMethod(t *testing.T) {}
func TestMain(m *testing.M) { m.Run() }
func Test(t *testing.T) {}
func Test_under(t *testing.T) {}
func TestÉcole(t *testing.T) {}
func Testify() {}
func FuzzSeeds(f *testing.F) {}
func BenchmarkLeftOut(b *testing.B) {}
func Example() {
	// Output:
}
func Example_unordered() {
	// Unordered output: x
}
func Example_notRun() {}
-- outer_test.go --
package m_test
import "testing"
func TestOuter(t *testing.T) {}
-- tagged_test.go --
//go:build special

package m
import "testing"
func TestTagged(t *testing.T) {}
-- untagged_test.go --
//go:build !special

package m
import "testing"
func TestUntagged(t *testing.T) {}
-- x_plan9_test.go --
package m
import "testing"
func TestElsewhere(t *testing.T) {}
-- _old_test.go --
package m
import "testing"
func TestOld(t *testing.T) {}
`)
	t.Setenv("GOFLAGS", "-tags=special")
	var found []string
	for _, u := range unitsOf(t, open(t, dir), Discovery{SliceTests: 1}) {
		assert.Equal(t, 1, u.Slices, "a hand-written file stays whole")
		found = append(found, u.Tests...)
	}
	listed := goOutput(t, dir, "test", "-vet=off", "-list", "^(Test|Fuzz|Example)")
	assert.ElementsMatch(t, listed[:len(listed)-len([]string{"ok", "m", "0.1s"})], found)
	assert.Contains(t, found, "TestTagged")
}

func source(head string, cases int) string {
	for i := range cases {
		head += fmt.Sprintf("test c%d {\n  SELECT 1;\n}\nexpect {\n  1\n}\n", i)
	}
	return head
}

func generate(t *testing.T, dir string) {
	t.Helper()
	result, err := gen.Generate(dir, layout.Directive{})
	require.NoError(t, err)
	require.NoError(t, result.Write())
}

func shapes(units []Unit) []string {
	var all []string
	for _, u := range units {
		all = append(all, fmt.Sprintf("%s: %d", u, len(u.Tests)))
	}
	return all
}

const memory = "@database :memory:\n"

func TestUnits(t *testing.T) {
	dir := newModule(t, "-- m.go --\npackage m\n-- empty/e.go --\npackage e\n-- helper_test.go --\npackage m\n-- syntax_test.go --\npackage m\nfunc (\n"+
		"-- broken.sqltest --\ntest {\n"+
		"-- large.sqltest --\n"+source(memory, 10)+
		"-- ordered.scaf --\n@isolation none\nquery Q `SELECT 1`\nQ {\n"+strings.Repeat("test \"t\" {}\n", 10)+"}\n"+
		"-- two.sqltest --\n"+source(memory+"@database :temp:\n", 3))
	generate(t, dir)
	units := unitsOf(t, open(t, dir), Discovery{SliceTests: 4})
	assert.Equal(t, []string{
		"m broken.sqltest: 1",
		"m large.sqltest (1 of 3): 4", "m large.sqltest (2 of 3): 3", "m large.sqltest (3 of 3): 3",
		"m ordered.scaf: 10",
		"m syntax_test.go: 0",
		"m two.sqltest (1 of 2): 3", "m two.sqltest (2 of 2): 3",
		"m/empty: 0",
	}, shapes(units))
	assert.Equal(t, []string{"TestSQL_Broken"}, units[0].Tests)
	assert.Equal(t, []string{"TestSQL_Large/memory/c4", "TestSQL_Large/memory/c5", "TestSQL_Large/memory/c6"}, units[2].Tests)
}

func TestLongestFirst(t *testing.T) {
	dir := newModule(t, "-- m.go --\npackage m\n-- a.sqltest --\n"+source(memory, 1)+"-- b.sqltest --\n"+source(memory, 1)+"-- c.sqltest --\n"+source(memory, 4)+
		"-- z/z_test.go --\npackage z\nfunc TestOne()\nfunc TestTwo()\n")
	generate(t, dir)
	c := open(t, dir)
	timings := Timings{{"m", "TestSQL_B"}: 3 * time.Second, {"m", "TestSQL_C"}: 20 * time.Second, {"m/z", "TestOne"}: 2 * time.Second, {"m/z", "TestTwo"}: 2 * time.Second}
	units := unitsOf(t, c, Discovery{SliceTests: 100, Patience: time.Hour, Timings: func() Timings { return timings }})
	assert.Equal(t, []string{"m c.sqltest (1 of 2): 2", "m c.sqltest (2 of 2): 2", "m/z z_test.go: 2", "m b.sqltest: 1", "m a.sqltest: 1"}, shapes(units))

	// A slow journal holds nobody up, and no file comes twice.
	emitted := make(chan struct{}, 10)
	units = unitsOf(t, c, Discovery{
		SliceTests: 100,
		Timings:    func() Timings { <-emitted; return timings },
		Emit:       func(string, []Unit) error { emitted <- struct{}{}; return nil },
	})
	assert.Equal(t, []string{"m a.sqltest: 1", "m b.sqltest: 1", "m c.sqltest: 4", "m/z z_test.go: 2"}, shapes(units))
}

func TestDigestCoversMigrations(t *testing.T) {
	dir := newModule(t, "-- m.go --\npackage m\n-- db/1_init.sql --\nCREATE TABLE a (x);\n-- a.sqltest --\n"+source(memory+"@migrations db\n", 1))
	generate(t, dir)
	before := unitsOf(t, open(t, dir), Discovery{SliceTests: 1})
	require.Equal(t, []string{"TestSQL_A/memory/c0"}, before[0].Tests)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "db/1_init.sql"), []byte("CREATE TABLE b (x);\n"), 0o666))
	assert.NotEqual(t, before[0].Digest, unitsOf(t, open(t, dir), Discovery{SliceTests: 1})[0].Digest)
}

func TestTerms(t *testing.T) {
	const archive = "-- m.go --\npackage m\n"
	leader := open(t, newModule(t, archive)).Terms()
	leader["the commit"] = "abc"
	assert.NoError(t, open(t, newModule(t, archive)).Terms().Agree(leader.Encode()))
	assert.ErrorContains(t, open(t, newModule(t, archive+"-- a/a.go --\npackage a\n")).Terms().Agree(leader.Encode()), "the packages: 2 ")
	assert.ErrorContains(t, open(t, newModule(t, archive), "-tags=x").Terms().Agree(leader.Encode()), "the build tags: [x] here, [] there")

	dir := newModule(t, archive)
	for _, args := range [][]string{{"init"}, {"-c", "user.name=t", "-c", "user.email=t@example.com", "-c", "commit.gpgsign=false", "commit", "--allow-empty", "-m", "x"}} {
		require.NoError(t, exec.Command("git", append([]string{"-C", dir}, args...)...).Run())
	}
	assert.ErrorContains(t, open(t, dir).Terms().Agree(leader.Encode()), "here, abc there")
}

func TestTheRootOfAWorkspaceHasAllItsModules(t *testing.T) {
	dir := newModule(t, `-- go.work --
go 1.26
use (
	./a
	./deep/b
)
-- a/go.mod --
module a
-- a/a.go --
package a
-- deep/b/go.mod --
module b
-- deep/b/c/c.go --
package c
`)
	require.NoError(t, os.Remove(filepath.Join(dir, "go.mod")))
	t.Setenv("GOWORK", "")
	var paths []string
	for _, p := range open(t, dir).Packages {
		paths = append(paths, p.Path)
	}
	assert.Equal(t, []string{"a", "b/c"}, paths)
}
