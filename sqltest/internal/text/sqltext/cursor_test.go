package sqltext

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func TestAStatementKnowsItsPlace(t *testing.T) {
	// Each « stands before a statement. The same text is in a comment, a string or a delimiter before it.
	for dialect, marked := range map[engine.Dialect]string{
		engine.SQLite:     "-- SELECT 1;\n«SELECT 1; /* SELECT 1; */ «SELECT 1;\n«.mode csv\n",
		engine.PostgreSQL: "\\restrict SELECT 1;\n«SELECT 1;\n«COPY t FROM stdin;\nSELECT 1;\n\\.\n«SELECT 1;",
		engine.MySQL:      "DELIMITER // # SELECT 1\n«SELECT 1//\n# SELECT 1\n«SELECT 1//",
		engine.Cypher:     "// CREATE (a)\n«CREATE (a)\n// CREATE (b)\n«CREATE (b);",
	} {
		script := strings.ReplaceAll(marked, "«", "")
		statements := Statements(dialect, script)
		if dialect == engine.Cypher {
			statements = CypherStatements(script)
		}
		got, done := "", 0
		for s := range statements {
			assert.Equal(t, s.SQL, script[s.Offset:s.End()])
			assert.Equal(t, s.Offset, s.Tokens().At(0).Offset)
			got, done = got+script[done:s.Offset]+"«", s.Offset
		}
		assert.Equal(t, marked, got+script[done:])
	}
}

func TestCursor(t *testing.T) {
	c := Read(engine.PostgreSQL, `SELECT f(a, b[1]), "B" /* , */ FROM T;;`)
	assert.False(t, c.Is(-1, "select") || c.Is(99, ";"))
	assert.Equal(t, 4, c.Find(0, ","))
	assert.Equal(t, 10, c.FindOutside(0, ","))
	assert.Equal(t, "(a, b[1])", c.Text(2, c.Closing(2)))
	assert.Equal(t, "select f (", c.Phrase(0, "select g", "select f ("))
	assert.Equal(t, []string{"", "B", "t"}, []string{c.Name(10), c.Name(11), c.Name(13)})
	assert.Equal(t, []bool{false, false, true}, []bool{c.Touches(0), c.Touches(1), c.Touches(2)})
	assert.Equal(t, []bool{false, true}, []bool{c.EndsAt(13), c.EndsAt(14)})
	assert.Equal(t, 14, c.Trimmed().Len())

	versioned := Read(engine.MySQL, `/*M!999999\- note */ /*!40101SET*/ /*M! a = 2*3 */;`)
	assert.NotEmpty(t, versioned.Phrase(0, "set a = 2 * 3 ;"))
}

func TestUnquote(t *testing.T) {
	for dialect, texts := range map[engine.Dialect]map[string]string{
		engine.SQLite: {`"a""b"`: `a"b`, "`a``b`": "a`b", `[a"b]`: `a"b`, `'it''s \n'`: `it's \n`, `Bare`: "Bare", `'open`: "open", `'`: ""},
		engine.PostgreSQL: {`$x$ a$$'' $x$`: ` a$$'' `, `$$$$`: "", `'\n'`: `\n`, `E'a\'b''c\n\\'`: "a'b'c\n\\",
			`e'\101\x42\u00e9\q'`: "ABéq", `"""a"""`: `"a"`, `/* open`: ""},
		engine.MySQL:  {`"a\"b""c"`: `a"b"c`, `'\0\Z\%\f\\'`: "\x00\x1a\\%f\\", "`a\\n`": `a\n`, `'open\`: "open"},
		engine.Cypher: {`'a\u0041\t'`: "aA\t"},
	} {
		for quoted, want := range texts {
			assert.Equal(t, want, Unquote(dialect, First(dialect, quoted)), quoted)
		}
	}
	for _, dialect := range []engine.Dialect{engine.SQLite, engine.PostgreSQL, engine.MySQL} {
		for _, text := range []string{"", "'", `\`, `\'`, "\"`\"", "a''b\\n\n"} {
			assert.Equal(t, text, Read(dialect, QuoteString(dialect, text)).Name(0))
			assert.Equal(t, text, Read(dialect, QuoteName(dialect, text)).Name(0))
		}
	}
}

func TestVerb(t *testing.T) {
	for sql, want := range map[string]Verb{
		"":                          {},
		"frobnicate":                {"frobnicate", 0, 0},
		"/* delete */ ((SELECT 1))": {"select", 2, Reads},
		"/*!40101 SET a = 1 */":     {"set", 0, Session},
		"START TRANSACTION":         {"start", 0, Begins},
		"START REPLICA":             {"start", 0, 0},
		"BEGIN NOT ATOMIC END":      {"begin", 0, Runs},
		"ROLLBACK WORK":             {"rollback", 0, Ends},
		"ROLLBACK WORK TO s":        {"rollback", 0, Savepoint},
		"TRUNCATE t":                {"truncate", 0, Defines},

		"WITH a (x) AS (SELECT 1) DELETE FROM t":                       {"delete", 10, Writes},
		"WITH RECURSIVE replace AS (VALUES (1)), merge AS () SELECT 1": {"select", 15, Reads},
		"WITH a AS (DELETE FROM t) (SELECT 1)":                         {"select", 9, Reads | Writes},
		"WITH a (replace) AS (SELECT 1) CYCLE x SET y USING z TABLE a": {"table", 16, Reads},
		"WITH a AS (SELECT 1; DELETE":                                  {"with", 0, Reads},
	} {
		assert.Equal(t, want, VerbOf(engine.MySQL, sql), sql)
	}
}

func TestPlaceholders(t *testing.T) {
	const script = "SELECT ?, '?'; SELECT ?5, ?, $1, :a, @b, x::c, sqlc.arg('d')"
	for dialect, want := range map[engine.Dialect]string{
		engine.SQLite:     "?=1! ?5=5! ?=6! $1=1! :a=a! @b=b! :c=c! sqlc.arg('d')=d",
		engine.PostgreSQL: "$1=1! :a=a @b=b sqlc.arg('d')=d",
		engine.MySQL:      "?=1! ?5=5 ?=6! $1=1 :a=a @b=b sqlc.arg('d')=d",
	} {
		var got []string
		for _, p := range Placeholders(dialect, script) {
			got = append(got, fmt.Sprint(script[p.Offset:p.End()], "=", p.Name, map[bool]string{true: "!"}[p.Native]))
		}
		assert.Equal(t, want, strings.Join(got, " "))
	}
}

func TestNamesClock(t *testing.T) {
	for dialect, cases := range map[engine.Dialect]map[string]bool{
		engine.SQLite: {
			`datetime()`: true, `DATE( )`: true, `time()`: true, `julianday()`: true, `unixepoch()`: true, `"datetime"()`: true,
			`datetime("now")`: true, `date('NOW', '+1 day')`: true, `time('subsec')`: true, `strftime('%s')`: true, `strftime(f(a, b))`: true,
			`datetime(a)`: false, `a datetime`: false, `strftime('%s', a)`: false, `[now]`: false, `'buy now'`: false, `1 -- now()`: false,
		},
		engine.PostgreSQL: {
			`"now"()`: true, `E'now'::date`: true, `' now '::date`: true, `'tomorrow 13:00'::timestamp`: true, `age(born)`: true,
			`DO 'BEGIN PERFORM now(); END'`: true, `AS 'SELECT ''now''::date'`: true, `AS $a$ EXECUTE 'SELECT now()' $a$`: true,
			`age(a, b)`: false, `"now"`: false, `timestamp(3)`: false, `AS $$ SELECT 1 $$`: false,
		},
		engine.MySQL: {`/*!50003CURRENT_TIMESTAMP*/`: true, `PREPARE s FROM 'SELECT now()'`: true, "`now`": false, `date(a)`: false},
	} {
		for sql, want := range cases {
			assert.Equal(t, want, NamesClock(dialect, sql), sql)
		}
	}
}
