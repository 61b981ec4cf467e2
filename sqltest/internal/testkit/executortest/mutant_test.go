package executortest

import (
	"context"
	"crypto/rand"
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutator"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// fates tries the mutants of a source's first query on its last case, and returns their statuses by diff.
func fates(t *testing.T, source string, settings executor.Settings) map[string]trial.Status {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.scaf"), []byte(source), 0o644))
	file, err := plan.Load(dir, "a.scaf", plan.Options{})
	require.NoError(t, err)
	mutants, err := plan.Mutants(file.Queries[0], "sqlite")
	require.NoError(t, err)
	cases := slices.Collect(file.Root.Cases())

	settings.Timeout = time.Minute
	driver := mutator.New(dir, file, settings)
	statuses := map[string]trial.Status{}
	for _, m := range mutants {
		statuses[m.Diff], err = driver.Try(t.Context(), file.Queries[0], m.Edits, cases[len(cases)-1:])
		require.NoError(t, err, m.Diff)
	}
	assert.Empty(t, driver.Close().Faults)

	after, err := os.ReadFile(filepath.Join(dir, "a.scaf"))
	require.NoError(t, err)
	assert.Equal(t, source, string(after))
	return statuses
}

const oneRow = "setup `CREATE TABLE t AS SELECT 5 AS id, NULL AS note`\n"

func TestAMutantKeepsTheValuesOfInferredNames(t *testing.T) {
	source := "query Q `SELECT id FROM t\nWHERE id > ? AND id < ?`\n" + oneRow + `Q { test "t" { $id: 1 $id_2: 9 id: 5 } }`
	got := fates(t, source, executor.Settings{Strict: true, Update: true})
	assert.Equal(t, trial.Survived, got["WHERE [-id > ? AND-] id < ?"])
	assert.Equal(t, trial.Survived, got["WHERE id > ? [-AND id < ?-]"])
	assert.Equal(t, trial.Killed, got["WHERE id > ? AND id [-<-]{+>+} ?"])
}

func TestStrictChecksOfAResultKillMutants(t *testing.T) {
	source := "query Q `SELECT note FROM t\nWHERE id = 5`\n" + oneRow + `Q { test "t" { note: null } }`
	const noRow = "WHERE id [-=-]{+<>+} 5"
	assert.Equal(t, trial.Survived, fates(t, source, executor.Settings{})[noRow])
	assert.Equal(t, trial.Killed, fates(t, source, executor.Settings{Strict: true})[noRow])
}

func TestAMutantInOrderedTestsHasTheEarlierWrites(t *testing.T) {
	source := "@isolation shared\nquery Q `SELECT count(*) AS n FROM u\nWHERE id = 1`\nquery Make `CREATE TABLE u AS SELECT 1 AS id`\n" +
		`Make { test "first" {} } Q { test "second" { n: 1 } }`
	got := fates(t, source, executor.Settings{})
	assert.Equal(t, trial.Survived, got["[-WHERE id = 1-]"])
	assert.Equal(t, trial.Killed, got["WHERE id [-=-]{+<>+} 1"])
}

func TestAMutantInAKeptSetup(t *testing.T) {
	source := "query Add `INSERT INTO t (id)\nVALUES ($id + 1) RETURNING id`\nquery Has `SELECT count(*) AS n FROM t WHERE id = $id`\n" + oneRow +
		`Has { setup row = Add($id: 6) test "t" { $id: row.id n: 1 } }`
	assert.Equal(t, map[string]trial.Status{"VALUES ($id [-+-]{+-+} 1) RETURNING id": trial.Killed}, fates(t, source, executor.Settings{}))
}

func TestMutantsAndTheirProbesShareOneRunOfASetup(t *testing.T) {
	name, runs := "counted_"+rand.Text(), 0
	executor.RegisterSetup(name, func(ctx context.Context, db *sql.DB) error {
		runs++
		_, err := db.ExecContext(ctx, "CREATE TABLE t AS SELECT 5 AS id")
		return err
	})
	source := "query Q `SELECT id FROM t\nWHERE id > 1 AND id < 9`\nsetup go:" + name + ` Q { test "a" { id: 5 } test "b" { id: 5 } }`
	assert.Greater(t, len(fates(t, source, executor.Settings{})), 5)
	assert.Equal(t, 1, runs)
}
