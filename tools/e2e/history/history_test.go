package history

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

const source = `@database :memory:
@migrations db
@verify down compatible
@verify rows locks since 0002
@accept 0002 compatible "nothing reads it"

given old-team { team {name: "Blue Team"} }

@across 0002
@setup old-team
test fills-in-slugs { SELECT slug FROM team; }
expect { blue-team }
`

func TestFromAHistoryToANewMigration(t *testing.T) {
	if testing.Short() {
		t.Skip("builds test binaries")
	}
	const tests = "TestSQL_Schema/memory/"
	m := testenv.NewModule(t)
	m.Env = append(m.Env, "SQLTEST_CACHE_DIR="+t.TempDir())
	m.Write("schema.sqltest", source)
	m.Write("db/0001_team.sql", `-- +goose Up
CREATE TABLE team (id integer PRIMARY KEY, name text NOT NULL, legacy text NOT NULL);
-- +goose Down
DROP TABLE team;
`)
	m.Write("db/0002_slug.sql", `-- +goose Up
ALTER TABLE team ADD COLUMN slug text;
UPDATE team SET slug = replace(lower(name), ' ', '-');
ALTER TABLE team DROP COLUMN legacy;
`)
	m.Generate()
	got := m.Test("-vet=off", "-parallel=1", "./...")
	require.Zero(t, got.Status, got.Output)
	assert.Equal(t, []string{
		tests + "fills-in-slugs",
		tests + "verify/0001_team/compatible", tests + "verify/0001_team/down",
		tests + "verify/0002_slug/compatible", tests + "verify/0002_slug/rows",
	}, got.Cases("pass"))
	assert.Equal(t, []string{tests + "verify/0002_slug/down", tests + "verify/0002_slug/locks"}, got.Cases("skip"))

	m.Write("db/0003_unique.sql", "-- +goose Up\nCREATE UNIQUE INDEX one_name ON team (name);\n-- +goose Down\nDROP INDEX one_name;\n")
	got = m.Test("-vet=off", "./...")
	assert.NotZero(t, got.Status)
	assert.Contains(t, got.Output, `schema.sqltest:3: error: "0003_unique" is not in the generated file: run go generate`)

	m.Generate()
	const rows = tests + "verify/0003_unique/rows"
	got = m.Test("-vet=off", "-run", rows, "./...")
	require.Equal(t, []string{rows}, got.Cases("fail"), got.Output)
	assert.Empty(t, got.Cases("pass"))
	assert.Regexp(t, `^db/0003_unique.sql:2: `, got.Tests[rows].Output)
	assert.Equal(t, "schema.sqltest:4", got.Tests[rows].Source)

	got = m.Test("-vet=off", "-parallel=8", "-shuffle=on", "-count=2", "./...")
	assert.Equal(t, []string{rows}, got.Cases("fail"), got.Output)
}
