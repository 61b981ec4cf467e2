package history

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/verify"
)

// A Walk goes through a history on one engine. Its methods may be called from many goroutines, for any version.
type Walk struct {
	*History
	engine engine.Engine
	spec   engine.Spec
	// stager is nil if the engine cannot copy a version. Each database then gets all the migrations so far.
	stager reuse.Stager
	// conditions is a hash of what decides a verdict besides the migrations. [Walk.Memory] sets it.
	conditions string
	// turn is held while a version is made.
	turn chan struct{}
	// prebuilt holds the versions that [Walk.Prebuild] has seen to.
	prebuilt once.Map[int, struct{}]

	mu     sync.Mutex
	stages map[int]*stage
	// failure is the rejection of a migration, which keeps every version from failsFrom on from being made.
	failure   error
	failsFrom int
	closeErr  error
}

// A stage is a version that has been reached.
type stage struct {
	version int
	// template is that of this version, or else of the last one before it that could be copied.
	template *template
	schema   once.Map[struct{}, *verify.Schema]
}

// A template is what databases are copied from. It is freed with its last user.
type template struct {
	version int
	// snapshot is nil for the empty database.
	snapshot engine.Snapshot
	users    int
}

// Walk starts a walk on the server that spec names. It opens no database.
func (h *History) Walk(e engine.Engine, spec engine.Spec) *Walk {
	spec.Base, spec.Isolation = nil, engine.IsolateFresh
	w := &Walk{History: h, engine: e, spec: spec, turn: make(chan struct{}, 1), stages: map[int]*stage{}}
	w.stager, _ = e.(reuse.Stager)
	return w
}

// Close frees the templates. No other call may be under way.
func (w *Walk) Close() error {
	w.evict(func(int) bool { return false })
	return w.closeErr
}

func (w *Walk) copies() bool { return w.stager != nil && !w.spec.Fresh }

func (w *Walk) takeTurn(ctx context.Context) (end func(), err error) {
	select {
	case w.turn <- struct{}{}:
		return sync.OnceFunc(func() { <-w.turn }), nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// reach returns the stage of a version, which the caller releases. The caller must hold no database.
func (w *Walk) reach(ctx context.Context, version int) (*stage, error) {
	if st := w.find(version); st != nil {
		return st, nil
	}
	endTurn, err := w.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	if st := w.find(version); st != nil {
		return st, nil
	}
	if w.failure != nil && version >= w.failsFrom {
		return nil, w.failure
	}
	st, err := w.build(ctx, version)
	if err != nil {
		return nil, err
	}
	w.mu.Lock()
	w.stages[version] = st
	st.template.users++
	w.mu.Unlock()
	endTurn()
	w.evict(func(other int) bool { return other >= version-1 && other <= version+1 })
	return st, nil
}

// find is reach for a stage that is there already. Otherwise it returns nil.
func (w *Walk) find(version int) *stage {
	w.mu.Lock()
	defer w.mu.Unlock()
	st := w.stages[version]
	if st != nil {
		st.template.users++
	}
	return st
}

func (w *Walk) release(t *template) {
	w.mu.Lock()
	t.users--
	isFree := t.users == 0 && t.snapshot != nil
	w.mu.Unlock()
	if !isFree {
		return
	}
	err := t.snapshot.Close()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closeErr = errors.Join(w.closeErr, err)
}

// evict forgets the stages whose versions do not stay. All of a long history would fill the server's disk.
func (w *Walk) evict(stays func(version int) bool) {
	var evicted []*stage
	w.mu.Lock()
	for version, st := range w.stages {
		if !stays(version) {
			evicted = append(evicted, st)
			delete(w.stages, version)
		}
	}
	w.mu.Unlock()
	for _, st := range evicted {
		w.release(st.template)
	}
}

// build makes a stage, whose template counts the caller as a user.
func (w *Walk) build(ctx context.Context, version int) (*stage, error) {
	from, err := w.nearest(ctx, version)
	if err != nil {
		return nil, err
	}
	st := &stage{version: version, template: from}
	if from.version == version {
		return st, nil
	}
	migrate := func(ctx context.Context, c engine.Conn) error {
		s := w.resume(ctx, c, from.version)
		for at := from.version; at < version; at++ {
			if err := w.advance(ctx, s, at, at+1); err != nil {
				w.noteFailure(at+1, err)
				return err
			}
		}
		// Here it costs no further copy.
		_, err := st.schema.Get(ctx, struct{}{}, func() (*verify.Schema, error) { return verify.ReadSchema(ctx, w.database(s)) })
		return err
	}
	snapshot, err := w.buildFrom(ctx, from, &engine.Base{Key: w.keptKey(version), Apply: migrate})
	if errors.Is(err, engine.ErrNoShortcut) {
		return st, nil
	}
	w.release(from)
	if err != nil {
		return nil, err
	}
	st.template = &template{version: version, snapshot: snapshot, users: 1}
	return st, nil
}

// buildFrom is [reuse.Stager.Build] for any engine.
func (w *Walk) buildFrom(ctx context.Context, from *template, b *engine.Base) (engine.Snapshot, error) {
	if w.copies() {
		return w.stager.Build(ctx, w.spec, from.snapshot, b, reuse.ForMigrations)
	}
	db, err := w.draft(ctx, from)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(b.Apply(ctx, db), db.Close()); err != nil {
		return nil, err
	}
	return nil, engine.ErrNoShortcut
}

// noteFailure keeps an error that every other attempt would meet too. The caller has the turn.
func (w *Walk) noteFailure(version int, err error) {
	if failed, ok := errors.AsType[*base.Error](err); ok {
		if rejection.Is(failed.Err) {
			w.failure, w.failsFrom = err, version
		}
	}
}

// keptKey returns the key under which the engine is to keep a version for later runs, or "".
// Those will check a new migration, or the last one again.
func (w *Walk) keptKey(version int) string {
	if version < w.Last()-1 {
		return ""
	}
	return w.stageKey(version)
}

func (w *Walk) stageKey(version int) string {
	return hash("stage", w.conditions, w.versions[version].key)
}

// nearest returns the latest template that is not past a version, with the caller as a user.
func (w *Walk) nearest(ctx context.Context, version int) (*template, error) {
	near := &template{}
	w.mu.Lock()
	for _, st := range w.stages {
		if at := st.template.version; at > near.version && at <= version {
			near = st.template
		}
	}
	near.users++
	_, isNext := w.stages[version-1]
	w.mu.Unlock()
	if isNext || !w.copies() {
		return near, nil
	}
	kept, err := w.lastKept(ctx, near.version+1, version, reuse.ForMigrations, func(version int) *engine.Base {
		return &engine.Base{Key: w.stageKey(version), Apply: w.between(0, version)}
	})
	if kept == nil && err == nil {
		return near, nil
	}
	w.release(near)
	return kept, err
}

// lastKept returns the template of the last version from first to last whose Base the engine has kept, or nil.
func (w *Walk) lastKept(ctx context.Context, first, last int, use reuse.Use, baseOf func(version int) *engine.Base) (*template, error) {
	var bases []*engine.Base
	for version := first; version <= last; version++ {
		bases = append(bases, baseOf(version))
	}
	found, err := w.stager.LastKept(ctx, w.spec, bases)
	if err != nil || found < 0 {
		return nil, err
	}
	snapshot, err := w.stager.Build(ctx, w.spec, nil, bases[found], use)
	if err != nil {
		return nil, err
	}
	return &template{version: first + found, snapshot: snapshot, users: 1}, nil
}

// between returns the Apply of a Base that leads from one version to another.
func (h *History) between(from, to int) func(context.Context, engine.Conn) error {
	return func(ctx context.Context, c engine.Conn) error { return h.Apply(ctx, c, from, to) }
}

func (w *Walk) draft(ctx context.Context, t *template) (engine.Database, error) {
	if w.stager != nil {
		return w.stager.Draft(ctx, w.spec, t.snapshot)
	}
	spec := w.spec
	spec.Fresh = true
	return w.engine.Open(ctx, spec)
}

// onCopy calls work with a database of its own, at a stage. Its session has the settings of the
// version settingsOf, which for a down is the one before: it runs long after its up has ended.
func (w *Walk) onCopy(ctx context.Context, st *stage, settingsOf int, work func(engine.Database, *session) error) error {
	db, conn, err := w.open(ctx, st)
	if err != nil {
		return err
	}
	err = work(db, w.resumeWith(ctx, conn, st.version, w.versions[settingsOf].settings))
	if conn != db {
		err = cmp.Or(err, conn.Close())
	}
	// After an error, a failure to close only repeats it.
	return cmp.Or(err, db.Close())
}

// open returns a database at a stage, and a new connection to it for migrations, which may be its first.
// A replay has another, or the check would find its temporary tables, which a copy does not have.
func (w *Walk) open(ctx context.Context, st *stage) (db engine.Database, conn engine.Conn, err error) {
	if st.template.version == st.version {
		db, err = w.draft(ctx, st.template)
		return db, db, err
	}
	spec := w.spec
	spec.Base, spec.Fresh = w.Base(st.version), true
	if w.stager != nil {
		spec.Connections = 1
	}
	db, err = w.engine.Open(ctx, spec)
	migratable, ok := db.(reuse.Migratable)
	if err != nil || !ok {
		return db, db, err
	}
	if conn, err = migratable.ConnectToMigrate(ctx); err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return db, conn, nil
}

func (w *Walk) schemaOf(ctx context.Context, st *stage) (*verify.Schema, error) {
	return st.schema.Get(ctx, struct{}{}, func() (schema *verify.Schema, err error) {
		err = w.onCopy(ctx, st, st.version, func(_ engine.Database, s *session) error {
			schema, err = verify.ReadSchema(ctx, w.database(s))
			return err
		})
		return schema, err
	})
}

func (h *History) database(s *session) verify.Database {
	return verify.Database{Dialect: h.dialect, Conn: s.conn, Run: s.run, Sets: h.sets}
}
