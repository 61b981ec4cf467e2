package workbench

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/check"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/journalcmd"
	"github.com/go-sqltest/sqltest/tools/internal/run"
	"github.com/go-sqltest/sqltest/tools/internal/usermod"
)

// TestMain puts this binary on the PATH as sqltest.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"sqltest": func() { os.Exit(cli.Main(append(journalcmd.Commands(), run.Command(), check.Command())...)) },
	})
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("links many test binaries")
	}
}

func TestScripts(t *testing.T) {
	skipIfShort(t)
	module := usermod.New(t)
	files := map[string]string{"go.mod": module.Read("go.mod"), "go.sum": module.Read("go.sum")}
	variables := []string{"GOCACHE", "GOMODCACHE", "GOPATH", "GOPROXY", "GOFLAGS", "CGO_ENABLED"}
	values, err := exec.Command("go", append([]string{"env"}, variables...)...).Output()
	require.NoError(t, err)

	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			for i, value := range strings.Split(string(values), "\n")[:len(variables)] {
				env.Setenv(variables[i], value)
			}
			env.Setenv("SQLTEST_CACHE_DIR", filepath.Join(env.WorkDir, ".cache"))
			// A script's folder "app" is a module.
			env.Cd = filepath.Join(env.WorkDir, "app")
			for name, text := range files {
				if err := os.WriteFile(filepath.Join(env.Cd, name), []byte(text), 0o644); err != nil {
					return err
				}
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "status N COMMAND..." is exec with an exact exit status.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				got := "0"
				if err := ts.Exec(args[1], args[2:]...); err != nil {
					got = strings.TrimPrefix(err.Error(), "exit status ")
				}
				if got != args[0] {
					ts.Fatalf("exit status %s, want %s", got, args[0])
				}
			},
		},
	})
}
