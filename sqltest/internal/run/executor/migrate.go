package executor

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/seed"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// migrationLimit is for all of a folder's migrations, which take longer than a case.
const migrationLimit = 5 * time.Minute

// A phase is migrations with no Go among them, and the fixtures that follow. It runs on one connection.
type phase struct {
	sets     []*model.MigrationSet
	fixtures []*model.Fixture
}

func (p phase) empty() bool { return len(p.sets) == 0 && len(p.fixtures) == 0 }

func (p phase) key() string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(migrations.Key(p.sets)+seed.Key(p.fixtures))))
}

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
		f.addPhase(phase{sets: sets[:at]})
		f.prelude = append(f.prelude, sets[at].Go)
		sets = sets[at+1:]
	}
	last := phase{sets: sets}
	if fixtures := f.plan.Fixtures; fixtures != nil {
		last.fixtures = fixtures.Files
	}
	f.addPhase(last)
	if !f.hasTransaction() {
		f.prelude = append(f.prelude, f.plan.Connect...)
	}
}

func (f *File) addPhase(s phase) {
	if len(f.prelude) == 0 {
		f.base = s
		return
	}
	if s.empty() {
		return
	}
	// Like a Go setup, it has a connection of its own and SQL that the case's engine is not told.
	step := &model.Step{Pos: f.prelude[0].Pos, Label: "preparing the database", Go: "\x00" + s.key()}
	f.prelude = append(f.prelude, step)
	f.phases[step] = s
}

func (f *File) baseFor(t *target) *engine.Base {
	key := f.base.key()
	return &engine.Base{Key: key, MaxAge: f.base.maxAge(key, t.traits.Dialect), Apply: func(ctx context.Context, c engine.Conn) error {
		ctx, cancel := f.settings.clock(ctx, max(migrationLimit, f.settings.Timeout))
		defer cancel()
		return t.apply(ctx, c, f.base)
	}}
}

func (r *run) applyPhase(ctx context.Context, s phase) error {
	c, err := r.db.Connect(ctx)
	if err != nil {
		return err
	}
	return errors.Join(r.target.apply(ctx, c, s), c.Close())
}

func (t *target) apply(ctx context.Context, c engine.Conn, p phase) error {
	dialect := t.traits.Dialect
	statements, err := migrations.Statements(p.sets, dialect)
	if refusal, ok := errors.AsType[*migrations.Error](err); ok {
		return &stepError{&model.Step{Pos: refusal.Pos, Label: "reading the migrations"}, err}
	}
	if err != nil {
		return err
	}
	guard := confine.New(dialect, migrations.NewRoles(dialect, c, statements))
	if err := t.migrate(ctx, guard, statements); err != nil || len(p.fixtures) == 0 {
		return err
	}
	err = seed.Load(ctx, c, dialect, p.fixtures, func(src *source.File) error {
		return t.migrate(ctx, guard, migrations.OfFixture(src, dialect))
	})
	if fault, ok := errors.AsType[*seed.Error](err); ok {
		return &stepError{&model.Step{Pos: source.Line(fault.Path, fault.Line), Label: "fixture " + path.Base(fault.Path)}, cause(ctx, fault)}
	}
	return err
}

// migrate runs statement by statement, so that a failure has its own line.
func (t *target) migrate(ctx context.Context, guard *confine.Guard, statements []migrations.Statement) error {
	for i, s := range statements {
		if i == 0 || s.Pos.File != statements[i-1].Pos.File {
			guard.Begin(firstFile(statements[i:]))
		}
		if err := guard.Run(ctx, engine.Query{SQL: sqltext.Whole(t.traits.Dialect, s.SQL)}, discard{}); err != nil {
			return &stepError{&model.Step{Pos: s.Pos, Label: s.Label, SQL: s.Shown}, withRemedy(cause(ctx, err))}
		}
	}
	return nil
}

// firstFile returns the SQL that stands in the first statement's file.
func firstFile(statements []migrations.Statement) []string {
	var script []string
	for _, s := range statements {
		if s.Pos.File != statements[0].Pos.File {
			break
		}
		if !s.Own {
			script = append(script, s.SQL)
		}
	}
	return script
}

// remedies are for what a migration needs of the server, by a part of PostgreSQL's message.
var remedies = []struct{ message, remedy string }{
	{"permission denied to create extension", "only a superuser may create it, and databases start from template0, so installing it elsewhere does not help: " +
		`name a superuser in SQLTEST_POSTGRES_URL, unset that to get a server of the tests' own, or put "trusted = true" in the extension's .control file`},
	{"could not open extension control file", installExtension},
	{`" is not available`, installExtension},
	{"permission denied to create role", "give the user of SQLTEST_POSTGRES_URL the right CREATEROLE, or create the role on the server beforehand"},
}

const installExtension = "install the extension's package on the server, or set SQLTEST_POSTGRES_IMAGE to an image that has it"

func withRemedy(err error) error {
	for _, r := range remedies {
		if strings.Contains(err.Error(), r.message) {
			return fmt.Errorf("%w; %s", err, r.remedy)
		}
	}
	return err
}

func (t *target) split(script string) []string {
	if t.traits.Dialect == engine.Cypher {
		return sqltext.SplitCypher(script)
	}
	return slices.Collect(sqltext.Split(t.traits.Dialect, script))
}
