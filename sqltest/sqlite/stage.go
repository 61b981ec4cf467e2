package sqlite

import (
	"context"
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

var _ reuse.Stager = (*sqliteEngine)(nil)

func (*sqliteEngine) Identity(context.Context, engine.Spec) (string, error) { return version() }

func imageOf(stage engine.Snapshot) *image {
	if stage == nil {
		return emptyImage
	}
	return stage.(*snapshot).image
}

func (*sqliteEngine) Draft(_ context.Context, _ engine.Spec, from engine.Snapshot) (engine.Database, error) {
	d := &database{}
	if err := d.openMemory(imageOf(from), false); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (e *sqliteEngine) Build(ctx context.Context, _ engine.Spec, from engine.Snapshot, b *engine.Base, _ reuse.Use) (engine.Snapshot, error) {
	img, err := e.bases.get(ctx, imageOf(from), engine.Spec{Base: b, Fresh: b.Key == ""})
	if err != nil {
		return nil, err
	}
	return &snapshot{image: img}, nil
}

func (*sqliteEngine) LastKept(_ context.Context, _ engine.Spec, bases []*engine.Base) (int, error) {
	for i, b := range slices.Backward(bases) {
		name, err := cacheName(b)
		if err != nil {
			return -1, err
		}
		if filecache.Has(name, b.MaxAge) {
			return i, nil
		}
	}
	return -1, nil
}
