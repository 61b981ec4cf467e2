package migrations_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

func (f folder) steps(t *testing.T, path string, versioned bool) []migrations.Step {
	t.Helper()
	sets, err := f.read(t, path)
	require.NoError(t, err)
	migrations.KeepVersions(sets, versioned)
	steps, err := migrations.Steps(sets, engine.SQLite)
	require.NoError(t, err)
	return steps
}

func TestDowns(t *testing.T) {
	const inTransaction = "BEGIN|Y|Z|COMMIT"
	for _, c := range []struct {
		path         string
		files        folder
		number, want string
	}{
		{"m", folder{"01_a.sql": "-- +goose Up\nA;\n-- +goose Down\nY;\nZ;"}, "01", inTransaction},
		{"m", folder{"1_a.sql": "-- +goose Up\nA;\n-- +goose Down\n-- +goose NO TRANSACTION\nY;\nZ"}, "1", "Y|Z"},
		{"m", folder{"1_a.sql": "-- +goose Up\nA;\n-- +goose Down\n"}, "1", ""},
		{"m", folder{"1-a.sql": "-- +migrate Up\nA;\n-- +migrate Down notransaction\nY;\nZ;"}, "1", "Y|Z"},
		{"m", folder{"1_a.sql": "-- migrate:up transaction:false\nA;\n-- migrate:down\nY; Z;"}, "1", inTransaction},
		{"m", folder{"001_a.sql": "A;\n---- create above / drop below ----\n{{`Y`}}; Z;"}, "001", inTransaction},
		{"m", folder{"1_a.up.sql": "A;", "01_other.down.sql": "Y; Z;"}, "1", inTransaction},
		{"m", folder{"1_a.autocommit.up.sql": "A;", "1_a.down.sql": "NO;", "1_a.sqlite.down.sql": "Y; Z;"}, "1", inTransaction},
		{"m", folder{"1_a.up.sql": "A;", "1_a.tx.down.sql": "Y\n--bun:split\nZ"}, "1", inTransaction},
		{"m", folder{"V1_2__a.sql": "A;", "U1.2__a.sql": "Y; Z;"}, "1_2", inTransaction},
		{"m", folder{"1_a.sql": "-- atlas:txtar\n\n-- migration.sql --\nA;\n-- down.sql --\nY; Z;"}, "1", inTransaction},
		{"m", folder{"1_a/migration.sql": "A;", "1_a/down.sql": "Y; Z;", "migration_lock.toml": ""}, "1", inTransaction},
		{"m", folder{"1_a/up.sql": "A;", "1_a/down.sql": "Y; Z;"}, "1", inTransaction},
		{"m", folder{"a.sql": "A;", "a.rollback.sql": "Y; Z;"}, "", inTransaction},
		{"m", folder{"1.do.a.sql": "A;", "1.undo.sql": "Y; Z;"}, "1", inTransaction},
		{"m", folder{"1_a_up.sql": "A;", "1_a_down.sql": "Y; Z;"}, "1", "Y|Z"},
		{"m/deploy", folder{"sqitch.plan": "a 2024", "deploy/a.sql": "A;", "revert/a.sql": "Y; Z;"}, "", "Y|Z"},
		{"own:m", folder{"1_a.sql": "-- +migrate up\nA;\n-- +migrate down\nY; Z;"}, "1", inTransaction},
		{"own:m", folder{"1_a.up.sql": "A;", "1_a.down.sql": "Y; Z;"}, "1", inTransaction},
	} {
		steps := c.files.steps(t, c.path, false)
		require.Len(t, steps, 1, c.files)
		assert.Equal(t, c.number, steps[0].Migration.Number, c.files)
		assert.NotContains(t, oneLine(steps[0].Up), "Z", c.files)
		down, err := steps[0].Down()
		require.NoError(t, err, c.files)
		assert.Equal(t, c.want, oneLine(down), c.files)
	}
}

func TestADownThatIsMissingOrBrokenRefusesNothing(t *testing.T) {
	_, err := folder{"1_a.sql": "-- +goose Up\nA;"}.steps(t, "m", false)[0].Down()
	require.ErrorIs(t, err, migrations.ErrNoDown)

	for _, files := range []folder{
		{"1_a.up.sql": "A;", "1_a.down.sql": "\xff\xfd"},
		{"1_a.sqlite3.up.sql": "A;", "1_a.down.fizz": "drop_table()"},
		{"1_a.sql": "A;\n---- create above / drop below ----\n{{ oops"},
		{"V1__a.sql": "A;", "U1__a.sql": "${unset_here};"},
	} {
		_, err := files.steps(t, "m", false)[0].Down()
		var unreadable *migrations.Error
		assert.ErrorAs(t, err, &unreadable, files)
	}
}

func TestADownTakesItsVersionBack(t *testing.T) {
	steps := folder{"1_a.up.sql": "A;", "2_b.up.sql": "B;", "2_b.down.sql": "Z;"}.steps(t, "m", true)
	assert.Contains(t, oneLine(steps[0].Up), "CREATE TABLE schema_migrations")
	assert.NotContains(t, oneLine(steps[0].Again()), "CREATE")
	assert.Equal(t, steps[1].Up, steps[1].Again())
	down, err := steps[1].Down()
	require.NoError(t, err)
	assert.Equal(t, "m/2_b.down.sql:1", down[0].Pos.String())
	assert.Contains(t, down[len(down)-1].SQL, "VALUES ('1', false)")
}

func TestStatementsKnowTheirTransaction(t *testing.T) {
	var inside []bool
	for _, s := range slices.Concat(folder{"1_a.up.sql": "A; B;"}.steps(t, "m", false)[0].Up, folder{"1.sql": "C;"}.steps(t, "m", false)[0].Up) {
		inside = append(inside, s.InTransaction)
	}
	assert.Equal(t, []bool{true, true, true, false, false}, inside)
}
