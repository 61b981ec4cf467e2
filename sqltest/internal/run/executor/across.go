package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A crossing is how a case with @across gets to its steps.
type crossing struct {
	// target starts from the version before the migration.
	target  *target
	version int
	// setups are the fixtures, the case's whole chain, and last the migration.
	setups []*model.Step
	// own holds what runs for those of the setups that are ours.
	own map[*model.Step]func(context.Context, engine.Conn) error
	// skip is set if the migration does not run on this database.
	skip string
}

func (w *walker) cross(n *model.Node) *crossing {
	f, across := w.file, n.Case.Across
	c := &crossing{target: w.target, own: map[*model.Step]func(context.Context, engine.Conn) error{}}
	if w.walk == nil {
		return c
	}
	from, runs := w.walk.Before(across.Version)
	if !runs {
		c.skip = otherDialect(n, across.Version)
		return c
	}
	c.target, c.version = w.startAt(from), from
	if fixtures := f.plan.Fixtures; fixtures != nil {
		phase := base.Phase{Fixtures: fixtures.Files}
		c.add(fixtures.Pos, "loading the fixtures", phase.Key(), func(ctx context.Context, conn engine.Conn) error {
			return phase.Apply(ctx, conn, c.target.traits.Dialect)
		})
	}
	c.setups = slices.Concat(c.setups, f.plan.Connect)
	for _, level := range n.Path() {
		c.setups = append(c.setups, level.Setups...)
	}
	to := from + 1
	if across.ToLast {
		to = w.walk.Last()
	}
	c.add(across.Migration.Pos, "@across "+across.Migration.Text, w.walk.Base(to).Key, func(ctx context.Context, conn engine.Conn) error {
		return w.walk.Apply(ctx, conn, from, to)
	})
	return c
}

// add adds a setup of our own. key stands for what it does, in the chains that cases share.
func (c *crossing) add(pos source.Pos, label, key string, apply func(context.Context, engine.Conn) error) {
	// Like a Go setup, it has a connection of its own and SQL that the case's engine is not told.
	step := &model.Step{Pos: pos, Label: label, Go: "\x00across " + key}
	c.setups, c.own[step] = append(c.setups, step), apply
}

// startAt returns the walker's target as it is at a version.
func (w *walker) startAt(version int) *target {
	if t := w.starts[version]; t != nil {
		return t
	}
	t, b := *w.target, w.walk.Base(version)
	t.spec.Base = &engine.Base{Key: b.Key, MaxAge: b.MaxAge, Apply: func(ctx context.Context, c engine.Conn) error {
		ctx, cancel := w.file.settings.clock(ctx, w.file.migrationLimit())
		defer cancel()
		return placed(ctx, b.Apply(ctx, c))
	}}
	w.starts[version], w.wanted[version] = &t, true
	return &t
}

// targetOf returns what the case n runs on.
func (f *File) targetOf(n *model.Node) *target {
	if c := f.crossings[n]; c != nil {
		return c.target
	}
	return f.targets[n.Database]
}

// approach readies the version that a case with @across starts from. The caller must hold no database.
func (r *run) approach(ctx context.Context) {
	c := r.file.crossings[r.node]
	if c == nil {
		return
	}
	w := r.file.walkers[r.node.Database]
	ctx, cancel := r.file.settings.clock(ctx, r.file.migrationLimit())
	defer cancel()
	w.settleRoles(ctx)
	// With a clock, a Base has another key, and all of it must run at that time.
	if c.version > 0 && !r.target.spec.Fresh && r.target.timing == nil {
		w.walk.Prebuild(ctx, c.version, w.wanted)
	}
}

// migrateBeside calls apply with a connection for migrations. Its failure is this case's alone.
func (r *run) migrateBeside(ctx context.Context, apply func(context.Context, engine.Conn) error) error {
	connect := r.db.Connect
	if db, ok := r.db.(reuse.Migratable); ok {
		connect = db.ConnectToMigrate
	}
	conn, err := connect(ctx)
	if err != nil {
		return fmt.Errorf("cannot open a connection: %w", cause(ctx, err))
	}
	err = placed(ctx, apply(ctx, conn))
	if shared, ok := errors.AsType[sharedError](err); ok {
		err = shared.error
	}
	return errors.Join(err, conn.Close())
}
