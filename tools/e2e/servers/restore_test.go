//go:build integration && unix

package servers

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// templateName matches the name of a template, and of no copy.
const templateName = `_[a-z][0-9a-f]{24}_`

// addStallingRestore adds a table whose restore falls asleep when it has been emptied, and is not yet filled.
// The template is compacted by the same steps, which must not.
func addStallingRestore(app *testenv.Module) {
	app.Write("stalling/1.sql", `CREATE FUNCTION stall() RETURNS bool LANGUAGE sql AS $$
		SELECT pg_sleep(CASE WHEN current_setting('session_replication_role') = 'replica'
			AND current_database() !~ '`+templateName+`' THEN 60 ELSE 0 END) IS NOT NULL $$;
	CREATE TABLE t (n int CHECK (stall()));
	INSERT INTO t VALUES (1), (2);`)
	app.Write("stall.sqltest", `@database :postgres:
@migrations stalling
test writes { UPDATE t SET n = 9 } expect { }
test reads { SELECT sum(n) FROM t } expect { 3 }`)
}

func testKilledRestore(t *testing.T, app *testenv.Module, s *server) {
	p := launch(t, app, []string{s.setting}, "-test.run=Stall//writes")
	var halfRestored []string
	require.Eventually(t, func() bool {
		halfRestored = s.list(t, s.sleepers)
		return len(halfRestored) > 0
	}, patience, often)
	p.signal(syscall.SIGKILL)

	assert.Eventually(t, func() bool {
		launch(t, app, []string{s.setting}, "-test.run=Stall//reads").passes(t, 1)
		return len(s.list(t, s.sleepers)) == 0
	}, patience, often)
	assert.NotContains(t, s.list(t, s.databases), halfRestored[0])
}
