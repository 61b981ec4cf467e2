package executor

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
)

// migrationLimit is for all of a folder's migrations, which take longer than a case.
const migrationLimit = 5 * time.Minute

// planPhases parts what comes before the setups. All up to the first Go migration is
// the base, which engines keep between runs. The rest depends on code that
// no key can stand for, so it runs as setups do.
func (f *File) planPhases() {
	var sets []*model.MigrationSet
	if m := f.plan.Migrations; m != nil {
		sets = m.Sets
	}
	isGo := func(set *model.MigrationSet) bool { return set.Go != nil }
	for at := slices.IndexFunc(sets, isGo); at >= 0; at = slices.IndexFunc(sets, isGo) {
		f.addPhase(base.Phase{Sets: sets[:at]})
		f.prelude = append(f.prelude, sets[at].Go)
		sets = sets[at+1:]
	}
	last := base.Phase{Sets: sets}
	if fixtures := f.plan.Fixtures; fixtures != nil {
		last.Fixtures = fixtures.Files
	}
	f.addPhase(last)
	if !f.hasTransaction() {
		f.prelude = append(f.prelude, f.plan.Connect...)
	}
}

func (f *File) addPhase(s base.Phase) {
	if len(f.prelude) == 0 {
		f.base = s
		return
	}
	if s.Empty() {
		return
	}
	// Like a Go setup, it has a connection of its own and SQL that the case's engine is not told.
	step := &model.Step{Pos: f.prelude[0].Pos, Label: "preparing the database", Go: "\x00" + s.Key()}
	f.prelude = append(f.prelude, step)
	f.phases[step] = s
}

func (f *File) baseFor(t *target) *engine.Base { return f.baseOf(f.base, t) }

func (f *File) baseOf(p base.Phase, t *target) *engine.Base {
	key := p.Key()
	return &engine.Base{Key: key, MaxAge: p.MaxAge(key, t.traits.Dialect), Apply: func(ctx context.Context, c engine.Conn) error {
		ctx, cancel := f.settings.clock(ctx, f.migrationLimit())
		defer cancel()
		return t.apply(ctx, c, p)
	}}
}

// applyLate applies a phase that follows a Go migration.
func (t *target) applyLate(ctx context.Context, db engine.Database, p base.Phase) error {
	c, err := db.Connect(ctx)
	if err != nil {
		return err
	}
	return errors.Join(t.apply(ctx, c, p), c.Close())
}

func (t *target) apply(ctx context.Context, c engine.Conn, p base.Phase) error {
	return placed(ctx, p.Apply(ctx, c, t.traits.Dialect))
}

// placed is migrationError, but prefers the reason why ctx ended.
func placed(ctx context.Context, err error) error {
	if failed, ok := errors.AsType[*base.Error](err); ok {
		return migrationError(&base.Error{Step: failed.Step, Err: cause(ctx, failed.Err)})
	}
	if _, ok := errors.AsType[*stepError](err); ok {
		return err
	}
	return cause(ctx, err)
}

// migrationError makes the failure of a migration or a fixture stand at its own line. Other errors stay as they are.
func migrationError(err error) error {
	if failed, ok := errors.AsType[*base.Error](err); ok {
		return sharedError{&stepError{failed.Step, failed.Err}}
	}
	return err
}
