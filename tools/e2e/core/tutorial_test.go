//go:build integration

package core

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestTheTutorialAsPrinted(t *testing.T) {
	m := testenv.BareModule(t)
	r := newReader(t, m, ".")
	// The README's test covers installing.
	require.NoError(t, os.Symlink(testenv.Tool(t, "sqltest"), filepath.Join(m.Dir, "bin", "sqltest")))
	r.follow("docs/tutorial.md")
	m.Go("mod", "tidy", "-diff")
	m.Go("tool", "sqltest", "fmt", "--check")
	checkSources(t, m, "postgres")
}
