package sqlite

import (
	"context"
	"errors"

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
	plain := !spec.Fresh && spec.Script != nil && allPlain(spec.Script)
	start := &snapshot{image: emptyImage}
	var err error
	switch {
	case spec.From != nil:
		if !plain {
			return nil, engine.ErrNoShortcut
		}
		start = spec.From.(*snapshot)
	case spec.Base != nil:
		if start.image, err = e.bases.get(ctx, spec); err != nil {
			return nil, err
		}
	}

	d := &database{}
	switch {
	case spec.From == nil && spec.Path != "":
		err = d.openPath(spec)
	case spec.OnDisk || spec.Connections > 0 || spec.Path != "":
		err = d.openTemp(start.image, spec.ReadOnly)
	case plain && start.image.ordinary && spec.ReadOnly:
		err = d.borrow(e.readOnly, start.image)
	case plain && start.image.ordinary:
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
	d.watching = spec.WillSnapshot && !plain
	return d, nil
}

func (e *sqliteEngine) Idle() error {
	return errors.Join(e.writable.drain(), e.readOnly.drain())
}
