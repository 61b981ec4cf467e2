package rowmakertest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
)

// An example's tables have names of their own, so that all of an engine's share a database.
type example struct {
	name string
	// on are the engines that it is for, if not all.
	on     string
	schema string
	given  []string
	// fails is in the error of the last given line.
	fails       string
	query, want string
}

func times(n int, line string) []string { return slices.Repeat([]string{line}, n) }

const (
	withProfiles = `CREATE TABLE z_user (id AUTOKEY);
		CREATE TABLE z_profile (id int PRIMARY KEY, name varchar(9) DEFAULT 'new', FOREIGN KEY (id) REFERENCES z_user (id));
		CREATE TABLE z_post (author int NOT NULL, FOREIGN KEY (author) REFERENCES z_profile (id));`
	profiles = `SELECT id, name, (SELECT count(*) FROM z_post WHERE author = id) FROM z_profile ORDER BY id`
)

var examples = []example{
	{
		name:   "a default, or else NULL, or else a made-up value",
		schema: `CREATE TABLE a (id AUTOKEY, title varchar(40) NOT NULL, code char(2) NOT NULL, size int NOT NULL DEFAULT 7, note text, twice int GENERATED ALWAYS AS (size * 2) STORED)`,
		given:  []string{`a {}`, `a {title: "it's \\ \"x\"; --", size: 2}`},
		query:  `SELECT id, title, code, size, coalesce(note, '-'), twice FROM a ORDER BY id`,
		want:   `1|some-title-1|x1|7|-|14 2|it's \ "x"; --|x2|2|-|4`,
	},
	{
		name: "a chain of parents, new for each row, and the parent of a given key",
		schema: `CREATE TABLE b1 (id AUTOKEY); CREATE TABLE b2 (id AUTOKEY, up int NOT NULL, FOREIGN KEY (up) REFERENCES b1 (id));
			CREATE TABLE b3 (up int NOT NULL, other int, FOREIGN KEY (up) REFERENCES b2 (id), FOREIGN KEY (other) REFERENCES b1 (id))`,
		given: []string{`b3 {}`, `b3 {up: 2}`, `b3 {up: 2}`, `b3 {}`},
		query: `SELECT b3.up, b2.up, coalesce(other, 0) FROM b3 JOIN b2 ON b2.id = b3.up ORDER BY 1`,
		want:  `1|1|0 2|2|0 2|2|0 3|3|0`,
	},
	{
		name: "keys that share a tenant",
		schema: `CREATE TABLE c0 (id AUTOKEY);
			CREATE TABLE c1 (tenant int NOT NULL, id int NOT NULL, PRIMARY KEY (tenant, id), FOREIGN KEY (tenant) REFERENCES c0 (id));
			CREATE TABLE c2 (tenant int NOT NULL, id int NOT NULL, PRIMARY KEY (tenant, id), FOREIGN KEY (tenant) REFERENCES c0 (id));
			CREATE TABLE c3 (n int, tenant int NOT NULL, one int NOT NULL, two int NOT NULL,
				FOREIGN KEY (tenant, one) REFERENCES c1 (tenant, id), FOREIGN KEY (tenant, two) REFERENCES c2 (tenant, id))`,
		given: []string{`c3 {n: 1}`, `c3 {n: 2, tenant: 1}`, `c3 {n: 3, two: 1001}`, `c3 {n: 4}`},
		query: `SELECT tenant, one, two FROM c3 ORDER BY n`,
		want:  `1|1001|1001 1|1002|1002 1|1003|1001 2|1004|1003`,
	},
	{
		name:   "a row that needs a row of its own table",
		schema: `CREATE TABLE d (id AUTOKEY, boss int NOT NULL, FOREIGN KEY (boss) REFERENCES d (id))`,
		given:  []string{`d {}`, `d {id: 9, boss: 5}`, `d {id: 20, boss: 20}`},
		query:  `SELECT id, boss FROM d ORDER BY id`,
		want:   `1|1 5|5 9|5 20|20`,
	},
	{
		name: "checks over one column and several",
		schema: `CREATE TABLE e (age int NOT NULL CHECK (age BETWEEN 18 AND 20), state varchar(9) NOT NULL CHECK (state IN ('open', 'shut')),
			starts STAMP NOT NULL, ends STAMP NOT NULL, x int, y int, price int NOT NULL, count int NOT NULL, total int NOT NULL,
			mail varchar(30) NOT NULL CHECK (mail LIKE '%@%.org'), pin varchar(20) NOT NULL CHECK (length(pin) = 17),
			CHECK (ends > starts), CHECK ((x IS NULL) <> (y IS NULL)), CHECK (total = price * count))`,
		given: append(times(4, `e {}`), `e {starts: "2040-01-01 10:00:00", x: 5, price: 7, count: 6}`),
		query: `SELECT x, coalesce(y, 0), total FROM e WHERE price = 7`,
		want:  `5|0|42`,
	},
	{
		name: "unique keys beside the rows that are there, with no trace in the numbers",
		schema: `CREATE TABLE f0 (id AUTOKEY);
			CREATE TABLE f (id AUTOKEY, up int NOT NULL, place int NOT NULL UNIQUE CHECK (place BETWEEN 1 AND 4), name varchar(20) NOT NULL UNIQUE, FOREIGN KEY (up) REFERENCES f0 (id))`,
		given: append([]string{`f {place: 2, name: "some-name-2"}`}, times(3, `f {}`)...),
		query: `SELECT max(id), max(up), count(*), (SELECT count(*) FROM f0) FROM f`,
		want:  `4|4|4|4`,
	},
	{
		name:   "a key with no value left",
		schema: `CREATE TABLE g (flag boolean NOT NULL, CONSTRAINT one_each UNIQUE (flag))`,
		given:  times(3, `g {}`),
		fails:  `cannot make a row of g: no made-up value fits the unique key`,
		query:  `SELECT count(*) FROM g`, want: `2`,
	},
	{
		name: "a full table lends a row",
		schema: `CREATE TABLE h0 (name varchar(5) PRIMARY KEY CHECK (name = 'only')); INSERT INTO h0 VALUES ('only');
			CREATE TABLE h (name varchar(5) NOT NULL, FOREIGN KEY (name) REFERENCES h0 (name))`,
		given: times(2, `h {}`),
		query: `SELECT name FROM h`, want: `only only`,
	},
	{
		name: "a parent that nothing fits",
		schema: `CREATE TABLE i0 (id AUTOKEY, easy int NOT NULL CHECK (easy > 5), hard int NOT NULL, CONSTRAINT never CHECK (hard * hard = 2 AND easy > 0));
			CREATE TABLE i (up int NOT NULL, FOREIGN KEY (up) REFERENCES i0 (id))`,
		given: []string{`i {}`},
		fails: `cannot make a row of i0, which i needs for up: no made-up value fits the check never; give `,
	},
	{
		name:   "a given value is never replaced",
		schema: `CREATE TABLE j (n int NOT NULL, CONSTRAINT positive CHECK (n > 0))`,
		given:  []string{`j {n: -1}`},
		fails:  `cannot make a row of j: the check positive refuses the value given for n (`,
	},
	{
		name: "a short key within a long one, a key with a default, and checks on keys",
		schema: `CREATE TABLE v0 (id AUTOKEY); CREATE TABLE v1 (id AUTOKEY, up int NOT NULL, UNIQUE (id, up), FOREIGN KEY (up) REFERENCES v0 (id));
			CREATE TABLE v (one int NOT NULL, up int NOT NULL, usual int NOT NULL DEFAULT 40, low int NOT NULL, high int NOT NULL, CHECK (high < low),
				FOREIGN KEY (up) REFERENCES v0 (id), FOREIGN KEY (one) REFERENCES v1 (id), FOREIGN KEY (one, up) REFERENCES v1 (id, up),
				FOREIGN KEY (usual) REFERENCES v0 (id), FOREIGN KEY (low) REFERENCES v0 (id), FOREIGN KEY (high) REFERENCES v0 (id))`,
		given: times(3, `v {}`),
		query: `SELECT usual FROM v`, want: `40 40 40`,
	},
	{
		name: "a long circle with a tenant, and one that a nullable key opens", on: "postgres",
		schema: `CREATE TABLE w1 (tenant uuid DEFAULT gen_random_uuid(), id serial, next int NOT NULL, PRIMARY KEY (tenant, id));
			CREATE TABLE w2 (tenant uuid, id serial, next int NOT NULL, PRIMARY KEY (tenant, id));
			CREATE TABLE w3 (tenant uuid, id serial, next int NOT NULL, PRIMARY KEY (tenant, id));
			ALTER TABLE w1 ADD FOREIGN KEY (tenant, next) REFERENCES w2 DEFERRABLE INITIALLY DEFERRED;
			ALTER TABLE w2 ADD FOREIGN KEY (tenant, next) REFERENCES w3 DEFERRABLE; ALTER TABLE w3 ADD FOREIGN KEY (tenant, next) REFERENCES w1;
			CREATE TABLE w4 (id serial PRIMARY KEY, head int); CREATE TABLE w5 (id serial PRIMARY KEY, home int NOT NULL REFERENCES w4);
			ALTER TABLE w4 ADD FOREIGN KEY (head) REFERENCES w5`,
		given: []string{`w1 {}`, `w2 {}`, `w3 {}`, `w1 {next: 70}`, `w4 {head: 5}`},
		query: `SELECT count(*), (SELECT count(*) FROM w4) FROM w1 JOIN w2 USING (tenant) JOIN w3 USING (tenant)`, want: `4|2`,
	},
	{
		name: "a circle that cannot be put off", on: "postgres",
		schema: `CREATE TABLE x1 (id serial PRIMARY KEY, b int NOT NULL); CREATE TABLE x2 (id serial PRIMARY KEY, a int NOT NULL REFERENCES x1);
			ALTER TABLE x1 ADD FOREIGN KEY (b) REFERENCES x2`,
		given: []string{`x1 {}`},
		fails: `the foreign key x2_a_fkey needs a parent that cannot be inserted first`,
		query: `SELECT nextval('x1_id_seq'), nextval('x2_id_seq')`, want: `1|1`,
	},
	{
		name: "two keys to one table of members",
		schema: `CREATE TABLE y0 (id AUTOKEY); CREATE TABLE y1 (org int NOT NULL, who int NOT NULL, PRIMARY KEY (org, who), FOREIGN KEY (who) REFERENCES y0 (id));
			CREATE TABLE y (org int NOT NULL, author int NOT NULL, judge int NOT NULL,
				FOREIGN KEY (org, author) REFERENCES y1 (org, who), FOREIGN KEY (org, judge) REFERENCES y1 (org, who))`,
		given: []string{`y {}`, `y {org: 1001}`},
		query: `SELECT org, author, judge FROM y ORDER BY 2`, want: `1001|1|2 1001|3|4`,
	},
	{
		name: "a row that its parent's trigger makes", on: "sqlite mysql",
		schema: withProfiles + `CREATE TRIGGER z AFTER INSERT ON z_user FOR EACH ROW BEGIN INSERT INTO z_profile (id) VALUES (NEW.id); END`,
		given:  []string{`z_post {}`, `z_profile {name: "ann"}`},
		query:  profiles, want: `1|new|1 2|ann|0`,
	},
	{
		name: "a row that its parent's trigger makes", on: "postgres",
		schema: withProfiles + `CREATE FUNCTION z() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO z_profile (id) VALUES (NEW.id); RETURN NEW; END';
			CREATE TRIGGER z AFTER INSERT ON z_user FOR EACH ROW EXECUTE FUNCTION z()`,
		given: []string{`z_post {}`, `z_profile {name: "ann"}`},
		query: profiles, want: `1|new|1 2|ann|0`,
	},
	{
		name: "defaults that read a setting which is not made", on: "postgres",
		schema: `CREATE TABLE aa0 (id serial PRIMARY KEY); CREATE TABLE aa (id serial, note text DEFAULT upper('kept'),
			tenant int NOT NULL DEFAULT current_setting('app.tenant')::int REFERENCES aa0, who text DEFAULT current_setting('app.user'))`,
		given: times(2, `aa {}`),
		query: `SELECT * FROM aa ORDER BY id`, want: `1|KEPT|1|some-who-1 2|KEPT|2|some-who-2`,
	},
	{
		name: "a default that no parent can have", on: "mysql",
		schema: `CREATE TABLE ab0 (id AUTOKEY); CREATE TABLE ab (up int NOT NULL DEFAULT 0, FOREIGN KEY (up) REFERENCES ab0 (id))`,
		given:  []string{`ab {}`, `ab {up: 0}`},
		fails:  `refuses the value given for up`,
		query:  `SELECT count(*) FROM ab`, want: `1`,
	},
	{
		name: "a subtype whose tag is generated", on: "sqlite postgres",
		schema: `CREATE TABLE ac0 (id AUTOKEY, kind text NOT NULL, UNIQUE (id, kind));
			CREATE TABLE ac (id int NOT NULL, kind text GENERATED ALWAYS AS ('bus') STORED, FOREIGN KEY (id, kind) REFERENCES ac0 (id, kind))`,
		given: []string{`ac {}`},
		query: `SELECT * FROM ac0`, want: `1|bus`,
	},
	{
		name: "JSON in a text that an index reads", on: "sqlite",
		schema: `CREATE TABLE ad (a text NOT NULL, b text NOT NULL); CREATE INDEX ad_ab ON ad (a ->> 'x', json_extract(b, '$.x'))`,
		given:  []string{`ad {}`},
		query:  `SELECT * FROM ad`, want: `{}|{}`,
	},
	{
		name: "JSON whose own check stands in for MariaDB's", on: "mysql",
		schema: `CREATE TABLE ae (a json NOT NULL, b json NOT NULL CHECK (json_type(b) = 'ARRAY'))`,
		given:  []string{`ae {}`},
		query:  `SELECT * FROM ae`, want: `{}|[]`,
	},
	{
		name: "a pair of UUIDs in order, and money", on: "postgres",
		schema: `CREATE TABLE af (a uuid NOT NULL, b uuid NOT NULL CHECK (a < b), fee money NOT NULL CHECK (fee > 10::money))`,
		given:  []string{`af {a: "9f0c1b52-7e1d-4c55-9a53-2f6d1f0e8a11"}`},
		query:  `SELECT fee::numeric FROM af`, want: `11.00`,
	},
	{name: "a misspelt table", schema: `CREATE TABLE kitchen (n int)`, given: []string{`kitchn {}`}, fails: `there is no table "kitchn"; did you mean "kitchen"?`},
	{name: "a misspelt column", schema: `CREATE TABLE l (title text)`, given: []string{`l {titel: "x"}`}, fails: `l has no column "titel"; did you mean "title"?`},
	{
		name:   "a check on a generated column",
		schema: `CREATE TABLE m (n int NOT NULL, twice int GENERATED ALWAYS AS (n * 2) STORED, CHECK (twice > 100))`,
		given:  []string{`m {}`, `m {twice: 4}`},
		fails:  `m.twice is generated`,
		query:  `SELECT count(*) FROM m`, want: `1`,
	},
	{
		name: "a deferrable circle, from either end", on: "sqlite postgres",
		schema: `CREATE TABLE n1 (id AUTOKEY, head int NOT NULL);
			CREATE TABLE n2 (id AUTOKEY, home int NOT NULL REFERENCES n1 (id)); CIRCLE`,
		given: []string{`n1 {}`, `n2 {}`},
		query: `SELECT n1.id, n2.id FROM n1 JOIN n2 ON n2.id = head AND n1.id = home ORDER BY 1`, want: `1|1 2|2`,
	},
	{
		name: "partial keys and keys on expressions", on: "sqlite postgres",
		schema: `CREATE TABLE o (team int NOT NULL, leads boolean NOT NULL, mail text NOT NULL);
			CREATE UNIQUE INDEX o_one ON o (team) WHERE NOT leads; CREATE UNIQUE INDEX o_mail ON o (lower(mail) DESC)`,
		given: []string{`o {team: 1, mail: "SOME-MAIL-2"}`, `o {team: 1}`, `o {team: 1}`},
		query: `SELECT count(*) FROM o WHERE leads`, want: `2`,
	},
	{
		name: "triggers, and a key that would replace a row", on: "sqlite",
		schema: `CREATE TABLE p (id INTEGER PRIMARY KEY, kind text NOT NULL, size int NOT NULL, code text NOT NULL UNIQUE ON CONFLICT REPLACE CHECK (code GLOB '[A-Z][0-9]'));
			CREATE TRIGGER p_kind BEFORE INSERT ON p WHEN NEW.kind <> 'box' BEGIN SELECT RAISE(ABORT, 'bad kind'); END;
			CREATE TRIGGER p_size BEFORE INSERT ON p WHEN NEW.size < 50 BEGIN SELECT RAISE(ROLLBACK, 'too small'); END`,
		given: []string{`p {code: "B0"}`, `p {}`},
		query: `SELECT id, kind FROM p`, want: `1|box 2|box`,
	},
	{
		name: "the types of PostgreSQL", on: "postgres",
		schema: `CREATE TYPE mood AS ENUM ('sad', 'ok'); CREATE TYPE pair AS (a int, b text); CREATE SCHEMA shop;
			CREATE DOMAIN sku AS varchar(8) NOT NULL CHECK (VALUE ~ '^[A-Z]{3}-\d{4}$'); CREATE DOMAIN late_sku AS sku CHECK (VALUE > 'A');
			CREATE TABLE shop."Item" (a mood NOT NULL CHECK (a <> 'sad'), b pair NOT NULL, c late_sku UNIQUE, d inet NOT NULL, e macaddr NOT NULL, f bit(3) NOT NULL,
				g interval NOT NULL CHECK (g > '2 days'), h tstzrange NOT NULL, i mood[] NOT NULL CHECK (cardinality(i) = 2), j jsonb NOT NULL CHECK (j ? 'name'),
				k bytea NOT NULL CHECK (length(k) = 32), l numeric(2, 2) NOT NULL, m money NOT NULL, n point NOT NULL, o tsvector NOT NULL, p uuid NOT NULL UNIQUE,
				q time NOT NULL CHECK (q >= '09:00'), r text NOT NULL CHECK (r::int > 5), s daterange NOT NULL, t cidr NOT NULL, EXCLUDE USING gist (h WITH &&))`,
		given: append(times(2, `shop."Item" {}`), `shop.item {i: ["ok", "sad"], j: {name: 1}}`),
		query: `SELECT count(*) FROM shop."Item"`, want: `3`,
	},
	{
		name: "partitions of PostgreSQL", on: "postgres",
		schema: `CREATE TABLE q (id serial, at timestamptz NOT NULL DEFAULT now(), region text, UNIQUE (at, region)) PARTITION BY RANGE (at);
			CREATE TABLE q_a PARTITION OF q FOR VALUES FROM ('2019-03-01') TO ('2019-04-01') PARTITION BY LIST (region);
			CREATE TABLE q_eu PARTITION OF q_a FOR VALUES IN ('eu'); CREATE TABLE q_none (n int) PARTITION BY HASH (n)`,
		given: []string{`q {at: "2019-03-02T00:00:00Z"}`, `q {}`, `q_eu {}`, `q_none {}`},
		fails: `it is partitioned by n and has no partition`,
		query: `SELECT id, region FROM q ORDER BY id`, want: `1|eu 2|eu 3|eu`,
	},
	{
		name: "a trigger's own sequence, and keys that were inserted by hand", on: "postgres",
		schema: `CREATE TABLE r_log (id serial); CREATE TABLE r (id serial PRIMARY KEY, n int NOT NULL); INSERT INTO r VALUES (1, 0), (2, 0);
			CREATE FUNCTION r_guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
				INSERT INTO r_log DEFAULT VALUES; IF NEW.n < 70 THEN RAISE 'too small'; END IF; RETURN NEW; END $$;
			CREATE TRIGGER guard BEFORE INSERT ON r FOR EACH ROW EXECUTE FUNCTION r_guard()`,
		given: times(2, `r {}`),
		query: `SELECT max(id), nextval('r_id_seq'), nextval('r_log_id_seq') FROM r`, want: `4|5|3`,
	},
	{
		name: "the types and partitions of MySQL", on: "mysql",
		schema: `CREATE TABLE s (a enum('x', 'y') NOT NULL CHECK (a <> 'x'), b set('p', 'q') NOT NULL, c bit(4) NOT NULL, d year NOT NULL, e json NOT NULL,
				f binary(16) NOT NULL, g tinyint unsigned NOT NULL, h point NOT NULL, i time NOT NULL, j decimal(3, 3) NOT NULL, k varchar(30) CHARSET latin1 NOT NULL UNIQUE);
			CREATE TABLE t (day date NOT NULL) PARTITION BY LIST (year(day)) (PARTITION a VALUES IN (2019));
			CREATE TABLE u (n int NOT NULL) PARTITION BY RANGE (n) (PARTITION a VALUES LESS THAN (-5))`,
		given: []string{`s {k: "SOME-K-2"}`, `s {}`, `t {}`, `u {}`},
		query: `SELECT a, year(day) FROM s, t, u`, want: `y|2019 y|2019`,
	},
}

// schemaFor spells a circle, which SQLite must have in CREATE TABLE and PostgreSQL cannot.
func (e example) schemaFor(name string) string {
	if name == "sqlite" && strings.HasSuffix(e.schema, "CIRCLE") {
		return strings.NewReplacer("CIRCLE", "", "head int NOT NULL", "head int NOT NULL REFERENCES n2 (id) DEFERRABLE INITIALLY DEFERRED").Replace(e.schema)
	}
	return strings.Replace(e.schema, "CIRCLE", "ALTER TABLE n1 ADD FOREIGN KEY (head) REFERENCES n2 (id) DEFERRABLE", 1)
}

func TestExamples(t *testing.T) {
	eachEngine(t, func(t *testing.T, name string) {
		own := slices.DeleteFunc(slices.Clone(examples), func(e example) bool { return e.on != "" && !strings.Contains(e.on, name) })
		var schemas []string
		for _, e := range own {
			schemas = append(schemas, e.schemaFor(name))
		}
		for _, inTransaction := range []bool{false, true} {
			d := open(t, name, schemas...)
			for _, e := range own {
				// RAISE(ROLLBACK) would end the transaction.
				if inTransaction && strings.Contains(e.schema, "ROLLBACK") {
					continue
				}
				t.Run(fmt.Sprint(e.name, " ", inTransaction), func(t *testing.T) {
					d.t, d.MayBeInTransaction = t, inTransaction
					if inTransaction {
						d.query("BEGIN")
						defer d.query("ROLLBACK")
					}
					e.run(t, d)
				})
			}
		}
	})
}

func (e example) run(t *testing.T, d *database) {
	for i, line := range e.given {
		_, err := d.give(line)
		if e.fails != "" && i == len(e.given)-1 {
			require.ErrorContains(t, err, e.fails)
		} else {
			require.NoError(t, err, line)
		}
	}
	if e.query != "" {
		assert.Equal(t, e.want, d.query(e.query))
	}
}

func TestFilledAndRepeated(t *testing.T) {
	eachEngine(t, func(t *testing.T, name string) {
		d := open(t, name, `CREATE TABLE up (id AUTOKEY);
			CREATE TABLE t (id AUTOKEY, up int, note varchar(20), code varchar(20) UNIQUE, FOREIGN KEY (up) REFERENCES up (id))`)
		request := rowmaker.Request{Table: []string{"t"}, Filled: true}
		first, err := d.Insert(t.Context(), d.schema, request)
		require.NoError(t, err)
		request.Like = &first
		_, err = d.Insert(t.Context(), d.schema, request)
		require.NoError(t, err)
		assert.Equal(t, "1|1|some-note-1|some-code-1 2|1|some-note-1|some-code-2", d.query("SELECT * FROM t ORDER BY id"))
	})
}

func TestTheStoredRowShowsWhatTriggersDid(t *testing.T) {
	d := open(t, "sqlite", `CREATE TABLE t (id INTEGER PRIMARY KEY, slug text);
		CREATE TRIGGER slug AFTER INSERT ON t BEGIN UPDATE t SET slug = 'set' WHERE id = NEW.id; END`)
	row, err := d.give("t {}")
	require.NoError(t, err)
	assert.Equal(t, `{id: 1, slug: "set"}`, row.String())
}
