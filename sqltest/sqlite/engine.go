package sqlite

import (
	"context"
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func init() {
	engine.Register("sqlite", &sqliteEngine{writable: newPool(false), readOnly: newPool(true)})
}

type sqliteEngine struct {
	writable, readOnly *pool
	bases              bases
}

var traits = engine.Traits{
	Dialect:      engine.SQLite,
	Backends:     []string{"cli"},
	Capabilities: []string{"trigger", "strict"},
}

func (*sqliteEngine) Traits() engine.Traits { return traits }

func (e *sqliteEngine) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	r := bound
	if !spec.Fresh && spec.Script != nil {
		r = reachOf(spec.Script...)
	}
	start, onDisk := &snapshot{image: emptyImage}, spec.OnDisk || spec.Connections > 0 || spec.Path != ""
	var err error
	switch {
	case spec.From != nil:
		start = spec.From.(*snapshot)
		// A setting such as journal_mode does one thing in memory, and another to a file.
		changesMedium := start.onDisk != onDisk
		if r == bound || changesMedium && (start.settings != nil || r != plain) {
			return nil, engine.ErrNoShortcut
		}
	case spec.Base != nil:
		start.image, err = e.bases.get(ctx, emptyImage, spec)
		if err != nil {
			return nil, err
		}
	}

	d := &database{settings: slices.Clip(start.settings), watching: spec.WillSnapshot && r != plain}
	pooled := r == plain && start.image.reach == plain && start.settings == nil
	switch {
	case spec.From == nil && spec.Path != "":
		err = d.openPath(spec)
	case onDisk:
		err = d.openTemp(start.image, spec.ReadOnly)
	case pooled && spec.ReadOnly:
		err = d.borrow(e.readOnly, start.image)
	case pooled:
		err = d.borrow(e.writable, start.image)
	default:
		err = d.openMemory(start.image, spec.ReadOnly)
	}
	if err == nil {
		err = start.restoreSession(d.conn)
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (e *sqliteEngine) Idle() error {
	return errors.Join(e.writable.drain(), e.readOnly.drain())
}
