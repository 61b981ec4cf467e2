//go:build integration && extensions

package server_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// usability says whether the role may create an extension. It has no row for one that the server cannot load.
const usability = `SELECT bool_or(trusted) OR current_setting('is_superuser')::bool FROM pg_available_extension_versions
	WHERE name = $1 AND (name <> 'timescaledb' OR current_setting('timescaledb.max_background_workers', true) IS NOT NULL) GROUP BY name`

// TestExtensions needs a server that has one of them.
func TestExtensions(t *testing.T) {
	e := use(t, "postgres")
	ran := 0
	for name, c := range map[string]struct{ migration, script, want string }{
		"timescaledb": {
			`CREATE TABLE reading (at timestamptz NOT NULL, n int); SELECT create_hypertable('reading', 'at');
			 INSERT INTO reading VALUES ('2020-01-01', 1)`,
			"INSERT INTO reading VALUES ('2020-01-01', 2); SELECT sum(n) FROM reading", "3",
		},
		"vector": {
			"CREATE TABLE item (v vector(2)); CREATE INDEX ON item USING hnsw (v vector_l2_ops); INSERT INTO item VALUES ('[9,9]')",
			"INSERT INTO item VALUES ('[1,2]'); SELECT v FROM item ORDER BY v <-> '[0,0]'", "[1,2] [9,9]",
		},
	} {
		usable := must(t, open(t, e, engine.Spec{}), usability, text(name))
		if usable == "" {
			continue
		}
		ran++
		// The pause lets a background worker arrive in the template.
		base := newBase(t, e, applying("CREATE EXTENSION "+name+"; "+c.migration+"; SELECT pg_sleep(1)"))
		if usable == "f" {
			_, err := e.Open(t.Context(), engine.Spec{Base: base})
			assert.ErrorContains(t, err, "permission denied to create extension")
			continue
		}
		for range 3 {
			db := open(t, e, engine.Spec{Base: base, Script: []string{c.script}})
			assert.Equal(t, c.want, must(t, db, c.script), name)
			require.NoError(t, db.Close())
		}
	}
	assert.NotZero(t, ran, "the server has none of the extensions")
}
