package dialect

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

func TestEachDialectHasItsOwnFacts(t *testing.T) {
	for syntax := engine.StandardSQL; syntax <= engine.Cypher; syntax++ {
		assert.Equal(t, syntax, Of(syntax).Facts().Syntax)
	}
	assert.Equal(t, engine.StandardSQL, Of(engine.Cypher+1).Facts().Syntax)
}

func TestSplit(t *testing.T) {
	const trigger = "CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW IF a THEN SET b = 1; SET c = 2; END IF;"
	for _, c := range []struct {
		syntax engine.Dialect
		block  bool
		script string
		want   []string
	}{
		{engine.MySQL, false, "DO 1; " + trigger + " DO 2;", []string{"DO 1;", trigger, "DO 2;"}},
		{engine.MySQL, true, trigger + " DO 2;", []string{trigger + " DO 2;"}},
		{engine.MySQL, true, "CREATE TABLE event (a int); DO 2;", []string{"CREATE TABLE event (a int);", "DO 2;"}},
		{engine.PostgreSQL, true, "BEGIN; END;", []string{"BEGIN;", "END;"}},
		{engine.Cypher, false, "CREATE (a)\nCREATE (b);", []string{"CREATE (a)", "CREATE (b)"}},
	} {
		var got []string
		for _, s := range Of(c.syntax).Split(c.script, c.block) {
			assert.Equal(t, s.SQL, c.script[s.Offset:s.End()])
			got = append(got, s.SQL)
		}
		assert.Equal(t, c.want, got)
	}
}

func TestLockedTables(t *testing.T) {
	for sql, want := range map[string][]string{
		`TRUNCATE TABLE ONLY a, s . "B" *, ONLY (c) RESTART IDENTITY`: {"a", `s."B"`, "c"},
		"LOCK a IN SHARE MODE;":                      {"a"},
		"REFRESH MATERIALIZED VIEW CONCURRENTLY s.v": {"s.v"},
		"DROP TABLE a":                               nil,
	} {
		assert.Equal(t, want, lockedTables(sqltext.Read(engine.PostgreSQL, sql)), sql)
	}
}
