//go:build integration

package executortest

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestExpectIndexOnPostgres(t *testing.T) {
	t.Parallel()
	own := `CREATE INDEX by_lower ON account (lower(bio) text_pattern_ops DESC); CREATE INDEX unpaid ON sale (id) WHERE total IS NULL;
		CREATE TABLE event (day int, kind text, tags text[]) PARTITION BY RANGE (day); CREATE TABLE other_event PARTITION OF event DEFAULT;
		CREATE INDEX "By kind" ON event (kind); CREATE INDEX by_tags ON event USING gin (tags);
		CREATE INDEX by_case ON sale ((CASE WHEN total > 0 THEN 1 END));`
	checkSearches(t, "postgres", indexedSchema+own, append([]search{
		{"by_lower", "SELECT * FROM account WHERE lower(bio) LIKE 'a%'"},
		{"unpaid", "SELECT * FROM sale WHERE total IS NULL"},
		{"by_case", "SELECT * FROM sale WHERE CASE WHEN total > 0 THEN 1 END = 1"},
		{"by_team", "SELECT * FROM account WHERE (team, age) > (1, 2)"},
		{"By kind", "SELECT * FROM event WHERE kind = 'a' AND tags @> ARRAY['a']"},
		{"by_tags", "SELECT * FROM event WHERE kind = 'a' AND tags @> ARRAY['a']"},
		{"!by_tags", "SELECT * FROM event WHERE 'a' = ANY (tags)"},
		{"by_name", "SELECT id, email FROM account WHERE team = 1 AND name > 'a' GROUP BY id"},
		{"!account_pkey", "SELECT * FROM account WHERE id = 1.0"},
	}, searches...))
	checkSearches(t, "postgres", indexedSchema+twoRows+"ANALYZE", searches)
	checkSearches(t, "postgres", partialIndexes, partialSearches)
	checkIndexBesideOthers(t, "postgres", "DROP INDEX by_name")
}

func TestAskingForAPlanLeavesPostgresAsItWas(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	f.write("m/1.sql", indexedSchema+twoRows)
	f.write("a.sqltest", `@database :postgres:
@migrations m
test a {
    SELECT current_setting('enable_seqscan'), to_regclass('account_pkey') FROM account WHERE id = 1 AND name > 'a'
}
expect { on|account_pkey }
expect index { by_name }`)
	assert.Empty(t, f.run("a.sqltest"))
}

func TestExpectIndexOnTurso(t *testing.T) {
	all := slices.Clone(searches)
	for n, s := range all {
		// It reads all of a view before it filters.
		if strings.Contains(s.sql, "FROM named") {
			all[n].index = "!" + s.index
		}
	}
	checkSearches(t, "turso", indexedSchema, all)
}

func TestExpectIndexOnMySQL(t *testing.T) {
	t.Parallel()
	checkSearches(t, "mysql", indexedSchema+"CREATE FULLTEXT INDEX by_words ON account (bio)", append([]search{
		{"by_words", "SELECT * FROM account WHERE MATCH (bio) AGAINST ('word')"},
		{"!by_words", "SELECT * FROM account WHERE bio = 'word'"},
		{"!by_email", "SELECT * FROM account WHERE email = 5"},
	}, searches...))
	checkSearches(t, "mysql", indexedSchema+twoRows+"ANALYZE TABLE account, sale", searches)
	checkIndexBesideOthers(t, "mysql", "DROP INDEX by_name ON account")
}
