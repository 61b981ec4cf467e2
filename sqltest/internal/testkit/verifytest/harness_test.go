package verifytest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/verify"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// A change is a migration of a schema, and what a check is to say of it.
type change struct {
	schema, up, down string
	// alone runs its statements outside a transaction.
	alone bool
	// want are pieces of the report. With none, the report must be empty.
	want []string
}

func says(pieces ...string) []string { return pieces }

// A trial is a database that has the schema of a change.
type trial struct {
	*testing.T
	db     verify.Database
	step   migrations.Step
	before *verify.Schema
}

// judge runs a check on each change. One with no schema of its own has the common one.
func judge(t *testing.T, engineName, common string, check func(trial) verify.Verdict, changes map[string]change) {
	for name, c := range changes {
		t.Run(name, func(t *testing.T) {
			if c.schema == "" {
				c.schema = common
			}
			got := report(check(begin(t, engineName, c)))
			if c.want == nil {
				assert.Empty(t, got)
			}
			for _, piece := range c.want {
				assert.Contains(t, got, piece)
			}
		})
	}
	idle(t, engineName)
}

func idle(t *testing.T, engineName string) {
	e, err := engine.Lookup(engineName)
	require.NoError(t, err)
	if idler, ok := e.(engine.Idler); ok {
		assert.NoError(t, idler.Idle())
	}
}

func begin(t *testing.T, engineName string, c change) trial {
	// dbmate needs no marks around a routine, and goose sends each line by itself.
	schema, migration := "-- migrate:up\n%s\n-- migrate:down\n", "-- migrate:up\n%s\n-- migrate:down\n%s\n"
	if c.alone {
		schema = "-- +goose Up\n-- +goose StatementBegin\n%s\n-- +goose StatementEnd\n"
		migration = "-- +goose NO TRANSACTION\n-- +goose Up\n%s\n-- +goose Down\n%s\n"
	}
	dir := t.TempDir()
	for name, text := range map[string]string{"1_schema.sql": fmt.Sprintf(schema, c.schema), "2_change.sql": fmt.Sprintf(migration, c.up, c.down)} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	sets, err := plan.Migrations(dir, ".")
	require.NoError(t, err)
	migrations.KeepVersions(sets, true)
	db := open(t, engineName, sets)
	steps, err := migrations.Steps(sets, db.Dialect)
	require.NoError(t, err)
	require.NoError(t, db.Run(t.Context(), steps[0].Up...))
	tr := trial{T: t, db: db, step: steps[1]}
	tr.before = tr.schema()
	return tr
}

func open(t *testing.T, engineName string, sets []*model.MigrationSet) verify.Database {
	e, err := engine.Lookup(engineName)
	require.NoError(t, err)
	// The connection is a migration's, which on MySQL has fewer rights.
	conn, err := e.(reuse.Stager).Draft(t.Context(), engine.Spec{}, nil)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	syntax := e.Traits().Dialect
	guard := dialect.Of(syntax).Guard(conn)
	run := func(ctx context.Context, statements ...migrations.Statement) error {
		for _, s := range statements {
			if err := guard.Run(ctx, engine.Query{SQL: sqltext.Whole(syntax, s.SQL)}, engine.Discard); err != nil {
				return &base.Error{Step: &model.Step{Pos: s.Pos, Label: s.Label, SQL: s.Shown}, Err: err}
			}
		}
		return nil
	}
	return verify.Database{Dialect: syntax, Conn: conn, Run: run, Sets: sets}
}

func (tr trial) schema() *verify.Schema {
	s, err := verify.ReadSchema(tr.Context(), tr.db)
	require.NoError(tr, err)
	return s
}

func (tr trial) migrate() *verify.Schema {
	require.NoError(tr, tr.db.Run(tr.Context(), tr.step.Up...))
	return tr.schema()
}

func (tr trial) reached(verdict verify.Verdict, err error) verify.Verdict {
	require.NoError(tr, err)
	return verdict
}

func down(tr trial) verify.Verdict {
	return tr.reached(verify.Down(tr.Context(), tr.db, tr.step, tr.before, tr.migrate()))
}

func compatible(tr trial) verify.Verdict {
	return verify.Compatible(tr.step, tr.before, tr.migrate())
}

func locks(tr trial) verify.Verdict {
	return tr.reached(verify.Locks(tr.Context(), tr.db, tr.step, tr.before))
}

func rows(tr trial) verify.Verdict {
	return tr.reached(verify.Rows(tr.Context(), tr.db, tr.step, tr.before))
}

func report(verdict verify.Verdict) string {
	var lines []string
	for _, f := range verdict.Findings {
		lines = append(lines, f.Pos.String()+": "+f.Summary)
		for _, section := range f.Details {
			lines = append(append(lines, section.Title+":"), section.Lines...)
		}
	}
	for _, note := range verdict.Notes {
		lines = append(lines, "note: "+note)
	}
	if verdict.Skip != "" {
		lines = append(lines, "skip: "+verdict.Skip)
	}
	return strings.Join(lines, "\n")
}

// An undoable is a statement, and the one that undoes it. Each changes something that no other does.
type undoable struct{ up, down string }

// dropEachStatement wants the whole down migration to pass, and to fail without any one of its statements.
// The statements come in a seeded order. The report must come from the comparison of the schemas, and not only from applying the migration again.
func dropEachStatement(t *testing.T, engineName, schema string, pairs []undoable) {
	pairs = slices.Clone(pairs)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	without := func(dropped int) (c change) {
		for i, pair := range pairs {
			c.up += pair.up + ";\n"
			if i != dropped {
				c.down = pair.down + ";\n" + c.down
			}
		}
		return c
	}
	changes := map[string]change{"whole": without(-1)}
	for i, pair := range pairs {
		c := without(i)
		c.want = says("leaves another schema")
		changes["without "+pair.down] = c
	}
	judge(t, engineName, schema, down, changes)
}
