//go:build integration

package oracle

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

var (
	folders = flag.Int("folders", 6, "random folders for each tool on PostgreSQL; SQLite gets five times as many")
	seed    = flag.Uint64("seed", 1, "the seed of the first random folder")
)

// A sample whose name has "refused" is one that the tool refuses, and that we run with a warning.
func TestMigrationSamples(t *testing.T) {
	t.Setenv("ORACLE_NAME", "ada")
	for _, tool := range migrators {
		t.Run(tool.name, func(t *testing.T) {
			eachSample(t, tool.name, func(t *testing.T, engineName, dir string) {
				got := tool.compare(t, engineName, dir)
				require.NoError(t, got.ours)
				assert.Equal(t, strings.Contains(t.Name(), "refused"), got.theirs != nil, got.theirs)
			})
		})
	}
}

func TestRandomMigrations(t *testing.T) {
	for _, tool := range migrators {
		for _, engineName := range tool.engines {
			t.Run(tool.name+"/"+engineName, func(t *testing.T) {
				t.Parallel()
				count, ran, applied := *folders, 0, 0
				if engineName == "sqlite" {
					count *= 5
				}
				for n := *seed; n < *seed+uint64(count); n++ {
					t.Run(fmt.Sprint(n), func(t *testing.T) {
						ran++
						g := &generator{Rand: rand.New(rand.NewPCG(n, uint64(crc32.ChecksumIEEE([]byte(tool.name))))), engine: engineName}
						if tool.compare(t, engineName, g.folder(t, tool)).theirs == nil {
							applied++
						}
					})
				}
				t.Logf("the tool applied %d of %d", applied, ran)
				assert.True(t, applied > 0 || ran < count, "no schema was compared")
			})
		}
	}
}

// An outcome is why the tool and we could not apply a folder, if so.
type outcome struct{ theirs, ours error }

// compare requires the tool's schema and rows where it applies the folder, and a warning or an error where it does not.
func (m migrator) compare(t *testing.T, engineName, dir string) outcome {
	if m.seal != nil {
		m.seal(t, dir)
	}
	theirs := sqltest.URL(t, sqltest.Config{Engine: engineName})
	got := outcome{theirs: m.apply(t, engineName, dir, theirs)}
	ours, discard, err := sqltest.NewDatabase(t.Context(), sqltest.Config{Engine: engineName, Migrations: dir})
	if got.ours = err; err == nil {
		t.Cleanup(func() { assert.NoError(t, discard()) })
	}
	if got.theirs != nil {
		assert.True(t, got.ours != nil || len(warnings(t, engineName, dir)) > 0, "we say nothing, and the tool says: %v", got.theirs)
		return got
	}
	require.NoError(t, got.ours)
	for _, warning := range warnings(t, engineName, dir) {
		assert.Contains(t, warning.Message, "takes this for a comment", "the tool applies the folder")
	}
	want := describe(t, engineName, theirs)
	require.NotEmpty(t, want)
	isAtlas := func(line string) bool { return strings.Contains(line, "atlas_schema_revisions") }
	assert.Equal(t, want, slices.DeleteFunc(describe(t, engineName, ours), isAtlas))
	return got
}

func warnings(t *testing.T, engineName, dir string) plan.Diagnostics {
	database := strings.Replace(engineName, "sqlite", "memory", 1)
	source := fmt.Sprintf("@database :%s:\n@migrations .\ntest a { SELECT 1 } expect { 1 }\n", database)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.sqltest"), []byte(source), 0o600))
	file, err := plan.Load(dir, "a.sqltest", plan.Options{})
	require.NoError(t, err)
	return plan.Warnings(file)
}
