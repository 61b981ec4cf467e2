package history

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheHashOfSourcesChangesWithTheCode(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "inner"), 0o755))
	after := func(name, text string) string {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "inner", name), []byte(text), 0o644))
		sum, err := hashSources(dir, time.Now().Add(time.Hour))
		require.NoError(t, err)
		return sum
	}
	first := after("a.go", "package a")
	assert.Equal(t, first, after("a_test.go", "package a"))
	assert.NotEqual(t, first, after("a.go", "package b"))

	_, err := hashSources(dir, time.Now().Add(-time.Hour))
	require.ErrorContains(t, err, "a.go has changed since it was compiled")
	_, err = hashSources(filepath.Join(dir, "gone"), time.Now())
	assert.ErrorIs(t, err, os.ErrNotExist)
}
