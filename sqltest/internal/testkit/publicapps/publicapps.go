// Package publicapps reads the schemas of the public applications that stand beside the corpus.
package publicapps

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The patterns of the applications' files.
const (
	GoAlert = "goalert/migrations/*.sql"
	Hatchet = "hatchet/schema/v*.sql"
)

// Scripts returns an application's files in order, without their down migrations.
func Scripts(t *testing.T, pattern string) []string {
	t.Helper()
	corpus := os.Getenv("SQLTEST_CORPUS")
	if corpus == "none" {
		t.Skip("SQLTEST_CORPUS is none")
	}
	paths, err := filepath.Glob(filepath.Join(filepath.Dir(corpus), "apps", pattern))
	require.NoError(t, err)
	require.NotEmpty(t, paths, "set SQLTEST_CORPUS to the absolute path of the corpus")
	var all []string
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		up, _, _ := strings.Cut(string(text), "+migrate Down")
		if strings.Contains(up, "+migrate Up\n") {
			up = "BEGIN;\n" + up + "\n; COMMIT"
		}
		all = append(all, up)
	}
	return all
}
