package executor

import (
	"context"
	"errors"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/history"
)

// A walker takes one of a file's databases through its migrations, for @verify and @across.
type walker struct {
	file   *File
	target *target
	// walk is nil if no case can run, and err says why unless the target does.
	walk *history.Walk
	err  error
	// starts holds the target for each version that a case of @across starts from, and wanted those versions.
	starts map[int]*target
	wanted map[int]bool

	roles  once.Map[struct{}, struct{}]
	memory once.Map[struct{}, *history.Memory]
}

// planHistory prepares the cases that go through the migrations.
func (f *File) planHistory() {
	for n := range f.plan.Root.Cases() {
		if _, verifies := n.Case.Verifies(); !verifies && n.Case.Across == nil {
			continue
		}
		if f.walkers == nil {
			f.walkers, f.crossings = map[*model.Database]*walker{}, map[*model.Node]*crossing{}
		}
		if f.walkers[n.Database] == nil {
			f.walkers[n.Database] = f.newWalker(f.targets[n.Database])
		}
		if n.Case.Across != nil {
			f.crossings[n] = f.walkers[n.Database].cross(n)
		}
	}
}

func (f *File) newWalker(t *target) *walker {
	w := &walker{file: f, target: t, starts: map[int]*target{}, wanted: map[int]bool{}}
	if t.err != nil {
		return w
	}
	h, err := history.Read(f.base.Sets, t.traits.Dialect)
	if err != nil {
		w.err = migrationError(err)
		return w
	}
	w.walk = h.Walk(t.engine, t.spec)
	// The walk ends first, since an engine is idle only when all its snapshots are closed.
	f.release = append([]func() error{w.close}, f.release...)
	return w
}

func (w *walker) close() error {
	for _, memory := range w.memory.Clear() {
		memory.Save()
	}
	return w.walk.Close()
}

func (f *File) migrationLimit() time.Duration { return max(migrationLimit, f.settings.Timeout) }

// settleRoles makes the server's roles what all the migrations define. The caller must hold no database.
func (w *walker) settleRoles(ctx context.Context) {
	if !w.walk.ChangesRoles() {
		return
	}
	// If a migration fails, the cases that get as far as that will say so.
	_, _ = w.roles.Get(ctx, struct{}{}, func() (struct{}, error) {
		all, whole := base.Phase{Sets: w.file.base.Sets}, *w.target
		whole.spec.Base, whole.spec.Script = w.file.baseOf(all, &whole), []string{}
		db, err := whole.engine.Open(ctx, whole.spec)
		if err != nil {
			return struct{}{}, err
		}
		return struct{}{}, errors.Join(db.Close(), whole.renewRoles(ctx, all.Sets))
	})
}

// walksHistory reports whether n is a case that starts from another schema than its group does.
func walksHistory(n *model.Node) bool {
	if n.Case == nil {
		return false
	}
	_, verifies := n.Case.Verifies()
	return verifies || n.Case.Across != nil
}

func otherDialect(n *model.Node, v *model.Version) string {
	return skipped(n.Pos, "the migration "+v.Title+" is for another kind of database")
}
