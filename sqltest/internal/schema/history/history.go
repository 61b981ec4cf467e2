package history

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/roles"
)

// A History is migrations on one dialect, one by one. It never changes.
type History struct {
	sets    []*model.MigrationSet
	dialect engine.Dialect
	steps   []migrations.Step
	// versions has one more than steps.
	versions []version
	before   map[*model.Migration]int
}

// A version is what the migrations so far mean to those that follow, apart from the database itself.
type version struct {
	// key is a hash of those migrations. Later ones do not change it.
	key string
	// settings are the statements that make a new session what theirs would be.
	settings []string
	// guarded and roleChanges are the statements that a guard, and package roles, must know of.
	guarded, roleChanges []string
}

// Read returns the history of sets, none of which is written in Go. An error is a [*base.Error].
func Read(sets []*model.MigrationSet, syntax engine.Dialect) (*History, error) {
	steps, err := migrations.Steps(sets, syntax)
	if err != nil {
		return nil, unreadable(err)
	}
	h := &History{sets: sets, dialect: syntax, steps: steps, versions: []version{{}}, before: map[*model.Migration]int{}}
	for i, step := range steps {
		h.before[step.Migration] = i
		h.versions = append(h.versions, h.next(h.versions[i], step))
	}
	return h, nil
}

func unreadable(err error) error {
	if refusal, ok := errors.AsType[*migrations.Error](err); ok {
		return &base.Error{Step: &model.Step{Pos: refusal.Pos, Label: "reading the migrations"}, Err: err}
	}
	return err
}

func (h *History) next(v version, step migrations.Step) version {
	// Up will not do for the key, since that of a set's last migration ends otherwise than it will later.
	alone := *step.Set
	alone.Files = []*model.Migration{step.Migration}
	v.key = hash(v.key, slices.Index(h.sets, step.Set), migrations.Key([]*model.MigrationSet{&alone}))
	v.settings = withSettings(h.dialect, v.settings, step.Up)
	for _, s := range step.Up {
		if confine.Lasts(s.SQL) {
			v.guarded = append(v.guarded, s.SQL)
		}
	}
	if dialect.Of(h.dialect).Facts().Roles {
		v.roleChanges = append(v.roleChanges, roles.Changes(step.Up)...)
	}
	return v
}

func hash(parts ...any) string {
	sum := sha256.New()
	for _, part := range parts {
		fmt.Fprintf(sum, "%#v\n", part)
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// Last returns the version after all migrations.
func (h *History) Last() int { return len(h.steps) }

// Before returns the version that a migration starts from. It reports false if that does not run on this dialect.
func (h *History) Before(migration *model.Version) (int, bool) {
	for _, file := range migration.Files {
		if at, ok := h.before[file]; ok {
			return at, true
		}
	}
	return 0, false
}

// ChangesRoles reports whether the migrations make or change roles of the server. Going through a
// History leaves those as they are, so the migrations must have run once in the ordinary way.
func (h *History) ChangesRoles() bool { return len(h.versions[h.Last()].roleChanges) > 0 }

// Apply takes the database of c, which is a new connection, from one version to a later one.
// A failure that has a place is a [*base.Error].
func (h *History) Apply(ctx context.Context, c engine.Conn, from, to int) error {
	return h.advance(ctx, h.resume(ctx, c, from), from, to)
}

func (h *History) advance(ctx context.Context, s *session, from, to int) error {
	for _, step := range h.steps[from:to] {
		if err := s.run(ctx, step.Up...); err != nil {
			return err
		}
	}
	return nil
}
