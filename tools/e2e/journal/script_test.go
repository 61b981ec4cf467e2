package journal

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"
	gotestsum "gotest.tools/gotestsum/cmd"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/journalcmd"
)

// TestMain puts this binary on the PATH under the names of two programs.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"sqltest": func() { os.Exit(cli.Main(journalcmd.Commands()...)) },
		"gotestsum": func() {
			if err := gotestsum.Run("gotestsum", os.Args[1:]); err != nil {
				fmt.Fprintln(os.Stderr, err)
				os.Exit(1)
			}
		},
	})
}

func TestScripts(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	cache, err := exec.Command("go", "env", "GOCACHE").Output()
	require.NoError(t, err)
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("GOCACHE", strings.TrimSpace(string(cache)))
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
