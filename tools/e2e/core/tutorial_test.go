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

func TestTheGoExamplesOfTheManual(t *testing.T) {
	t.Parallel()
	m := testenv.NewModule(t)
	m.Unpack(manualsApplication)
	m.Go("get", "github.com/lib/pq@v1.10.9")

	got := m.Test("-vet=off", "-ldflags=-s -w", "./...")

	require.Zero(t, got.Status, got.Output)
	require.Contains(t, got.Tests, "TestFeedNeedsTwoQueries")
	require.Contains(t, got.Tests, "TestThePackagesDatabase")
}
