//go:build integration

package seedtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestYAMLReplacesOnlyItsOwnTableOnServers(t *testing.T) {
	for _, name := range []string{"postgres", "mysql"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkOthersKeepTheirRows(t, open(t, name))
		})
	}
}

func TestYAMLReplacesOnlyItsOwnTableOnPostgres(t *testing.T) {
	t.Parallel()
	d := open(t, "postgres")
	d.rows(`CREATE TABLE log (n int); CREATE TABLE old_log () INHERITS (log); INSERT INTO log VALUES (1); INSERT INTO old_log VALUES (2);
		CREATE TABLE area (id int PRIMARY KEY) PARTITION BY RANGE (id); CREATE TABLE near PARTITION OF area DEFAULT;
		CREATE TABLE role (id serial PRIMARY KEY); CREATE VIEW roles AS SELECT * FROM role;
		CREATE TABLE uses (area int CONSTRAINT in_area REFERENCES area ON DELETE CASCADE, role int REFERENCES role ON DELETE SET NULL DEFERRABLE);
		COMMENT ON CONSTRAINT in_area ON uses IS 'it''s';
		INSERT INTO area VALUES (1), (2); INSERT INTO role VALUES (4); INSERT INTO uses VALUES (1, 4)`)
	const keys = `SELECT conname, pg_get_constraintdef(oid), obj_description(oid, 'pg_constraint') FROM pg_constraint WHERE contype = 'f' ORDER BY 1`
	before := d.rows(keys)
	for _, table := range []string{"area", "near"} {
		require.Empty(t, d.load(folder{"log.yml": "- n: 3", table + ".yml": "- id: 1", "roles.yml": "- id: 4"}.fs()))
		assert.Equal(t, "2\n3", d.rows("SELECT n FROM log ORDER BY n"))
		assert.Equal(t, "1|4|1", d.rows("SELECT *, (SELECT count(*) FROM area) FROM uses"))
		assert.Equal(t, before, d.rows(keys))
	}
	assert.Equal(t, "5", d.rows("INSERT INTO role DEFAULT VALUES RETURNING id"))
}

func TestAKeyThatIsNotValidStillHoldsForFixtures(t *testing.T) {
	t.Parallel()
	d := open(t, "postgres")
	// Role 9 was missing before the key was added, which is what NOT VALID allows.
	d.rows(`CREATE TABLE role (id int PRIMARY KEY); CREATE TABLE uses (role int); INSERT INTO role VALUES (1), (2); INSERT INTO uses VALUES (9), (1);
		ALTER TABLE uses ADD FOREIGN KEY (role) REFERENCES role ON DELETE CASCADE NOT VALID`)
	const keys = `SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'f' ORDER BY 1`
	before := d.rows(keys)
	for want, files := range map[string]folder{
		"role.yml:1: a foreign key of uses is violated: no row of role has (id) = (1)":                   {"role.yml": "- id: 2"},
		"uses.csv:3: column 1 (role): a foreign key of uses is violated: no row of role has (id) = (7)":  {"role.yml": "- id: 1", "uses.csv": "role\n1\n7"},
		"uses.csv:2: column 1 (role): a foreign key of uses is violated: no row of role has (id) = (8)":  {"uses.csv": "role\n8"},
		"person.csv:2: column 1 (team): a foreign key of person is violated: no row of team has (id) = ": {"role.yml": "- id: 1", "person.csv": "team\n5"},
	} {
		assert.Contains(t, d.refusal(files), want)
	}
	require.Empty(t, d.load(folder{"role.yml": "- id: 1"}.fs()))
	assert.Equal(t, "1\n9", d.rows("SELECT role FROM uses ORDER BY 1"))
	assert.Equal(t, before, d.rows(keys))
}

func TestSequencesGoOnPastTheKeysOfAScript(t *testing.T) {
	t.Parallel()
	d := open(t, "postgres")
	d.rows(`CREATE SCHEMA kind; CREATE TABLE kind.tag (id serial); CREATE TABLE tag (id serial); INSERT INTO tag VALUES (90)`)
	require.Empty(t, d.load(folder{
		"a.sql":    "DO $$ BEGIN IF true THEN INSERT INTO person (id) VALUES (41); END IF; END $$; INSERT INTO kind.tag VALUES (7)",
		"kind.yml": "- name: new",
	}.fs()))
	assert.Equal(t, "42|8|1", d.rows("INSERT INTO person DEFAULT VALUES RETURNING id, nextval('kind.tag_id_seq'), nextval('public.tag_id_seq')"))
	assert.Equal(t, "new", d.rows("SELECT name FROM kind"), "the script names a schema, and adds nothing to the table of that name")
}

// A counter is a table, written with @ for its name, whose column id draws on the sequence @_seq.
type counter struct{ sequence, table, keys, next string }

func checkCounters(t *testing.T, d *database, counters map[string]counter) {
	files := folder{}
	for name, c := range counters {
		d.rows(strings.ReplaceAll("CREATE SEQUENCE @_seq "+c.sequence+"; "+c.table, "@", name))
		files[name+".csv"] = "id\n" + strings.ReplaceAll(c.keys, " ", "\n")
	}
	require.Empty(t, d.load(files.fs()))
	for name, c := range counters {
		assert.Equal(t, c.next, d.rows(fmt.Sprintf("INSERT INTO %s (n) VALUES (1); SELECT id FROM %[1]s WHERE n = 1", name)), name)
	}
}

func withColumn(declared string) string { return "CREATE TABLE @ (n int, id " + declared + ")" }

func TestSequencesOfPostgresGoOnPastTheKeys(t *testing.T) {
	t.Parallel()
	plain := withColumn("int DEFAULT nextval('@_seq')")
	trigger := func(body string) string {
		return withColumn("int") + "; CREATE FUNCTION @_key() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN " + body + " RETURN NEW; END $$;" +
			"CREATE TRIGGER key BEFORE INSERT ON @ FOR EACH ROW EXECUTE FUNCTION @_key()"
	}
	d := open(t, "postgres")
	checkCounters(t, d, map[string]counter{
		"converted":  {"", withColumn("int DEFAULT nextval('@_seq')::int"), "1 7", "8"},
		"late":       {"", withColumn("int DEFAULT nextval('@_seq'::text)"), "7", "8"},
		"ahead":      {"START 100", plain, "7", "100"},
		"down":       {"INCREMENT -1", plain, "-7 -2 5", "-8"},
		"bounded":    {"MAXVALUE 50", plain, "7 900", "8"},
		"cached":     {"CACHE 20", plain + "; INSERT INTO @ DEFAULT VALUES", "2", "21"},
		"shifted":    {"", withColumn("bigint DEFAULT nextval('@_seq') * 10 + 5000000000"), "5000000075 3", "5000000080"},
		"wrapped":    {"", withColumn("int DEFAULT nextval('@_seq') % 10"), "7", "1"},
		"labelled":   {"", withColumn("text DEFAULT 'V2-' || lpad(nextval('@_seq')::text, 3, '0')"), "V2-009 V2-010 old-999", "V2-011"},
		"dated":      {"", withColumn("varchar(20) DEFAULT to_char(date '2024-01-01', 'YYYY') || '/' || nextval('@_seq')"), "2024/7", "2024/8"},
		"hashed":     {"", withColumn("text DEFAULT 'c_' || left(md5(nextval('@_seq')::text), 4)"), "c_a87f", "c_c4ca"},
		"spaced":     {"", `CREATE SEQUENCE "a b";` + trigger(`NEW.id := coalesce(NEW.id, nextval( '"a b"' ));`), "7", "8"},
		"in_domain":  {"", "CREATE DOMAIN @_id AS int DEFAULT nextval('@_seq');" + withColumn("@_id"), "7", "8"},
		"by_routine": {"", "CREATE FUNCTION @_key() RETURNS bigint LANGUAGE sql AS $$ SELECT nextval('@_seq') $$;" + withColumn("int DEFAULT @_key()"), "7", "8"},
		"assigned":   {"", trigger("IF NEW.id IS NULL THEN NEW.id := nextval('public.@_seq'); END IF;"), "7", "8"},
		"coalesced":  {"", trigger("NEW.id = coalesce(NEW.id, nextval('@_seq'));"), "7", "8"},
		"selected":   {"", trigger("IF NEW.id IS NULL THEN SELECT nextval('@_seq') INTO NEW.id; END IF;"), "7", "8"},
	})

	d.rows(`CREATE TABLE owner (id int); CREATE SEQUENCE owned OWNED BY owner.id;
		CREATE TABLE whole (id int GENERATED ALWAYS AS IDENTITY) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF whole DEFAULT`)
	require.Empty(t, d.load(folder{"owner.yml": "- id: 7", "part.yml": "- id: 7"}.fs()))
	assert.Equal(t, "8|8", d.rows("INSERT INTO whole DEFAULT VALUES RETURNING id, nextval('owned')"))
}

func TestSequencesOfMariaDBGoOnPastTheKeys(t *testing.T) {
	t.Parallel()
	d := open(t, "mysql")
	if !strings.Contains(d.rows("SELECT version()"), "MariaDB") {
		// MySQL has no sequences, and must still go on.
		require.Empty(t, d.load(folder{"team.csv": "id,name\n7,a"}.fs()))
		assert.Equal(t, "8", d.rows("INSERT INTO team (name) VALUES ('b'); SELECT max(id) FROM team"))
		return
	}
	plain := withColumn("int DEFAULT (NEXT VALUE FOR @_seq)")
	checkCounters(t, d, map[string]counter{
		"plain":    {"", plain, "1 7", "8"},
		"ahead":    {"START 100", plain, "7", "100"},
		"down":     {"INCREMENT -1", plain, "-7 -2", "-8"},
		"shifted":  {"", withColumn("int DEFAULT (nextval(@_seq) + 1000)"), "1007", "1008"},
		"labelled": {"", withColumn("varchar(9) DEFAULT concat('A-', nextval(@_seq))"), "A-9 A-10 A-x B-99", "A-11"},
		"assigned": {"", withColumn("int") + "; CREATE TRIGGER @_key BEFORE INSERT ON @ FOR EACH ROW SET NEW.id = IFNULL(NEW.id, NEXT VALUE FOR @_seq)", "7", "8"},
	})
}
