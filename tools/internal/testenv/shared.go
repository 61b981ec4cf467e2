package testenv

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Shared returns the absolute path of data that stands beside the corpus, such as
// the public schemas in "apps" and the inputs in "faults". Nothing may be written there.
func Shared(t testing.TB, elements ...string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(CorpusDir(t)), filepath.Join(elements...))
	_, err := os.Stat(path)
	require.NoError(t, err)
	return path
}
