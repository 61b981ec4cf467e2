package base

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/roles"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/seed"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Phase is migrations with no Go among them, and the fixtures that follow. It runs on one connection.
type Phase struct {
	Sets     []*model.MigrationSet
	Fixtures []*model.Fixture
}

// Empty reports whether there is nothing to apply.
func (p Phase) Empty() bool { return len(p.Sets) == 0 && len(p.Fixtures) == 0 }

// Key is a hexadecimal hash of the content.
func (p Phase) Key() string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(migrations.Key(p.Sets)+seed.Key(p.Fixtures))))
}

// An Error is the failure of one place in a migration or a fixture.
type Error struct {
	Step *model.Step
	Err  error
}

func (e *Error) Error() string { return e.Step.Label + " failed: " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Apply runs the phase on c. A failure that has a place is an [*Error].
func (p Phase) Apply(ctx context.Context, c engine.Conn, syntax engine.Dialect) error {
	statements, err := migrations.Statements(p.Sets, syntax)
	if refusal, ok := errors.AsType[*migrations.Error](err); ok {
		return &Error{&model.Step{Pos: refusal.Pos, Label: "reading the migrations"}, err}
	}
	if err != nil {
		return err
	}
	d, migrating := dialect.Of(syntax), c
	if d.Facts().Roles {
		migrating = roles.Repeatable(c, statements)
	}
	guard := d.Guard(migrating)
	if err := Migrate(ctx, guard, syntax, statements); err != nil || len(p.Fixtures) == 0 {
		return err
	}
	err = seed.Load(ctx, c, syntax, p.Fixtures, func(src *source.File) error {
		return Migrate(ctx, guard, syntax, migrations.OfFixture(src, syntax))
	})
	if fault, ok := errors.AsType[*seed.Error](err); ok {
		return &Error{&model.Step{Pos: source.Line(fault.Path, fault.Line), Label: "fixture " + path.Base(fault.Path)}, fault}
	}
	return err
}

// Migrate runs statement by statement, so that a failure has its own line. That is an [*Error].
func Migrate(ctx context.Context, guard confine.Guard, syntax engine.Dialect, statements []migrations.Statement) error {
	for i, s := range statements {
		if i == 0 || s.Pos.File != statements[i-1].Pos.File {
			guard.Begin(firstFile(statements[i:]))
		}
		sql, err := s.Resolve(ctx, guard)
		if err == nil {
			err = guard.Run(ctx, engine.Query{SQL: sqltext.Whole(syntax, sql)}, engine.Discard)
		}
		if err != nil {
			return &Error{&model.Step{Pos: s.Pos, Label: s.Label, SQL: s.Shown}, withRemedy(err)}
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
