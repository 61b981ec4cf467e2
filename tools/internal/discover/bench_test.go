package discover

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkPackages shows what packagesBelow saves over the go command, on this module.
func BenchmarkPackages(b *testing.B) {
	here, err := filepath.Abs(".")
	require.NoError(b, err)
	root := ModuleRoot(here)
	b.Run("walk", func(b *testing.B) {
		for b.Loop() {
			for _, dir := range packagesBelow(root) {
				ImportPath(root, dir)
			}
		}
	})
	b.Run("go-list", func(b *testing.B) {
		for b.Loop() {
			require.NoError(b, exec.CommandContext(b.Context(), "go", "-C", root, "list", "-e", "-find", "./...").Run())
		}
	})
}
