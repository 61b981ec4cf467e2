package history

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
)

// Base returns a version as a state that cases start from.
func (h *History) Base(version int) *engine.Base {
	return &engine.Base{
		Key:    hash("base", h.versions[version].key),
		MaxAge: base.Phase{Sets: h.sets}.MaxAge(h.versions[h.Last()].key, h.dialect),
		Apply:  h.between(0, version),
	}
}

// stride is about how many migrations cost as much as a template. A stop any sooner would not pay.
const stride = 16

// Prebuild has the engine keep the [History.Base] of a version, made from the last one that it has. On the
// way it keeps some of the versions that are wanted too, since cases come in any order. It only saves
// time: if it fails, opening the Base applies every migration, and reports what is wrong.
func (w *Walk) Prebuild(ctx context.Context, version int, wanted map[int]bool) {
	if w.copies() {
		_, _ = w.prebuilt.Get(ctx, version, func() (struct{}, error) { return struct{}{}, w.prebuild(ctx, version, wanted) })
	}
}

func (w *Walk) prebuild(ctx context.Context, version int, wanted map[int]bool) error {
	endTurn, err := w.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer endTurn()
	from, err := w.lastKept(ctx, 1, version, reuse.ForCases, w.Base)
	if err != nil {
		return err
	}
	if from == nil {
		from = &template{users: 1}
	}
	defer func() { w.release(from) }()
	for stop := from.version + 1; stop <= version; stop++ {
		if stop < version && (!wanted[stop] || stop-from.version < stride) {
			continue
		}
		b := w.Base(stop)
		b.Apply = w.between(from.version, stop)
		snapshot, err := w.stager.Build(ctx, w.spec, from.snapshot, b, reuse.ForCases)
		if err != nil {
			return err
		}
		w.release(from)
		from = &template{version: stop, snapshot: snapshot, users: 1}
	}
	return nil
}
