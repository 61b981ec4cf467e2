package history

import (
	"context"
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/verify"
)

// A Request is one check of one migration.
type Request struct {
	// Version is the one that the migration starts from.
	Version int
	Check   string
	// Timed runs the check itself within its time limit. Reaching the version is no part of that.
	Timed func(ctx context.Context, check func(context.Context) error) error
	// Failed is called with the database of a check that has failed, before that is closed.
	Failed func(engine.Database)
}

// Migration returns the file that follows a version.
func (h *History) Migration(version int) *model.Migration { return h.steps[version].Migration }

// HasDown reports whether anything is written to undo the migration that follows a version.
func (h *History) HasDown(version int) bool {
	_, err := h.steps[version].Down()
	return !errors.Is(err, migrations.ErrNoDown)
}

// Check returns a verdict, or why there is none. A migration that fails on
// empty tables has none, even for a check that would skip. Its error is a [*base.Error].
func (w *Walk) Check(ctx context.Context, r Request) (verify.Verdict, error) {
	before, err := w.reach(ctx, r.Version)
	if err != nil {
		return verify.Verdict{}, err
	}
	defer w.release(before.template)

	// These need not wait for the next version.
	var (
		verdict  verify.Verdict
		checkErr error
	)
	switch r.Check {
	case model.CheckRows:
		verdict, checkErr = w.checkUp(ctx, r, before, verify.Rows)
	case model.CheckLocks:
		verdict.Skip = verify.LocksSkip(w.dialect)
		if verdict.Skip == "" {
			verdict, checkErr = w.checkUp(ctx, r, before, verify.Locks)
		}
	}

	after, err := w.reach(ctx, r.Version+1)
	if err != nil {
		return verify.Verdict{}, err
	}
	defer w.release(after.template)
	switch r.Check {
	case model.CheckDown:
		return w.checkDown(ctx, r, before, after)
	case model.CheckCompatible:
		old, now, err := w.schemas(ctx, before, after)
		if err != nil {
			return verify.Verdict{}, err
		}
		return verify.Compatible(w.steps[r.Version], old, now), nil
	}
	return verdict, checkErr
}

type upCheck func(context.Context, verify.Database, migrations.Step, *verify.Schema) (verify.Verdict, error)

func (w *Walk) checkUp(ctx context.Context, r Request, before *stage, check upCheck) (verify.Verdict, error) {
	schema, err := w.schemaOf(ctx, before)
	if err != nil {
		return verify.Verdict{}, err
	}
	return w.judge(ctx, r, before, func(ctx context.Context, db verify.Database) (verify.Verdict, error) {
		return check(ctx, db, w.steps[r.Version], schema)
	})
}

func (w *Walk) checkDown(ctx context.Context, r Request, before, after *stage) (verify.Verdict, error) {
	step := w.steps[r.Version]
	if _, err := step.Down(); errors.Is(err, migrations.ErrNoDown) {
		return verify.Verdict{Skip: err.Error()}, nil
	} else if err != nil {
		return verify.Verdict{}, unreadable(err)
	}
	old, now, err := w.schemas(ctx, before, after)
	if err != nil {
		return verify.Verdict{}, err
	}
	return w.judge(ctx, r, after, func(ctx context.Context, db verify.Database) (verify.Verdict, error) {
		return verify.Down(ctx, db, step, old, now)
	})
}

func (w *Walk) schemas(ctx context.Context, before, after *stage) (old, now *verify.Schema, err error) {
	old, err = w.schemaOf(ctx, before)
	if err == nil {
		now, err = w.schemaOf(ctx, after)
	}
	return old, now, err
}

// judge runs a check on a copy of a stage.
func (w *Walk) judge(ctx context.Context, r Request, st *stage, check func(context.Context, verify.Database) (verify.Verdict, error)) (verdict verify.Verdict, err error) {
	err = w.onCopy(ctx, st, r.Version, func(db engine.Database, s *session) error {
		err := r.Timed(ctx, func(ctx context.Context) (err error) {
			judged := w.database(s)
			judged.Fresh = w.spec.Fresh
			verdict, err = check(ctx, judged)
			return err
		})
		if err != nil || len(verdict.Findings) > 0 {
			r.Failed(db)
		}
		return err
	})
	return verdict, err
}
