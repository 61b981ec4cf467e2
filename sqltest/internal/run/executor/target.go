package executor

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/fixtures/sampledb"
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A target is one of a file's databases, ready to be opened.
type target struct {
	name   string
	engine engine.Engine
	traits engine.Traits
	spec   engine.Spec
	// driver is that of Go setups, which may leave other rows with another.
	driver string
	// timing is nil unless the file has a @clock.
	timing *timing
	// err is why no case can run on it.
	err error
}

func (f *File) newTarget(db *model.Database, name string) *target {
	t := &target{name: name, driver: f.plan.Driver, spec: engine.Spec{
		ReadOnly: db.ReadOnly, OnDisk: db.OnDisk, URL: db.URL, Isolation: f.plan.Isolation, Fresh: f.settings.Fresh,
	}}
	t.engine, t.err = engine.Lookup(name)
	if t.err != nil {
		return t
	}
	f.release = append(f.release, hold(name, t.engine))
	t.traits = t.engine.Traits()
	t.err = t.checkRole(f.plan.Role)
	if t.err == nil {
		t.err = t.planTiming(f.plan)
	}
	if t.err != nil {
		return t
	}
	switch {
	case db.Path != "":
		t.spec.Path, t.err = findFile(f.dir, db.Pos.Beside(db.Path), db.Path)
	case db.Sample != "" && f.settings.SampleDir != "":
		file := strings.Replace(db.Sample, "default", "database", 1) + ".db"
		t.spec.Path, t.err = findFile(f.settings.SampleDir, file)
	case db.Sample != "":
		t.spec.Base = sample(db.Sample == "default")
	case !f.base.Empty():
		t.spec.Base = f.baseFor(t)
	}
	return t
}

// findFile returns the first of names that exists. Looking also tells the test cache of it.
func findFile(dir string, names ...string) (string, error) {
	for _, name := range names {
		if info, err := os.Stat(source.Locate(dir, name)); err == nil && info.Mode().IsRegular() {
			return filepath.EvalSymlinks(source.Locate(dir, name))
		}
	}
	return "", fmt.Errorf("there is no database file %s in %s", strings.Join(slices.Compact(names), " or "), filepath.Clean(source.Locate(dir, ".")))
}

func sample(rowidAlias bool) *engine.Base {
	return &engine.Base{Key: sampledb.Key(rowidAlias), Apply: func(ctx context.Context, c engine.Conn) error {
		return c.Run(ctx, engine.Query{SQL: sampledb.Script(rowidAlias)}, engine.Discard)
	}}
}

// engineUse counts the running files that use an engine.
type engineUse struct {
	mu    sync.Mutex
	files int
}

var engineUses sync.Map // name → *engineUse

// hold notes that a file uses an engine until it calls release.
func hold(name string, e engine.Engine) (release func() error) {
	entry, _ := engineUses.LoadOrStore(name, &engineUse{})
	use := entry.(*engineUse)
	use.mu.Lock()
	defer use.mu.Unlock()
	use.files++
	return func() error {
		use.mu.Lock()
		defer use.mu.Unlock()
		use.files--
		if idler, ok := e.(engine.Idler); ok && use.files == 0 {
			return idler.Idle()
		}
		return nil
	}
}

// identity is the same for targets whose databases start alike.
func (t *target) identity() string {
	key := fmt.Sprintf("%s %q %q %q %t %t", t.name, t.driver, t.spec.Path, t.spec.URL, t.spec.ReadOnly, t.spec.OnDisk)
	if t.spec.Base != nil {
		key += t.spec.Base.Key
	}
	if t.timing != nil {
		key += t.timing.key
	}
	return key
}

// noteServer tells a failed test which server ran it.
func (t *target) noteServer(out *Outcome) {
	e, ok := t.engine.(engine.Describer)
	if !ok {
		return
	}
	if server := e.Server(t.spec); server != "" {
		out.Notes = append(out.Notes, "server: "+server)
	}
}
