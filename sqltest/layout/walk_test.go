package layout_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

// tree makes a module in which each folder has a source.
func tree(t *testing.T) string {
	t.Helper()
	root := filepath.Join(t.TempDir(), "app")
	for _, name := range strings.Fields(`go.mod .hidden/ _old/ node_modules/ other/go.mod pkg/p.go sql/ sql/vendor/ testdata/p.go vendor/`) {
		dir := filepath.Join(root, filepath.Dir(name))
		require.NoError(t, os.MkdirAll(dir, 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(dir, "a.scaf"), nil, 0o644))
		if !strings.HasSuffix(name, "/") {
			require.NoError(t, os.WriteFile(filepath.Join(root, name), nil, 0o644))
		}
	}
	return root
}

func walked(t *testing.T, root string, scope layout.Scope) string {
	t.Helper()
	var names []string
	for folder := range layout.Walk(root, scope) {
		require.NoError(t, folder.Err)
		names = append(names, filepath.ToSlash("."+strings.TrimPrefix(folder.Path, root)))
	}
	return strings.Join(names, " ")
}

func TestWalk(t *testing.T) {
	root := tree(t)
	assert.Equal(t, ". ./node_modules ./pkg ./sql", walked(t, root, layout.Packages))
	assert.Equal(t, ". ./pkg ./sql", walked(t, root, layout.OwnCode))
	assert.Equal(t, ". ./_old ./other ./pkg ./sql ./testdata", walked(t, root, layout.Workspace))
	assert.Equal(t, ".", walked(t, filepath.Join(root, "_old"), layout.Packages), "a root is always entered")

	require.NoError(t, os.Remove(filepath.Join(root, "go.mod")))
	if layout.ModuleRoot(root) == "" {
		assert.Equal(t, ". ./other ./pkg ./sql", walked(t, root, layout.OwnCode))
	}
}

func TestSourcesFollowTheGeneratorsContract(t *testing.T) {
	sources, err := layout.Sources(tree(t))
	require.NoError(t, err)
	assert.Equal(t, strings.Fields("_old/a.scaf a.scaf node_modules/a.scaf sql/a.scaf sql/vendor/a.scaf testdata/a.scaf"), sources)
}

func TestOnlySourcesFollowLinks(t *testing.T) {
	root := filepath.Join(tree(t), "sql")
	if err := os.Symlink(filepath.Join(root, "..", "_old"), filepath.Join(root, "linked")); err != nil {
		t.Skip("this system makes no links:", err)
	}
	require.NoError(t, os.Symlink(root, filepath.Join(root, "circle")))
	sources, err := layout.Sources(root)
	require.NoError(t, err)
	assert.Equal(t, []string{"a.scaf", "linked/a.scaf"}, sources)
	assert.Equal(t, ".", walked(t, root, layout.Workspace))
	assert.Equal(t, ".", walked(t, filepath.Join(root, "linked"), layout.Workspace))
}
