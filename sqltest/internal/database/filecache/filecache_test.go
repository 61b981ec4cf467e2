package filecache

import (
	"errors"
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

func TestADamagedEntryIsBuiltAgain(t *testing.T) {
	for name, damage := range map[string]func(path string) error{
		"emptied":   func(path string) error { return os.Truncate(path, 0) },
		"cut short": func(path string) error { return os.Truncate(path, 2) },
		"grown":     func(path string) error { return os.Truncate(path, 20) },
		"size emptied": func(path string) error {
			return errors.Join(os.Truncate(path, 0), os.WriteFile(path+".size", nil, 0o600))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
			build := func(path string) error { return os.WriteFile(path, []byte("whole"), 0o600) }
			path, err := Get(t.Context(), "entry", build)
			require.NoError(t, err)
			require.NoError(t, damage(path))
			path, err = Get(t.Context(), "entry", build)
			require.NoError(t, err)
			content, err := os.ReadFile(path)
			require.NoError(t, err)
			assert.Equal(t, "whole", string(content))
		})
	}
}
