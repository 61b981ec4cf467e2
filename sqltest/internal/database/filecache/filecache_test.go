package filecache

import (
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnEntryPastItsAgeIsBuiltAgain(t *testing.T) {
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	builds := 0
	get := func(limit time.Duration) string {
		path, err := GetRecent(t.Context(), "entry", limit, func(path string) error {
			builds++
			return os.WriteFile(path, nil, 0o600)
		})
		require.NoError(t, err)
		return path
	}
	require.NoError(t, os.Chtimes(get(0), time.Time{}, time.Now().Add(-time.Hour)))
	get(0)
	get(2 * time.Hour)
	assert.Equal(t, 1, builds)
	get(time.Minute)
	get(time.Minute)
	assert.Equal(t, 2, builds)
}
