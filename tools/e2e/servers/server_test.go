//go:build integration && unix

package servers

import (
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func (k kind) run(test string) string { return "-test.run=^TestSQL_" + k.test + test }

// sleeper starts a run, and returns it once one of its cases is asleep, with that case's database.
func (s *server) sleeper(t *testing.T, app *testenv.Module, args ...string) (p *process, database string) {
	t.Helper()
	before := s.list(t, s.sleepers)
	p = launch(t, app, []string{s.setting}, append([]string{s.run("Sleep"), "-test.parallel=1"}, args...)...)
	for giveUp := time.Now().Add(patience); time.Now().Before(giveUp); time.Sleep(often) {
		for _, name := range s.list(t, s.sleepers) {
			if !slices.Contains(before, name) {
				return p, name
			}
		}
	}
	require.FailNow(t, "no case fell asleep", p.output())
	return nil, ""
}

// sweepsTo runs a test until just the wanted databases are left: the server takes a moment to notice that a client has gone.
func (s *server) sweepsTo(t *testing.T, app *testenv.Module, want ...string) {
	t.Helper()
	for range 5 {
		launch(t, app, []string{s.setting}, s.run("Small//passes")).passes(t, 1)
		if len(s.list(t, s.databases)) <= len(want) {
			break
		}
	}
	assert.ElementsMatch(t, want, s.list(t, s.databases))
}

func testSweep(t *testing.T, app *testenv.Module, s *server) {
	live, ofLive := s.sleeper(t, app)
	killed, ofKilled := s.sleeper(t, app)
	interrupted, ofInterrupted := s.sleeper(t, app)
	lookalike := strings.Replace(ofKilled, "_1_", "_2_", 1)
	_, err := s.db.ExecContext(t.Context(), "CREATE DATABASE "+lookalike)
	require.NoError(t, err)

	killed.signal(syscall.SIGKILL)
	interrupted.signal(syscall.SIGINT)
	require.Subset(t, s.list(t, s.databases), []string{ofKilled, ofInterrupted})
	_, status := launch(t, app, []string{s.setting}, s.run("Sleep//case-0$"), "-test.timeout=1s").wait(t, patience)
	assert.NotZero(t, status)
	s.sweepsTo(t, app, ofLive, lookalike)
	assert.Contains(t, s.list(t, s.sleepers), ofLive)

	live.signal(syscall.SIGKILL)
	_, err = s.db.ExecContext(t.Context(), "DROP DATABASE "+lookalike)
	require.NoError(t, err)
	s.sweepsTo(t, app)
}

func testWrongPassword(t *testing.T, app *testenv.Module, s *server) {
	out, _ := launch(t, app, []string{strings.Replace(s.setting, s.Password, "hunter2", 1)}, s.run("Sleep")).wait(t, patience)
	assert.Equal(t, sleepCases, ended(out, "FAIL"))
	assert.Regexp(t, `sleep.sqltest:\d+: error: (?s:.*)(password authentication failed|Access denied)`, out)
	assert.NotContains(t, out, "hunter2")
}

func testHang(t *testing.T, app *testenv.Module, s *server) {
	// On a loaded machine the time may be up before the step has started.
	var out string
	for attempt := 0; attempt < 5 && !strings.Contains(out, "b waits"); attempt++ {
		out, _ = launch(t, app, []string{s.setting}, s.run("Small//hangs")).wait(t, patience)
	}
	assert.Contains(t, out, "b waits for a (")
	assert.Regexp(t, `server: (PostgreSQL|MariaDB) [\d.]+, at the URL that was given`, out)
}

func testLoad(t *testing.T, app *testenv.Module, s *server) {
	var runs [4]*process
	for i := range runs {
		runs[i] = launch(t, app, []string{s.setting}, s.run("Load"), "-test.parallel=64")
	}
	for _, p := range runs {
		p.passes(t, loadCases)
	}
	left := s.list(t, s.databases)
	require.Len(t, left, 1, "the migrations run once, and only their template stays")
	assert.Regexp(t, templateName, left[0])
}

func testKilledServer(t *testing.T, app *testenv.Module, s *server) {
	// More cases run than the server has connections, so some are waiting for one.
	p, _ := s.sleeper(t, app, "-test.parallel=20")
	docker(t, "kill", s.Name)
	out, status := p.wait(t, 30*time.Second)
	assert.Equal(t, 1, status)
	assert.Equal(t, sleepCases, ended(out, "FAIL"), out)
	assert.GreaterOrEqual(t, strings.Count(out, ": error: "), sleepCases)
	assert.NotContains(t, out, "wrong result")
	assert.NotContains(t, out, s.Password)
}
