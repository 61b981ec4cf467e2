package catalogtest

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

const sqliteSchema = `
CREATE TABLE team (tenant INT, "odd ""id" VARCHAR(9) NOT NULL COLLATE NOCASE, PRIMARY KEY ("odd ""id", tenant));
CREATE TABLE person (
	id INTEGER PRIMARY KEY AUTOINCREMENT, -- CHECK (no),
	tenant INT DEFAULT (1 + 1),
	team TEXT DEFAULT 'a, check (b)' CHECK (team <> 'id'),
	boss CONSTRAINT boss REFERENCES PERSON ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED,
	price DECIMAL(8, 2) UNIQUE,
	lost REFERENCES gone (x) NOT DEFERRABLE INITIALLY DEFERRED,
	CONSTRAINT member FOREIGN KEY (TEAM, tenant) REFERENCES team ON DELETE CASCADE,
	CONSTRAINT cheap CHECK (abs(Price) < tenant));
CREATE UNIQUE INDEX named ON person (tenant DESC, lower(team)) WHERE boss IS NULL;
CREATE TRIGGER noted AFTER INSERT ON person BEGIN SELECT 1; END;`

const sqliteCatalog = `
"person"
  id type=integer identity=1
  tenant type=int default=1 + 1
  team type=text default='a, check (b)'
  boss
  price type=decimal size=8 scale=2
  lost
  index terms=[{id "id"}] unique primary
  index name=named terms=[{tenant tenant DESC} { lower(team)}] unique where=boss IS NULL
  index name=sqlite_autoindex_person_1 terms=[{price "price"}] unique
  key from=[lost] parent=gone missing to=[x]
  key name=boss from=[boss] parent=PERSON to=[id] delete=SET NULL deferrable deferred
  key name=member from=[team tenant] parent=team to=[odd "id tenant] delete=CASCADE
  check is=team <> 'id' of=[team]
  check name=cheap is=abs(Price) < tenant of=[price tenant]
  trigger noted defined
"sqlite_sequence" kind=5
  name
  seq
"team"
  tenant type=int
  odd "id type=varchar size=9 required
  index name=sqlite_autoindex_team_1 terms=[{odd "id "odd ""id"} {tenant "tenant"}] unique primary`

func TestSQLite(t *testing.T) {
	c := open(t, "sqlite", sqliteSchema).read(catalog.Everything)
	assert.Equal(t, sqliteCatalog, describe(c))
	assert.Equal(t, [][]string{{"id"}, {"price"}}, c.Tables[0].UniqueKeys())
	assert.Equal(t, "NOCASE", c.Tables[2].Column(`odd "id`).Collation)
	assert.Equal(t, []string{`odd "id`, "tenant"}, c.Tables[2].PrimaryKey().Columns())
}

func TestSQLitesOtherTables(t *testing.T) {
	d := open(t, "sqlite", `CREATE TABLE a (id INTEGER PRIMARY KEY, twice INT AS (id * 2)) WITHOUT ROWID;
		CREATE TABLE b AS SELECT 1 AS n; CREATE VIEW v AS SELECT id FROM a`)
	assert.Equal(t, `
"a"
  id type=integer required
  twice type=int as=id * 2
  index name=sqlite_autoindex_a_1 terms=[{id "id"}] unique primary
"b"
  n
"v" kind=1 defined
  id type=integer`, describe(d.read(catalog.Everything)))

	_, err := d.Querier("DROP TABLE a")
	require.NoError(t, err)
	assert.Len(t, d.read(catalog.Everything&^catalog.Views).Tables, 2, "a broken view hinders only who asks for views")
}

func TestOnlyWhatIsAskedForIsRead(t *testing.T) {
	d := open(t, "sqlite", sqliteSchema)
	assert.Equal(t, "\n\"person\"\n\"sqlite_sequence\" kind=5\n\"team\"", describe(d.read(0)))
	person := d.read(catalog.Checks).Tables[0]
	assert.Len(t, person.Checks, 2)
	assert.Empty(t, person.Indexes)
	assert.Empty(t, person.ForeignKeys)
}

func TestAFailedQueryGivesNoCatalog(t *testing.T) {
	d, lost, left := open(t, "sqlite", sqliteSchema), errors.New("lost"), 2
	c, err := catalog.Read(func(sql string) ([][]string, error) {
		if left--; left == 0 {
			return nil, lost
		}
		return d.Querier(sql)
	}, engine.SQLite, catalog.Everything)
	require.ErrorIs(t, err, lost)
	assert.Nil(t, c)

	_, err = catalog.Read(d.Querier, engine.Cypher, catalog.Columns)
	assert.ErrorIs(t, err, catalog.ErrNoCatalog)
}
