package discover

import (
	"os"
	"path/filepath"
	"strings"
)

// SnapshotDir returns the folder of the source's snapshots, which need not exist.
func (s *Source) SnapshotDir() string { return filepath.Join(filepath.Dir(s.Abs()), "snapshots") }

// Snapshots returns the absolute paths of the source's snapshots whose names end in suffix.
func (s *Source) Snapshots(suffix string) []string {
	name := filepath.Base(s.Path)
	prefix := strings.TrimSuffix(name, filepath.Ext(name)) + "__"
	entries, _ := os.ReadDir(s.SnapshotDir()) // most sources have none
	var paths []string
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), prefix) && strings.HasSuffix(e.Name(), suffix) {
			paths = append(paths, filepath.Join(s.SnapshotDir(), e.Name()))
		}
	}
	return paths
}
