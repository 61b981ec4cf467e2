package mutation

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

func TestTheSameChangeInWhatWasSent(t *testing.T) {
	for _, c := range []struct {
		dialect             engine.Dialect
		written, diff, sent string
		want                Rewrite
	}{
		{engine.PostgreSQL, "SELECT * FROM t WHERE a = @a AND b = @b", "[-a = @a AND-]", "SELECT a, b FROM t WHERE a = $1 AND b = $2",
			Rewrite{SQL: "SELECT a, b FROM t WHERE  b = $2"}},
		{engine.MySQL, "SELECT 1 FROM t WHERE a IN (sqlc.slice(a)) AND b IN (1, 2)", "[-, 2-]", "SELECT 1 FROM t WHERE a IN (?,?) AND b IN (1, 2)",
			Rewrite{SQL: "SELECT 1 FROM t WHERE a IN (?,?) AND b IN (1)", Keep: []int{0, 1}}},
		{engine.MySQL, "SELECT 1 FROM t WHERE a = ? AND b = ?", "[-a = ? AND-]", "", Rewrite{SQL: "SELECT 1 FROM t WHERE  b = ?", Keep: []int{1}}},
		{engine.MySQL, "SELECT 1 FROM t WHERE a = ? AND sqlc.arg(at) BETWEEN b AND ?", "{+>+}", "SELECT 1 FROM t WHERE a = ? AND ? BETWEEN b AND ?",
			Rewrite{SQL: "SELECT 1 FROM t WHERE a = ? AND ? > b AND ? <= ?", Keep: []int{0, 1, 1, 2}}},
		{engine.SQLite, "SELECT 1 FROM t WHERE @at BETWEEN b AND c", "{+>=+}", "SELECT 1 FROM t WHERE ?1 BETWEEN b AND c",
			Rewrite{SQL: "SELECT 1 FROM t WHERE ?1 >= b AND ?1 < c"}},
		{engine.MySQL, "DELETE FROM t WHERE a = ?", "[-WHERE", "", Rewrite{SQL: "DELETE FROM t ", Keep: []int{}}},
		{engine.SQLite, "WITH u AS (SELECT 1) DELETE FROM t WHERE a = :a AND b = :b", "[-a = :a AND-]", "",
			Rewrite{SQL: "WITH sqltest_parameters AS (SELECT :a, :b), u AS (SELECT 1) DELETE FROM t WHERE  b = :b"}},
		{engine.PostgreSQL, "SELECT sum(a) FROM t", "{+max+}", "", Rewrite{SQL: "SELECT max(a) FROM t", NewColumns: true}},
	} {
		mutants := mutate(c.dialect, c.written)
		at := slices.IndexFunc(mutants, func(m Mutant) bool { return strings.Contains(m.Diff, c.diff) })
		require.GreaterOrEqual(t, at, 0, c.written)
		if c.sent == "" {
			c.sent = c.written
		}
		got, ok := InSent(c.dialect, c.sent, mutants[at].Key)
		assert.True(t, ok, c.written)
		assert.Equal(t, c.want, got)
	}
}

func TestNeedless(t *testing.T) {
	key := func(columns ...string) *catalog.Index {
		index := &catalog.Index{Unique: true}
		for _, name := range columns {
			index.Terms = append(index.Terms, catalog.Term{Column: name})
		}
		return index
	}
	schema := &catalog.Catalog{Tables: []*catalog.Table{{
		Object:  catalog.Object{Name: "t"},
		Columns: []*catalog.Column{{Name: "id", NotNull: true}, {Name: "a"}, {Name: "b"}},
		Indexes: []*catalog.Index{key("id"), key("a", "b")},
	}}}
	for sql, want := range map[string]string{
		"SELECT a FROM t WHERE id = $1 LIMIT 1":                                       "limit limit",
		`SELECT * FROM "t" WHERE ("t"."a" = $1 AND b = 'x') ORDER BY "t".id LIMIT $2`: "order direction limit",
		"SELECT DISTINCT a FROM public.t AS u WHERE u.id = $1::int":                   "distinct",
		"SELECT count(id), count(a) FROM t":                                           "null",
		"SELECT coalesce(id, 0), coalesce(a, 0), nullif(id, 1) FROM t":                "coalesce",
		"SELECT a FROM t WHERE a = $1 LIMIT 1":                                        "",
		"SELECT a FROM t WHERE id = $1 OR a = 1 LIMIT 1":                              "",
		"SELECT a FROM t WHERE id = a LIMIT 1":                                        "",
		"SELECT a FROM t WHERE id = ANY($1) LIMIT 1":                                  "",
		"SELECT a FROM t WHERE id = $1 LIMIT 1 OFFSET 1":                              "",
		"SELECT a FROM t WHERE id = $1 LIMIT 0":                                       "",
		"SELECT unnest(a) FROM t WHERE id = $1 LIMIT 1":                               "",
		"SELECT a FROM t, u WHERE id = $1 LIMIT 1":                                    "",
		"SELECT count(id) FROM u LEFT JOIN t ON true WHERE id = $1 LIMIT 1":           "",
		"SELECT a FROM u WHERE id = $1 LIMIT 1":                                       "",
	} {
		keys := Needless(engine.PostgreSQL, sql, func(string) *catalog.Catalog { return schema })
		var got []string
		for _, key := range keys {
			got = append(got, strings.Fields(key)[0])
		}
		assert.Equal(t, want, strings.Join(got, " "), sql)
	}
}
