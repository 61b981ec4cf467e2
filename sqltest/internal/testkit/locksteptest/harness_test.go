package locksteptest

import (
	"database/sql"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// childVariable is set in a process that runs a test which is meant to fail.
const childVariable = "LOCKSTEPTEST_CHILD"

// TestMain fails if a goroutine outlives the tests, in a child too. Each connection of a relay or a pool has one.
func TestMain(m *testing.M) {
	status := m.Run()
	if err := goleak.Find(); err != nil {
		_, _ = os.Stdout.WriteString("LEAK: " + err.Error())
		status = 1
	}
	os.Exit(status)
}

// A way is an engine, and one of the handles that lead to it.
type way struct {
	engine, handle string
	// open returns the handle as a *sql.DB, and what closes it.
	open func(*sqltest.Database) (*sql.DB, func())
	// isConflict knows the driver's own error, by its type.
	isConflict func(error) bool
}

var ways = []way{onSQLite}

func throughDB(d *sqltest.Database) (*sql.DB, func()) { return d.DB(), func() {} }

func (w way) config() sqltest.Config {
	return sqltest.Config{Engine: w.engine, Migrations: "testdata/schema.sql"}
}

// does returns a function for Together or Faulty, which keeps work's error in err.
func (w way) does(err *error, work func(app) error) func(*sqltest.Database) {
	return func(own *sqltest.Database) {
		db, closeDB := w.open(own)
		defer closeDB()
		*err = work(app{db, w})
	}
}

func eachWay(t *testing.T, test func(*testing.T, way)) {
	t.Parallel()
	for _, w := range ways {
		t.Run(w.engine+"-"+w.handle, func(t *testing.T) {
			t.Parallel()
			test(t, w)
		})
	}
}

func number(t *testing.T, d *sqltest.Database, query string) (n int) {
	t.Helper()
	require.NoError(t, d.DB().QueryRow(query).Scan(&n))
	return n
}

func exactly(t *testing.T) string {
	return "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
}

// failing runs test in another process, where it must fail, and gives check its output.
func failing(t *testing.T, test func(), check func(output string), env ...string) {
	t.Helper()
	if os.Getenv(childVariable) != "" {
		test()
		return
	}
	check(runChild(t, exactly(t), env...))
}

func runChild(t *testing.T, pattern string, env ...string) string {
	t.Helper()
	cmd := exec.Command(os.Args[0], "-test.v", "-test.timeout=2m", "-test.run="+pattern)
	cmd.Env = append(append(os.Environ(), childVariable+"=1"), env...)
	raw, err := cmd.CombinedOutput()
	output := string(raw)
	require.Error(t, err, "it must fail:\n%s", output)
	require.Equal(t, 1, cmd.ProcessState.ExitCode(), output)
	require.NotContains(t, output, "LEAK")
	require.NotContains(t, output, "DATA RACE")
	return output
}

// subtests returns the last names of those of t's subtests that have ended in the verdict.
func subtests(t *testing.T, output, verdict string) (names []string) {
	line := regexp.MustCompile("--- " + verdict + ": " + regexp.QuoteMeta(t.Name()) + `/(\S+)`)
	for _, match := range line.FindAllStringSubmatch(output, -1) {
		names = append(names, match[1])
	}
	return names
}

// repeatAlone follows the first advice in output on how to run one subtest.
func repeatAlone(t *testing.T, output string, env ...string) string {
	t.Helper()
	advice := regexp.MustCompile(`to run only this one: go test -run '(.*)'`).FindStringSubmatch(output)
	require.NotNil(t, advice, output)
	return runChild(t, advice[1], env...)
}
