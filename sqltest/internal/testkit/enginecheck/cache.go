package enginecheck

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// CachedFiles checks an engine that keeps each base as a file. newEngine stands for a new
// process, and versionQuery gives the version that the file's name must hold.
func CachedFiles(t *testing.T, newEngine func() engine.Engine, versionQuery string) {
	t.Helper()
	dir, builds := t.TempDir(), 0
	t.Setenv("SQLTEST_CACHE_DIR", dir)
	spec := engine.Spec{Base: Base("CREATE TABLE t (n); INSERT INTO t VALUES (1)", &builds)}
	version := Output(t, Open(t, newEngine(), engine.Spec{}), versionQuery)
	Open(t, newEngine(), spec)
	paths, err := filepath.Glob(filepath.Join(dir, "*.sqltest-db"))
	require.NoError(t, err)
	require.Len(t, paths, 1)
	assert.Contains(t, filepath.Base(paths[0]), "-"+version+"-")

	Open(t, newEngine(), spec)
	assert.Equal(t, 1, builds)
	for _, size := range []int64{0, 4096} {
		require.NoError(t, os.Truncate(paths[0], size))
		assert.Equal(t, "1", Output(t, Open(t, newEngine(), spec), "SELECT n FROM t"), "cut to %d bytes", size)
	}
}
