package spread

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/spread/checkout"
)

func TestBadCommandLines(t *testing.T) {
	t.Setenv(urlVariable, "")
	// Each is refused before any connection is made.
	const where = " --redis unix:///nonexistent --build 1"
	for line, want := range map[string]string{
		"":                             "needs a command",
		"reprot":                       "unknown command",
		"work --build 1":               "--redis or SQLTEST_REDIS_URL",
		"report --redis unix:///x":     "--build",
		"report --format nice" + where: "unknown format",
		"report ./..." + where:         "unknown command",
		"work --retries -1" + where:    "--retries is -1",
		"work --slice 0" + where:       "--slice is 0",
		"work --timeout 0" + where:     "--timeout is 0s",
		"work --ttl 10s" + where:       "at least 1m0s",
		"work ./absent" + where:        "absent",
	} {
		cmd := Command()
		cmd.SetArgs(append([]string{}, strings.Fields(line)...))
		cmd.SetOut(io.Discard)
		cmd.SetErr(io.Discard)
		assert.ErrorContains(t, cmd.ExecuteContext(t.Context()), want, line)
	}
}

func TestMask(t *testing.T) {
	m := newMasker([]string{
		"SQLTEST_POSTGRES_URL=postgres://postgres:postgres@db/app",
		"SQLTEST_REDIS_URL=rediss://:long%2Fand-secret@cache",
		"SQLTEST_MYSQL_URL=mysql://root@db",
	})
	assert.Equal(t, "postgres://postgres:xxxxx@db/app rediss://:xxxxx@cache xxxxx",
		m.Replace("postgres://postgres:postgres@db/app rediss://:long%2Fand-secret@cache long/and-secret"))
}

func TestTimingsCountEachSecondOnce(t *testing.T) {
	durations := map[journal.Test]time.Duration{}
	for name, seconds := range map[string]time.Duration{
		"Parallel": 0, "Parallel/db": 0, "Parallel/db/a": 2, "Parallel/db/b": 3,
		"InOrder": 7, "InOrder/db": 7, "InOrder/db/a": 2, "InOrder/db/b": 3,
		"Quick": 0, "Quick/a": 0, "Quick/b": 0,
	} {
		durations[journal.Test{Package: "p", Name: name}] = seconds * time.Second
	}
	assert.Equal(t, checkout.Timings{
		{Package: "p", Name: "Parallel"}: 5 * time.Second,
		{Package: "p", Name: "InOrder"}:  7 * time.Second,
		{Package: "p", Name: "Quick"}:    2 * time.Millisecond,
	}, sumByFunction(durations))
}
