// Package testenv gives our own tests what a user has: a Go module outside the
// checkout that uses sqltest, the built tools, the corpus, and a Redis server.
package testenv

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/txtar"
)

// Path is the path of the module under test.
const Path = "github.com/go-sqltest/sqltest"

// Root returns the checkout's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(file, "..", "..", "..", "..")
}

// A Module is example.com/app. Its root package, app, has the generator's directive in doc.go.
type Module struct {
	Dir string
	// Env is added to the environment of its commands.
	Env []string
	t   testing.TB
}

// NewModule returns a module that is removed when t ends.
func NewModule(t testing.TB) *Module {
	t.Helper()
	m := BareModule(t)
	require.NoError(t, InitModule(m.Dir))
	return m
}

// InitModule writes the go.mod and go.sum of a module in dir.
func InitModule(dir string) error {
	// With the checkout's own requirements, no go command has to look anything up.
	own, modErr := os.ReadFile(filepath.Join(Root(), "go.mod"))
	sums, sumErr := os.ReadFile(filepath.Join(Root(), "go.sum"))
	mod := strings.Replace(string(own), "module "+Path, "module example.com/app", 1) +
		"\nrequire " + Path + " v0.0.0\n\nreplace " + Path + " => " + strconv.Quote(Root()) + "\n"
	return errors.Join(modErr, sumErr,
		os.WriteFile(filepath.Join(dir, "go.mod"), []byte(mod), 0o644), os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o644))
}

// BareModule returns a folder with only doc.go, for a test that installs sqltest itself.
func BareModule(t testing.TB) *Module {
	t.Helper()
	m := &Module{Dir: t.TempDir(), t: t}
	m.Write("doc.go", "package app\n\n//go:generate go tool sqltestgen\n")
	return m
}

// HasCorpus is false where SQLTEST_CORPUS=none says that the corpus cannot be had, as on a fork.
func HasCorpus() bool { return os.Getenv("SQLTEST_CORPUS") != "none" }

// CorpusDir returns the folder of the public corpus, which SQLTEST_CORPUS names.
func CorpusDir(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("SQLTEST_CORPUS")
	if !HasCorpus() {
		t.Skip("SQLTEST_CORPUS is none")
	}
	require.NotEmpty(t, dir, "set SQLTEST_CORPUS to the absolute path of the corpus")
	require.DirExists(t, filepath.Join(dir, "sqlite-sqltests"))
	return dir
}

// CorpusModule returns a module whose root package has folders of the corpus linked
// in: those named, or else the two for SQLite. Nothing is written to them.
func CorpusModule(t testing.TB, folders ...string) *Module {
	t.Helper()
	if folders == nil {
		folders = []string{"sqlite-sqltests", "turso-sqltests"}
	}
	m := NewModule(t)
	for _, name := range append(folders, "database") {
		require.NoError(t, os.Symlink(filepath.Join(CorpusDir(t), name), filepath.Join(m.Dir, name)))
	}
	m.Env = append(m.Env, "SQLTEST_SNAPSHOTS=no")
	return m
}

func (m *Module) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(m.Dir, name)
}

// Write writes a file, with its folders.
func (m *Module) Write(name, text string) {
	m.t.Helper()
	require.NoError(m.t, os.MkdirAll(filepath.Dir(m.path(name)), 0o755))
	require.NoError(m.t, os.WriteFile(m.path(name), []byte(text), 0o644))
}

// Unpack writes the files of a txtar archive.
func (m *Module) Unpack(path string) {
	m.t.Helper()
	archive, err := txtar.ParseFile(path)
	require.NoError(m.t, err)
	for _, f := range archive.Files {
		m.Write(f.Name, string(f.Data))
	}
}

// Read returns a file's content.
func (m *Module) Read(name string) string {
	m.t.Helper()
	data, err := os.ReadFile(m.path(name))
	require.NoError(m.t, err)
	return string(data)
}

// Command returns a command, with its program first, that runs in the module.
func (m *Module) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = m.Dir
	cmd.Env = append(append(cmd.Environ(), "GOWORK=off"), m.Env...)
	return cmd
}

// Run runs a command, and returns all its output and its exit status.
func (m *Module) Run(args ...string) (output string, status int) {
	m.t.Helper()
	out, err := m.Command(args...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return string(out), exit.ExitCode()
	}
	require.NoError(m.t, err)
	return string(out), 0
}

// Go runs a go command that must succeed, and returns its output.
func (m *Module) Go(args ...string) string {
	m.t.Helper()
	out, status := m.Run(append([]string{"go"}, args...)...)
	require.Zero(m.t, status, "go %s:\n%s", strings.Join(args, " "), out)
	return out
}

// Generate runs "go generate ./...", which must succeed.
func (m *Module) Generate() {
	m.t.Helper()
	m.Go("generate", "./...")
}

var tools sync.Map // name → func() ([]byte, error)

// Tool returns the path of a built tool: sqltest, sqltestgen or gotestsum. It lives in Go's build cache.
func Tool(t testing.TB, name string) string {
	t.Helper()
	find, _ := tools.LoadOrStore(name, sync.OnceValues(func() ([]byte, error) {
		cmd := NewModule(t).Command("go", "tool", "-n", name)
		// The first call names a file that is already gone; the second names the cached one.
		if out, err := cmd.CombinedOutput(); err != nil {
			return out, err
		}
		again := exec.Command("go", "tool", "-n", name)
		again.Dir, again.Env = cmd.Dir, cmd.Env
		return again.Output()
	}))
	out, err := find.(func() ([]byte, error))()
	require.NoError(t, err, "%s", out)
	return strings.TrimSpace(string(out))
}
