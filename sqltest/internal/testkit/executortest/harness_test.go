package executortest

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "cache")
	if err != nil {
		panic(err)
	}
	_ = os.Setenv("SQLTEST_CACHE_DIR", dir)
	goleak.VerifyTestMain(m, goleak.Cleanup(func(status int) {
		_ = os.RemoveAll(dir)
		os.Exit(status)
	}))
}

// A folder holds sources, and runs them as the generated code would.
type folder struct {
	t   testing.TB
	dir string
	executor.Settings
	engine string
	// parallel is how many cases run at once; 0 is one.
	parallel int
}

func newFolder(t *testing.T) *folder {
	return &folder{t: t, dir: t.TempDir(), Settings: executor.Settings{Timeout: time.Minute, StoredPlans: "no"}}
}

// write takes ´ for a backtick, which a raw string cannot hold.
func (f *folder) write(name, text string) {
	require.NoError(f.t, os.MkdirAll(filepath.Dir(filepath.Join(f.dir, name)), 0o755))
	require.NoError(f.t, os.WriteFile(filepath.Join(f.dir, name), []byte(strings.ReplaceAll(text, "´", "`")), 0o644))
}

func (f *folder) read(name string) string {
	data, err := os.ReadFile(filepath.Join(f.dir, name))
	require.NoError(f.t, err)
	return strings.ReplaceAll(string(data), "`", "´")
}

func (f *folder) open(name string) (*plan.File, *executor.File) {
	p, err := plan.Load(f.dir, name, plan.Options{Engine: f.engine})
	require.NoError(f.t, err)
	return p, executor.Open(f.dir, p, f.Settings)
}

// A report has the text of each test that did not simply pass, by its path of names.
type report map[string]string

// run runs a source's cases; with only, those whose path holds it.
func (f *folder) run(name string, only ...string) report {
	p, file := f.open(name)
	var mu sync.Mutex
	got, slots := report{}, make(chan struct{}, max(f.parallel, 1))
	var walk func(n *plan.Node, path string)
	walk = func(n *plan.Node, path string) {
		var out executor.Outcome
		if n.Case == nil {
			var children sync.WaitGroup
			for _, child := range n.Children {
				children.Go(func() { walk(child, strings.TrimPrefix(path+"/"+child.Name, "/")) })
				if p.InOrder() || f.parallel == 0 {
					children.Wait()
				}
			}
			children.Wait()
			out = file.Leave(n)
		} else if len(only) == 0 || strings.Contains(path, only[0]) {
			slots <- struct{}{}
			out = file.Run(context.Background(), n)
			<-slots
		}
		mu.Lock()
		defer mu.Unlock()
		if text := textOf(out); text != "" {
			got[path] = text
		}
	}
	walk(p.Root, "")
	return got
}

func textOf(out executor.Outcome) string {
	var lines []string
	for _, fault := range out.Faults {
		lines = append(lines, fault.String())
	}
	return strings.TrimSpace(strings.Join(append(append(lines, out.Notes...), out.Skip), "\n"))
}

// firstLines drops the details.
func (r report) firstLines() report {
	short := report{}
	for name, text := range r {
		short[name], _, _ = strings.Cut(text, "\n")
	}
	return short
}

// run runs one source with and without shortcuts, which must give the same report.
func run(t *testing.T, name, text string) report {
	t.Helper()
	f := newFolder(t)
	f.write(name, text)
	got := f.run(name)
	f.Fresh = true
	require.Equal(t, f.run(name), got, "a shortcut was noticed")
	return got
}

// A spy is SQLite under another name, and counts what is done with it.
type spy struct {
	engine.Engine
	opens, open, snapshots, liveSnapshots atomic.Int64
	// maxAge is that of the latest Base.
	maxAge atomic.Int64
	// ran counts how often each piece of SQL has run.
	ran sync.Map
}

var spies atomic.Int64

func newSpy(f *folder) *spy {
	sqlite, err := engine.Lookup("sqlite")
	require.NoError(f.t, err)
	s := &spy{Engine: sqlite}
	f.engine = fmt.Sprint("spy", spies.Add(1))
	engine.Register(f.engine, s)
	return s
}

func (s *spy) count(sql string) int64 {
	n, _ := s.ran.LoadOrStore(sql, &atomic.Int64{})
	return n.(*atomic.Int64).Load()
}

func (s *spy) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	if from, ok := spec.From.(spySnapshot); ok {
		spec.From = from.Snapshot
	}
	if spec.Base != nil {
		s.maxAge.Store(int64(spec.Base.MaxAge))
	}
	db, err := s.Engine.Open(ctx, spec)
	if err != nil {
		return nil, err
	}
	s.opens.Add(1)
	s.open.Add(1)
	return spyDatabase{db, s}, nil
}

type spyDatabase struct {
	engine.Database
	spy *spy
}

func (d spyDatabase) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	n, _ := d.spy.ran.LoadOrStore(strings.TrimSpace(q.SQL), &atomic.Int64{})
	n.(*atomic.Int64).Add(1)
	return d.Database.Run(ctx, q, out)
}

func (d spyDatabase) Waiting(ctx context.Context, c engine.Conn) (bool, []engine.Conn, error) {
	return d.Database.(engine.LockWatcher).Waiting(ctx, c)
}

func (d spyDatabase) Close() error {
	d.spy.open.Add(-1)
	return d.Database.Close()
}

func (d spyDatabase) Snapshot(ctx context.Context) (engine.Snapshot, error) {
	s, err := d.Database.(engine.Snapshotter).Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	d.spy.snapshots.Add(1)
	d.spy.liveSnapshots.Add(1)
	return spySnapshot{s, d.spy}, nil
}

type spySnapshot struct {
	engine.Snapshot
	spy *spy
}

func (s spySnapshot) Close() error {
	s.spy.liveSnapshots.Add(-1)
	return s.Snapshot.Close()
}
