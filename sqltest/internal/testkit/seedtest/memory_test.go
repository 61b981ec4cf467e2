package seedtest

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A heapWatcher notes the most memory that is in use when a statement is sent.
type heapWatcher struct {
	engine.Database
	peak uint64
}

func (w *heapWatcher) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	w.peak = max(w.peak, stats.HeapAlloc)
	return w.Database.Run(ctx, q, out)
}

// people returns YAML of about size bytes, and the number of its rows.
func people(size int) (text string, rows int) {
	var b strings.Builder
	for b.Len() < size {
		rows++
		fmt.Fprintf(&b, "- id: %d\n  zip: z%d\n  age: 40\n  admin: true\n", rows, rows%977)
	}
	return b.String(), rows
}

func TestYAMLIsNotHeldAsATree(t *testing.T) {
	d := open(t, "sqlite")
	watcher := &heapWatcher{Database: d.Database}
	d.Database = watcher
	text, rows := people(2 << 20)
	d.rows("SELECT 1")
	before := watcher.peak
	require.Empty(t, d.load(folder{"person.yml": text}.fs()))
	assert.Equal(t, fmt.Sprint(rows), d.rows("SELECT count(*) FROM person"))
	assert.Less(t, watcher.peak, before+10*uint64(len(text)), "its nodes take 30 times the text")
}

// BenchmarkYAML loads the largest file that is allowed. Run it alone: its figure is the most that the heap has ever taken.
func BenchmarkYAML(b *testing.B) {
	text, _ := people(63 << 20)
	fsys := folder{"person.yml": text}.fs()
	for b.Loop() {
		require.Empty(b, openWith(b, "sqlite", engine.Spec{OnDisk: true}).load(fsys))
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	b.ReportMetric(float64(stats.HeapSys)/(1<<20), "heap-MiB")
}
