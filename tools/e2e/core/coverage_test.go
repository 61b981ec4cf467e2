//go:build integration

package core

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestCoverageAsPrinted(t *testing.T) {
	m := testenv.BareModule(t)
	r := newReader(t, m, "app")
	require.NoError(t, os.Symlink(testenv.Tool(t, "sqltest"), filepath.Join(m.Dir, "..", "bin", "sqltest")))
	require.NoError(t, testenv.InitModule(m.Dir))
	m.Unpack("testdata/coverage.txtar")
	r.follow("docs/coverage.md")
}
