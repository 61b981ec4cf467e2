//go:build integration

package catalogtest

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	_ "github.com/go-sqltest/sqltest/sqltest/cli"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/publicapps"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
	_ "github.com/go-sqltest/sqltest/sqltest/turso"
)

func TestSQLitesKin(t *testing.T) {
	assert.Equal(t, sqliteCatalog, describe(open(t, "cli", sqliteSchema).read(catalog.Everything)))

	// Turso prints a definition anew, and keeps no sizes.
	asTurso := strings.NewReplacer("1 + 1", "(1 + 1)", " size=8 scale=2", "", " size=9", "", "lower(", "lower (", "abs(", "abs (", "PERSON", "person", "<>", "!=")
	assert.Equal(t, asTurso.Replace(sqliteCatalog), describe(open(t, "turso", sqliteSchema).read(catalog.Everything)))
}

const postgresSchema = `
CREATE SCHEMA shop;
CREATE EXTENSION citext;
CREATE TYPE "Mood" AS ENUM ('sad', 'it''s ok');
CREATE TYPE pair AS (a int, b text);
CREATE SEQUENCE tickets START 5 INCREMENT 2 MAXVALUE 99 CYCLE;
CREATE DOMAIN code AS varchar(5) NOT NULL CHECK (VALUE <> '');
CREATE DOMAIN short AS code;
CREATE DOMAIN ticket AS int DEFAULT nextval('tickets');
CREATE TABLE shop.team (tenant int, dropped int, id int GENERATED ALWAYS AS IDENTITY, PRIMARY KEY (id, tenant));
ALTER TABLE shop.team DROP dropped;
CREATE TABLE person (
	id smallserial UNIQUE DEFERRABLE, tenant int, team int, email citext, mood "Mood", moods "Mood"[], code short, ticket ticket,
	label text DEFAULT 'n' || nextval('tickets'), price numeric(8, 2), seen timestamp(3) with time zone, twice int GENERATED ALWAYS AS (team * 2) STORED,
	during int4range, EXCLUDE USING gist (during WITH &&),
	CONSTRAINT member FOREIGN KEY (team, tenant) REFERENCES shop.team MATCH FULL ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED);
ALTER TABLE person ADD CONSTRAINT cheap CHECK (price < tenant) NOT VALID;
CREATE UNIQUE INDEX named ON person (tenant DESC, lower(label)) INCLUDE (price) WHERE team IS NULL;
CREATE TABLE log (at date, n int) PARTITION BY RANGE (at);
CREATE TABLE log_new PARTITION OF log FOR VALUES FROM ('2024-01-01') TO (MAXVALUE);
CREATE TABLE log_rest PARTITION OF log DEFAULT;
CREATE VIEW v AS SELECT n FROM log;
CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE PROCEDURE act(n int) LANGUAGE sql AS 'SELECT 1';
CREATE TRIGGER noted BEFORE INSERT ON person FOR EACH ROW EXECUTE FUNCTION noted();
ALTER TABLE person ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON person FOR SELECT USING (tenant = 1);
GRANT SELECT, UPDATE (label) ON person TO PUBLIC;
CREATE TEMPORARY TABLE scratch (n serial PRIMARY KEY CHECK (n > 0));`

const postgresCatalog = `
"public"."log"
  at type=date
  n type=integer
  by RANGE key=[{at at}]
  partition log_new bound=FOR VALUES FROM ('2024-01-01') TO (MAXVALUE)
  partition log_rest bound=DEFAULT
"public"."log_new" partition
  at type=date
  n type=integer
"public"."log_rest" partition
  at type=date
  n type=integer
"public"."person" secure grants=[SELECT TO PUBLIC UPDATE (label) TO PUBLIC]
  id type=smallint required default=nextval('person_id_seq'::regclass) sequences=[person_id_seq]
  tenant type=integer
  team type=integer
  email type=citext user
  mood type=Mood labels=[sad it's ok] user
  moods type=Mood[] labels=[sad it's ok] user
  code type=character varying size=5 domains=[short code]
  ticket type=integer domains=[ticket] sequences=[tickets]
  label type=text default=('n'::text || nextval('tickets'::regclass)) sequences=[tickets]
  price type=numeric size=8 scale=2
  seen type=timestamp with time zone size=3
  twice type=integer as=(team * 2)
  during type=int4range
  index name=named terms=[{tenant tenant DESC} { lower(label)}] unique where=(team IS NULL)
  index name=person_during_excl terms=[{during during}] using=gist exclusion
  index name=person_id_key terms=[{id id}] unique deferrable
  key name=member from=[team tenant] parent=team to=[id tenant] delete=CASCADE deferrable deferred full
  check name=cheap is=(price < (tenant)::numeric) of=[price tenant] unproved
  trigger noted defined
  policy own for=SELECT to=[PUBLIC] using=(tenant = 1) bypassed
"public"."v" kind=1 defined
  n type=integer
"shop"."team" hidden
  tenant type=integer required
  id type=integer required identity=2 sequences=[team_id_seq]
  index name=team_pkey terms=[{id id} {tenant tenant}] unique primary
type Mood kind=1 labels=[sad it's ok]
type citext
type code kind=2 under=character varying(5) required
  check name=code_check is=((VALUE)::text <> ''::text)
type pair kind=3 fields=[a integer b text]
type short kind=2 under=code
type ticket kind=2 under=integer default=nextval('tickets'::regclass)
sequence "public"."person_id_seq" start=1 by=1 max=32767
sequence "public"."tickets" start=5 by=2 max=99 cycles
sequence "shop"."team_id_seq" start=1 by=1 max=2147483647
PROCEDURE act takes=n integer defined
FUNCTION noted returns=trigger defined
extension citext`

func TestPostgreSQL(t *testing.T) {
	got := describe(open(t, "postgres", postgresSchema).read(catalog.Everything))
	assert.Equal(t, postgresCatalog, strings.Replace(got, "takes=IN ", "takes=", 1)) // version 13 prints no mode
}

const mysqlSchema = `
CREATE TABLE team (tenant int, id int unsigned, PRIMARY KEY (id, tenant));
CREATE TABLE person (
	id bigint AUTO_INCREMENT PRIMARY KEY, tenant int, team int unsigned, mood enum('sad', 'it''s, ok', 'a\\b') NOT NULL,
	label varchar(40) DEFAULT 'it''s', blank char(2) DEFAULT '', price decimal(8, 2), twice int AS (team * 2),
	UNIQUE KEY named (tenant, label(5)), KEY member (team, tenant),
	CONSTRAINT member FOREIGN KEY (team, tenant) REFERENCES team (id, tenant) ON DELETE CASCADE,
	CONSTRAINT cheap CHECK (price < blank OR label = 'tenant'));
CREATE TABLE log (n int) PARTITION BY RANGE (n) (PARTITION old VALUES LESS THAN (10), PARTITION new VALUES LESS THAN MAXVALUE);
CREATE VIEW v AS SELECT n FROM log;
CREATE PROCEDURE act(IN n text) SELECT 1;
CREATE TRIGGER noted BEFORE INSERT ON log FOR EACH ROW SET NEW.n = 1;`

const mysqlCatalog = `
"log"
  n type=int
  by RANGE key=[{n "n"}]
  partition old bound=VALUES LESS THAN (10)
  partition new bound=VALUES LESS THAN (MAXVALUE)
  trigger noted defined
"person"
  id type=bigint required identity=1
  tenant type=int
  team type=int unsigned
  mood type=enum labels=[sad it's, ok a\b] required
  label type=varchar size=40 default='it''s'
  blank type=char size=2 default=''
  price type=decimal size=8 scale=2
  twice type=int as="team" * 2
  index name=PRIMARY terms=[{id "id"}] unique primary
  index name=member terms=[{team "team"} {tenant "tenant"}]
  index name=named terms=[{tenant "tenant"} {label "label"(5)}] unique
  key name=member from=[team tenant] parent=team to=[id tenant] delete=CASCADE
  check name=cheap is="price" < "blank" or "label" = 'tenant' of=[price blank label]
"team"
  tenant type=int required
  id type=int unsigned required
  index name=PRIMARY terms=[{id "id"} {tenant "tenant"}] unique primary
"v" kind=1 defined
  n type=int
PROCEDURE act takes=IN n text defined`

// asMariaDB leaves out what MySQL adds to an expression.
var asMariaDB = strings.NewReplacer("((`price` < `blank`) or (`label` = _utf8mb4'tenant'))", `"price" < "blank" or "label" = 'tenant'`,
	"(`team` * 2)", `"team" * 2`, "`", `"`)

func TestMySQL(t *testing.T) {
	c := open(t, "mysql", mysqlSchema).read(catalog.Everything)
	assert.Equal(t, mysqlCatalog, asMariaDB.Replace(describe(c)))
	assert.Equal(t, c, open(t, "mysql", mysqlSchema).read(catalog.Everything), "the database's name is no part of it")
}

func TestTablesByName(t *testing.T) {
	for _, name := range []string{"sqlite", "postgres", "mysql"} {
		d := open(t, name, "CREATE TABLE a (n int PRIMARY KEY); CREATE TABLE B (n int, FOREIGN KEY (n) REFERENCES a (n))")
		for _, other := range []string{"it's", "😀"} {
			c := d.read(catalog.Everything, "b", other)
			require.Len(t, c.Tables, 1, name)
			assert.Len(t, c.Tables[0].Columns, 1, name)
			assert.Equal(t, "a", c.Tables[0].ForeignKeys[0].ParentName, name)
		}
	}
}

func TestMariaDBsSequences(t *testing.T) {
	d := open(t, "mysql", `CREATE TABLE t (n int); /*M! CREATE SEQUENCE s START 5 INCREMENT 2 MAXVALUE 99 CYCLE */;
		/*M! ALTER TABLE t ALTER n SET DEFAULT (nextval(s)) */`)
	version, err := d.Querier("SELECT VERSION()")
	require.NoError(t, err)
	var want []*catalog.Sequence
	if strings.Contains(version[0][0], "MariaDB") {
		want = append(want, &catalog.Sequence{Object: catalog.Object{Name: "s", SQL: "`s`"}, Start: 5, Increment: 2, Min: 1, Max: 99, Cache: 1000, Cycles: true})
	}
	c := d.read(catalog.Sequences)
	assert.Equal(t, want, c.Sequences)
	assert.Equal(t, want, c.Tables[len(c.Tables)-1].Columns[0].Sequences)
}

// The server's own views are the oracle.
func TestPublicSchemas(t *testing.T) {
	for name, pattern := range map[string]string{"goalert": publicapps.GoAlert, "hatchet": publicapps.Hatchet} {
		t.Run(name, func(t *testing.T) {
			d := open(t, "postgres", publicapps.Scripts(t, pattern)...)
			c, counts := d.read(catalog.Everything), map[string]int{}
			for _, table := range c.Tables {
				if table.Kind == catalog.Ordinary {
					counts["pg_tables WHERE schemaname = 'public'"]++
				}
				counts["pg_indexes WHERE schemaname = 'public'"] += len(table.Indexes)
				counts["pg_constraint WHERE contype = 'f' AND conparentid = 0"] += len(table.ForeignKeys)
				counts["pg_constraint WHERE contype = 'c' AND conrelid > 0"] += len(table.Checks)
				counts["pg_trigger WHERE NOT tgisinternal"] += len(table.Triggers)
				counts["information_schema.columns WHERE table_schema = 'public'"] += len(table.Columns)
				for _, column := range table.Columns {
					counts["information_schema.columns WHERE table_schema = 'public' AND (is_identity = 'YES' OR column_default ~ 'nextval')"] += len(column.Sequences)
					counts["information_schema.columns WHERE table_schema = 'public' AND character_maximum_length > 0"] += sized(column.Type)
				}
				for _, index := range table.Indexes {
					assert.NotEmpty(t, index.Terms, index.Name)
				}
				if table.Partitioning != nil {
					counts["pg_partitioned_table"]++
					assert.NotNil(t, table.Column(table.Partitioning.Key[0].Column), table.Name)
				}
			}
			counts["pg_sequences"] = len(c.Sequences)
			for from, count := range counts {
				rows, err := d.Querier("SELECT count(*) FROM " + from)
				require.NoError(t, err)
				assert.Equal(t, rows[0][0], strconv.Itoa(count), from)
			}
		})
	}
}

func sized(t catalog.Type) int {
	if t.Size > 0 && (strings.HasPrefix(t.Name, "character") || t.Name == "bit") {
		return 1
	}
	return 0
}

// BenchmarkRead reads schemas of two sizes, whose times should be in proportion.
func BenchmarkRead(b *testing.B) {
	for _, name := range []string{"sqlite", "postgres", "mysql"} {
		for _, tables := range []int{200, 2000} {
			b.Run(fmt.Sprint(name, "/", tables), func(b *testing.B) {
				var creates []string
				for i := range tables {
					creates = append(creates, fmt.Sprintf(`CREATE TABLE t%d (id int PRIMARY KEY, name varchar(9) DEFAULT 'a' UNIQUE,
						n int CHECK (n > 0), parent int, FOREIGN KEY (parent) REFERENCES t%d (id))`, i, i/2))
				}
				d := open(b, name, creates...)
				for label, parts := range map[string]catalog.Part{"fixtures": catalog.ForeignKeys | catalog.Sequences, "everything": catalog.Everything} {
					b.Run(label, func(b *testing.B) {
						for b.Loop() {
							require.Len(b, d.read(parts).Tables, tables)
						}
					})
				}
			})
		}
	}
}
