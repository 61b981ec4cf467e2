package hazard

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

var postgres = NewSchema(engine.PostgreSQL, []Definition{
	{Name: "recent", SQL: "SELECT * FROM event WHERE at > today()"},
	{Name: "today", SQL: "FUNCTION today() AS $$ SELECT now() $$"},
	{Name: "event", SQL: "now()", OnWrite: true},
	{Name: "Log", SQL: "FUNCTION log() AS $f$ BEGIN INSERT INTO event DEFAULT VALUES; END $f$"},
	{Name: "item", SQL: "TRIGGER t AFTER INSERT ON item FOR EACH ROW EXECUTE FUNCTION log()", OnWrite: true},
	{Name: "dynamic", SQL: "FUNCTION dynamic() AS $$ BEGIN RETURN QUERY EXECUTE q; END $$"},
	{Name: "late", OnWrite: true, Opaque: true},
	{Name: "uuid_generate_v4", Opaque: true},
})

var mysql = NewSchema(engine.MySQL, []Definition{
	{Name: "item", SQL: "BEGIN DECLARE v INT; SET v = 1; SET NEW.n = v; END", OnWrite: true},
	{Name: "claim", SQL: "RETURN GET_LOCK('a', 0)"},
})

func TestExamine(t *testing.T) {
	const clock, session = Clock | Random, LeavesSession | Autocommit
	for schema, cases := range map[*Schema]map[string]Set{
		postgres: {
			"SELECT 'commit; set x', now FROM event -- now()": 0,
			"UPDATE plain SET temp = 1":                       Writes,
			"SELECT * FROM RECENT":                            clock,
			`INSERT INTO "event" DEFAULT VALUES`:              Writes | clock,
			"DELETE FROM public.item":                         Writes | clock,
			"SELECT log()":                                    Writes | clock,
			"SELECT '[now,)'::tstzrange":                      clock,
			"SELECT 'now and then'":                           0,
			"SELECT * FROM late":                              0,
			"WITH d AS (DELETE FROM late) SELECT 1":           Writes | Autocommit,
			"SELECT dynamic()":                                Writes | Autocommit,
			"SELECT uuid_generate_v4()":                       Random,
			"SELECT a FROM t LIMIT 1":                         Order,
			"SELECT a FROM t ORDER BY a LIMIT 1":              0,
			"SELECT 1 INTO TEMP t":                            Writes | Defines | session,
			"DO $$ BEGIN /* c */ SET app.x = 1; END $$":       Writes | session,
			"CREATE ROLE r":                                   Writes | Autocommit,
			"SELECT pg_notify('a', '')":                       Autocommit,
			"SELECT currval('s')":                             ReadsSession | Autocommit,
			"SELECT 1; COMMIT":                                Autocommit,
		},
		mysql: {
			"INSERT INTO `item` VALUES (NOW(), 'a@b')": Writes,
			"SELECT @a := 1":             session,
			"SELECT @@autocommit":        Autocommit,
			"SELECT claim()":             NamedLock | session,
			"CREATE TABLE t (n INT)":     Writes | Autocommit,
			"/*!40101 SET NAMES utf8 */": Writes | session,
		},
	} {
		for sql, want := range cases {
			assert.Equal(t, want, schema.Examine(sql, nil).Set, sql)
		}
	}
}

func TestUnsorted(t *testing.T) {
	for sql, want := range map[string]bool{
		"SELECT a FROM t":                           true,
		"SELECT rank() OVER (ORDER BY a) FROM t":    true,
		"UPDATE t SET a = 1 RETURNING a":            true,
		"SELECT a FROM t ORDER BY a":                false,
		"INSERT INTO t VALUES (1), (2) RETURNING a": false,
	} {
		assert.Equal(t, want, postgres.Examine(sql, nil).Unsorted, sql)
	}
}

func TestTrial(t *testing.T) {
	for _, c := range []struct {
		script     string
		bare, want bool
	}{
		{"SELECT now(); SELECT 1", false, true},
		{"SELECT now(); SELECT now()", false, false},
		{"BEGIN; SELECT now(); SAVEPOINT a; SELECT now(); ROLLBACK TO a; ROLLBACK; SELECT now()", false, true},
		{"BEGIN; BEGIN", false, false},
		{"BEGIN; ROLLBACK AND CHAIN", false, false},
		{"SELECT 1; BEGIN", false, false},
		{"BEGIN; END", false, false},
		{"CREATE TABLE t (n int)", true, true},
		{"CREATE TABLE t (n int)", false, false},
		{"CREATE TABLE t (at timestamp DEFAULT now())", true, false},
		{"CREATE TABLE t (n int UNIQUE INITIALLY DEFERRED)", true, false},
	} {
		trial, admitted := Trial{Bare: c.bare}, true
		for sql := range sqltext.Split(engine.PostgreSQL, c.script) {
			admitted = admitted && trial.Admit(postgres.Examine(sql, nil))
		}
		assert.Equal(t, c.want, admitted, c.script)
	}
}

func FuzzExamine(f *testing.F) {
	for _, seed := range []string{"", "'", `"`, "E'", "$a$", "DO $a$ $b$ '' $a$", "``", "@", "/*!"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		for _, schema := range []*Schema{postgres, mysql} {
			assert.True(t, schema.Examine("COMMIT "+sql, nil).Has(Autocommit))
			assert.NotPanics(t, func() { schema.Examine(sql, nil) })
		}
	})
}
