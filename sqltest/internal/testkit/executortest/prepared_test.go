package executortest

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// refused runs a file with @prepare in every mode of isolation, and checks which queries fail.
func refused(t *testing.T, engine, schema, queries string, want ...string) {
	for i, name := range want {
		want[i] = "prepare/" + name
	}
	for _, mode := range []string{"fresh", "transaction", "shared"} {
		f := newFolder(t)
		f.engine = engine
		f.write("m/1.sql", schema+"; INSERT INTO t (n) VALUES (1)")
		// The teardown fails if a query has run.
		f.write("a.scaf", "@migrations m\n@isolation "+mode+"\n@prepare\n"+queries+
			"\nteardown ´INSERT INTO t (n) VALUES ((SELECT 2 FROM (SELECT count(*) AS c FROM t) AS x WHERE c = 1))´")
		got := f.run("a.scaf")
		assert.ElementsMatch(t, want, slices.Collect(maps.Keys(got)), "%s: %v", mode, got)
	}
}

func TestPrepare(t *testing.T) {
	refused(t, "", "CREATE TABLE t (n int NOT NULL)", `
query Wipe ´DELETE FROM t; DELETE FROM t WHERE n = :n´
query Plan ´EXPLAIN QUERY PLAN SELECT n FROM t´
query Second ´DELETE FROM t; SELECT m FROM t´
query Quoted ´SELECT "m" FROM t´
query Conflict ´INSERT INTO t VALUES (?) ON CONFLICT (n) DO NOTHING´
query Typo ´SELEC 1´`, "Second", "Quoted", "Conflict", "Typo")
}

func TestPrepareNeedsAQuery(t *testing.T) {
	f := newFolder(t)
	f.write("a.scaf", "@prepare\n")
	_, err := plan.Load(f.dir, "a.scaf", plan.Options{})
	assert.ErrorContains(t, err, "a.scaf:1:1: @prepare has no query to check")
}
