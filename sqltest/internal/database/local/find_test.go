//go:build unix

package local

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFindPrefersPATHAndThenTheNewest(t *testing.T) {
	top, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	program := func(version string) string { return filepath.Join(top, version, "bin", "demod") }
	for _, version := range []string{"9.6", "17", "13"} {
		require.NoError(t, os.MkdirAll(filepath.Dir(program(version)), 0o755))
		require.NoError(t, os.WriteFile(program(version), nil, 0o755))
	}
	// As on Debian, a version may have only its client.
	require.NoError(t, os.MkdirAll(filepath.Dir(program("18")), 0o755))
	t.Setenv("PATH", top)
	r := Recipe{Programs: []string{"demod"}, Folders: []string{filepath.Join(top, "*", "bin")}}

	found, err := r.find()
	require.NoError(t, err)
	assert.Equal(t, program("17"), found)

	require.NoError(t, os.Symlink(program("13"), filepath.Join(top, "demod")))
	found, err = r.find()
	require.NoError(t, err)
	assert.Equal(t, program("13"), found)
}
