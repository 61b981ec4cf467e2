package format

import (
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/format"
)

// TestMain puts this binary on the PATH as sqltest.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sqltest": func() { os.Exit(cli.Main(format.Command())) }})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "status N COMMAND..." is exec with an exact exit status.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if err := ts.Exec(args[1], args[2:]...); err == nil || !strings.HasSuffix(err.Error(), "exit status "+args[0]) {
					ts.Fatalf("got %v, want exit status %s", err, args[0])
				}
			},
		},
	})
}
