package sqlc

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachWayToWriteTheSettings(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) []string { return []string{filepath.Join(dir, name)} }
	for way, text := range map[string]string{
		"version 1":            "packages: [{engine: mysql, schema: db, queries: [db/q.sql], path: store}]",
		"version 2":            "sql: [{engine: mysql, schema: [db], queries: db/q.sql, gen: {go: {out: store}}}]",
		"a plugin":             "sql: [{engine: mysql, schema: db, queries: db/q.sql, codegen: [{out: store}]}]",
		"JSON that is no YAML": `{"sql": [{"engine": "mysql", "schema": "db", "queries": "db\/q.sql", "gen": {"go": {"out": "store"}}}]}`,
	} {
		file := filepath.Join(dir, "settings")
		require.NoError(t, os.WriteFile(file, []byte(text), 0o644))
		entries, err := Read(file)
		require.NoError(t, err, way)
		assert.Equal(t, []Entry{{Engine: "mysql", Schema: in("db"), Queries: in("db/q.sql"), Outputs: in("store")}}, entries, way)
	}
}

func TestTheFilesOfAPath(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.CopyFS(".", fstest.MapFS{"db/a.sql": {}, "db/a.down.sql": {}, "db/.b.sql": {}, "db/c.txt": {}, "db/d.sql/e.txt": {}}))
	for _, path := range []string{"db", "db/a.sql", "db/*", "d?"} {
		assert.Equal(t, []string{filepath.Join("db", "a.sql")}, Files(filepath.FromSlash(path)), path)
	}
	assert.Empty(t, Files("absent"))
}
