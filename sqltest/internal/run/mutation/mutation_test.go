package mutation

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

var examples = []struct {
	dialect    engine.Dialect
	class, sql string
	// want has the diff of each mutant of the class, or of all without one.
	want string
}{
	{engine.PostgreSQL, "", `SELECT 'a < b', "x and y", $q$ 1 + 1 $q$ /* a = b */ -- OR c`, ""},
	{engine.PostgreSQL, "", `SELECT *, t.*, -1, 1.5e-3, a->>'b', a <@ b, a::int, f(x => 1), t.limit, sqlc.arg(order) FROM t`, ""},
	{engine.PostgreSQL, "", `SELECT position(a IN b), extract(year FROM d), :limit, @offset FROM t FOR UPDATE`, ""},
	{engine.SQLite, "", "CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT 1; UPDATE t SET a = a + 1; END; SELECT [a<b], `or`", ""},
	{engine.SQLite, "", "SELECT a>=-1", "SELECT a[->=-]{+>+}-1 | SELECT a[->=-]{+<=+}-1"},
	{engine.MySQL, comparison, "SELECT a=?, b=@b", "SELECT a[-=-]{+<>+}?, b=@b | SELECT a=?, b[-=-]{+<>+}@b"},
	{engine.SQLite, condition, "SELECT a OR b AND c AS x",
		"SELECT [-a OR-] b AND c AS x | SELECT a OR [-b AND-] c AS x | SELECT a OR b [-AND c-] AS x"},
	{engine.SQLite, condition, "DELETE FROM t WHERE a BETWEEN 1 AND 2", "DELETE FROM t [-WHERE a BETWEEN 1 AND 2-]"},
	{engine.SQLite, boundary, "SELECT a BETWEEN 1 AND 2",
		"SELECT a [-BETWEEN-]{+>+} 1 AND{+ a <=+} 2 | SELECT a [-BETWEEN-]{+>=+} 1 AND{+ a <+} 2"},
	{engine.SQLite, condition, "SELECT CASE WHEN a AND b THEN 1 END",
		"SELECT CASE WHEN [-a AND-] b THEN 1 END | SELECT CASE WHEN a [-AND b-] THEN 1 END"},
	{engine.SQLite, condition, "SELECT f(*) FILTER (WHERE a) FROM t\nJOIN u ON b", "SELECT f(*) FILTER (WHERE [-a-]{+1 = 1+}) FROM t | JOIN u ON [-b-]{+1 = 1+}"},
	{engine.SQLite, "", "SELECT f() OVER (\nORDER BY a\nROWS BETWEEN 1 PRECEDING AND CURRENT ROW)", "[-ORDER BY a-] | ORDER BY a{+ DESC+}"},
	{engine.SQLite, join, "SELECT left(a, 1) FROM t\nFULL OUTER JOIN u", "[-FULL OUTER JOIN-]{+LEFT JOIN+} u | [-FULL OUTER JOIN-]{+RIGHT JOIN+} u"},
	{engine.PostgreSQL, "", "SELECT DISTINCT ON (a) a IS DISTINCT FROM b",
		"SELECT [-DISTINCT ON (a)-] a IS DISTINCT FROM b | SELECT DISTINCT ON (a) a [-IS DISTINCT FROM-]{+<>+} b"},
	{engine.SQLite, limit, "SELECT offset FROM t\nLIMIT ? OFFSET 2", "LIMIT [-?-]{+2147483647+} OFFSET 2 | LIMIT ? [-OFFSET 2-]"},
	{engine.SQLite, coalesce, "SELECT coalesce(a, b, 0)", "SELECT [-coalesce-](a[-, b, 0-])"},
	{engine.SQLite, "", "UPDATE t SET a = 1, b = 2", "UPDATE t SET [-a = 1, -]b = 2 | UPDATE t SET a = 1[-, b = 2-]"},
	{engine.PostgreSQL, "", "INSERT INTO t VALUES (1)\nON CONFLICT (a) WHERE b > 0\nDO UPDATE SET c = 1\nRETURNING a",
		"[-ON CONFLICT (a) WHERE b > 0 DO UPDATE SET c = 1-] | [-DO UPDATE SET c = 1-]{+DO NOTHING+}"},
	{engine.MySQL, "", "INSERT INTO t VALUES (1)\nON DUPLICATE KEY UPDATE a = VALUES(a)",
		"[-ON DUPLICATE KEY UPDATE a = VALUES(a)-] | ON DUPLICATE KEY UPDATE a = [-VALUES(a)-]{+a+}"},
}

func TestMutants(t *testing.T) {
	for _, e := range examples {
		var diffs []string
		for _, m := range mutate(e.dialect, e.sql) {
			if e.class == "" || e.class == m.Class {
				diffs = append(diffs, m.Diff)
			}
		}
		assert.Equal(t, e.want, strings.Join(diffs, " | "), e.sql)
	}
}

func sqlOf(sql, class string) (all []string) {
	for _, m := range mutate(engine.SQLite, sql) {
		if m.Class == class {
			all = append(all, m.SQL)
		}
	}
	return all
}

func TestAChangeMakesNoNewWordOrComment(t *testing.T) {
	assert.Equal(t, []string{"SELECT a- -1"}, sqlOf("SELECT a+-1", arithmetic))
	assert.Equal(t, []string{"SELECT 1 WHERE b", "SELECT 1 WHERE(a)"}, sqlOf("SELECT 1 WHERE(a)AND b", condition))
	assert.Equal(t, []string{"SELECT 1 WHERE  -- why\n b", "SELECT 1 WHERE a -- why\n"}, sqlOf("SELECT 1 WHERE a -- why\nAND b", condition))
}

func TestParametersKeepTheirNumbers(t *testing.T) {
	const sql = "SELECT ?; SELECT '?' WHERE ? AND ?5 AND ?; SELECT 3"
	m := mutate(engine.SQLite, sql)[0]
	assert.Equal(t, "SELECT ?1; SELECT '?' WHERE  ?5 AND ?6; SELECT 3", Script(engine.SQLite, sql, m.Edits))
	changed, unchanged := Probes(engine.SQLite, sql, m.Edits)
	assert.Equal(t, "SELECT ?1; EXPLAIN SELECT '?' WHERE  ?5 AND ?6", changed)
	assert.Equal(t, "SELECT ?1; EXPLAIN SELECT '?' WHERE ?2 AND ?5 AND ?6", unchanged)
}

// mutantsOf takes a query file with one query.
func mutantsOf(t *testing.T, body string) ([]Mutant, error) {
	t.Helper()
	const mark = "-- name: Q :many\n"
	file, err := source.Decode("q.sql", []byte(mark+body))
	require.NoError(t, err)
	sql, _, _ := strings.Cut(body, ";")
	return Of(&model.Query{SQL: sql, Pos: file.At(0), End: file.At(len(mark + sql)), Shipped: true}, engine.SQLite)
}

func TestCommentsAccept(t *testing.T) {
	mutants, err := mutantsOf(t, `SELECT DISTINCT 'sqltest:accept x' FROM t /* sqltest:accept distinct: one row */
-- sqltest:accept boundary: never equal
-- sqltest:accept logic: the same
WHERE a < 1 AND
  b < 2 -- sqltest:accept condition implied
ORDER BY a; -- sqltest:accept order: by the key`)
	require.NoError(t, err)
	accepted := map[string]string{}
	for _, m := range mutants {
		if m.Accepted != "" {
			accepted[m.Diff] = m.Accepted
		}
	}
	assert.Equal(t, map[string]string{
		"SELECT [-DISTINCT-] 'sqltest:accept x' FROM t": "one row",
		"WHERE a [-<-]{+<=+} 1 AND":                     "never equal",
		"WHERE a < 1 [-AND-]{+OR+}":                     "the same",
		"WHERE a < 1 [-AND b < 2-]":                     "implied",
		"[-ORDER BY a-]":                                "by the key",
	}, accepted)

	_, err = mutantsOf(t, "SELECT a < 1 -- sqltest:accept boundary\n-- sqltest:accept join: none\nFROM t; -- sqltest:accept bound: x")
	assert.ErrorContains(t, err, "q.sql:2:17: say why")
	assert.ErrorContains(t, err, "q.sql:3:4: line 4 has no mutant of the class join")
	assert.ErrorContains(t, err, `q.sql:4:12: sqltest:accept needs a class of mutants, not "bound"`)
}

// TestAnyText strings together the examples' words at random. No text may panic, or lose a comment.
func TestAnyText(t *testing.T) {
	words := append(strings.Fields("( ) ) , , ; ? [ ] . ' NOT IN count min coalesce UNION HAVING /*c*/"), "-- c\n")
	words = append(words, phrases...)
	for _, e := range examples {
		words = append(words, strings.Fields(e.sql)...)
	}
	random := rand.New(rand.NewPCG(1, 7))
	for range 5000 {
		dialect, sql := engine.Dialect(random.IntN(4)), "SELECT "
		for range random.IntN(14) {
			sql += words[random.IntN(len(words))] + " "[:min(random.IntN(5), 1)]
		}
		require.NotPanics(t, func() {
			for _, m := range mutate(dialect, sql) {
				Probes(dialect, sql, m.Edits)
				for _, c := range comments(dialect, sql) {
					assert.Contains(t, m.SQL, sql[c.start:c.end], sql)
				}
			}
		}, sql)
	}
}

func TestACommentedOutCopyIsLeftAlone(t *testing.T) {
	const query = "SELECT a + 1;"
	for _, before := range []string{"-- " + query + "\n", "/* " + query + " */ ", "SELECT 1; -- " + query + "\n"} {
		assert.Equal(t, []string{before + "SELECT a - 1;"}, sqlOf(before+query, arithmetic))
	}
}
