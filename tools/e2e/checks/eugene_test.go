//go:build integration

package checks

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

var startsMigration = regexp.MustCompile(`(?m)^-- \d+\.sql$`)

// In each bad example of the linter eugene, it is the second migration that locks a table.
func TestLocksOnEugenesExamples(t *testing.T) {
	examples, err := filepath.Glob(filepath.Join(testenv.Shared(t, "apps", "eugene"), "*", "*.sql"))
	require.NoError(t, err)
	require.NotEmpty(t, examples)

	m := testenv.NewModule(t)
	want := map[string]string{}
	for i, example := range examples {
		text, err := os.ReadFile(example)
		require.NoError(t, err)
		for n, sql := range startsMigration.Split(string(text), -1)[1:] {
			marks := "-- +goose Up"
			if strings.Contains(sql, "concurrently") {
				marks = "-- +goose NO TRANSACTION\n" + marks
			}
			name := fmt.Sprintf("%d_%s_%s", n+1, filepath.Base(filepath.Dir(example)), strings.TrimSuffix(filepath.Base(example), ".sql"))
			m.Write(fmt.Sprintf("m%d/%s.sql", i, name), marks+sql)
			want[name] = "pass"
			if n == 1 && strings.HasSuffix(name, "bad") {
				want[name] = "fail"
			}
		}
		m.Write(fmt.Sprintf("example%d.sqltest", i), fmt.Sprintf("@database :postgres:\n@migrations m%d\n@verify locks\n", i))
	}
	m.Generate()

	got := map[string]string{}
	for name, result := range verdicts(m.Test(), "locks") {
		got[name] = result.Action
		if result.Action == "fail" {
			assert.Regexp(t, `this (scans|rewrites) the table (authors|prices) while it holds`, result.Output)
		}
	}
	assert.Equal(t, want, got)
}

// verdicts returns the results of one check, by the name of the migration.
func verdicts(results testenv.Results, check string) map[string]*testenv.Result {
	byMigration := map[string]*testenv.Result{}
	for name, result := range results.Tests {
		_, inVerify, _ := strings.Cut(name, "/verify/")
		if migration, ok := strings.CutSuffix(inVerify, "/"+check); ok {
			byMigration[migration] = result
		}
	}
	return byMigration
}
