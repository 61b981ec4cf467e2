//go:build integration

package core

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// An installation is a new user's module, and a version of sqltest that only it knows.
type installation struct {
	*testenv.Module
	version, proxies string
}

func newInstallation(t *testing.T) installation {
	if testing.Short() {
		t.Skip("builds sqltest anew")
	}
	m := testenv.BareModule(t)
	in := installation{Module: m, version: fmt.Sprintf("v0.0.%d", time.Now().UnixNano())}
	// The user's module cache is only read, as a proxy.
	usual := strings.TrimSpace(m.Go("env", "GOMODCACHE"))
	in.proxies = "file://" + filepath.ToSlash(usual) + "/cache/download," + strings.TrimSpace(m.Go("env", "GOPROXY"))
	m.Env = []string{"GOMODCACHE=" + t.TempDir(), "GOFLAGS=-modcacherw", "GOPROXY=" + in.proxies, "GONOSUMDB=*"}
	m.Go("mod", "init", "example.com/app")
	return in
}

// reuseBuilds makes go commands read the dependencies from the user's module cache. The build
// cache goes by folder, so from ours they would all be compiled again, SQLite among them.
func (in installation) reuseBuilds(t *testing.T) {
	mod := in.Read("go.mod")
	format := `{{with .Module}}{{if not .Main}}{{.Path}}={{.Dir}}{{end}}{{end}}`
	listed := testenv.NewModule(t).Go("list", "-deps", "-f", format, testenv.Path+"/tools/sqltestgen", testenv.Path+"/sqltest", testenv.Path+"/sqltest/sqlite")
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(listed))) {
		path, dir, _ := strings.Cut(strings.TrimSpace(line), "=")
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil && dir != "" && path != testenv.Path {
			mod += fmt.Sprintf("replace %s => %q\n", path, dir)
		}
	}
	in.Write("reuse.mod", mod)
	in.Write("reuse.sum", in.Read("go.sum"))
	in.Env = append(in.Env, "GOFLAGS=-modcacherw -modfile="+filepath.Join(in.Dir, "reuse.mod"))
}

func (in installation) doTheMainJob(t *testing.T) {
	in.Go("get", "-tool", testenv.Path+"/tools/sqltestgen@"+in.version)
	in.Write("users.sqltest", users)
	asInstalled := in.Env
	in.reuseBuilds(t)
	assert.Empty(t, in.Go("generate", "./..."))
	got := in.Test("./...", "-parallel", "8")
	assert.Zero(t, got.Status, got.Output)
	assert.Len(t, got.Cases("pass"), 2)
	assert.NotContains(t, in.Read("go.mod"), "replace")
	assert.NotRegexp(t, "jsonrpc2|glsp", in.Read("go.sum"), "the language server's libraries come only with the workbench")
	usual := strings.TrimSpace(testenv.BareModule(t).Go("env", "GOMODCACHE"))
	assert.NoDirExists(t, filepath.Join(usual, testenv.Path+"@"+in.version), "the user's module cache is left alone")
	assert.Contains(t, in.Go("tool", "sqltestgen", "--version"), "sqltestgen "+in.version+" (go")

	// The go.mod and go.sum that go get wrote need no tidying for these tests.
	in.Env = asInstalled
	in.Go("list", "-deps", "-test", "./...")
}

func TestInstallFromAModuleZip(t *testing.T) {
	in, proxy := newInstallation(t), t.TempDir()
	var archive bytes.Buffer
	require.NoError(t, zip.CreateFromDir(&archive, module.Version{Path: testenv.Path, Version: in.version}, testenv.Root()))
	at := filepath.Join(proxy, testenv.Path, "@v", in.version)
	in.Write(at+".zip", archive.String())
	in.Write(at+".mod", in.Read(filepath.Join(testenv.Root(), "go.mod")))
	in.Write(at+".info", fmt.Sprintf(`{"Version": %q}`, in.version))
	in.Env = append(in.Env, "GOPROXY=file://"+filepath.ToSlash(proxy)+","+in.proxies)
	in.Go("get", testenv.Path+"@"+in.version)
	in.doTheMainJob(t)
}

func TestInstallFromAGitURL(t *testing.T) {
	in, repository := newInstallation(t), t.TempDir()
	for _, args := range [][]string{{"init"}, {"add", "."}, {"commit", "-m", "release"}, {"tag", in.version}} {
		git := exec.Command("git", append([]string{"--git-dir", repository, "--work-tree", testenv.Root(), "-c", "user.name=test", "-c", "user.email=test@example.com"}, args...)...)
		git.Dir, git.Env = testenv.Root(), append(git.Environ(), "GIT_CONFIG_GLOBAL="+os.DevNull)
		out, err := git.CombinedOutput()
		require.NoError(t, err, "%s", out)
	}
	in.Env = append(in.Env, "GOPRIVATE="+testenv.Path, "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://"+filepath.ToSlash(repository)+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+testenv.Path)
	in.Go("get", testenv.Path+"@"+in.version)
	in.doTheMainJob(t)
}
