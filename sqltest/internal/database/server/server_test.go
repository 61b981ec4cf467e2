package server

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func TestOnlyOurNamesAreOurs(t *testing.T) {
	owner := newOwner()
	name := databaseName(owner, "b"+digest("key", 12))
	got, _, ours := parseName(name)
	assert.True(t, ours)
	assert.Equal(t, owner, got)
	assert.LessOrEqual(t, len(name), 63, "PostgreSQL would cut it")
	for _, other := range []string{"sqltest", "sqltest_a_1_00000000", name + "_copy", "x" + name, strings.Replace(name, "_b", "_c", 1)} {
		_, _, ours := parseName(other)
		assert.False(t, ours, other)
	}
}

func TestShareStaysWithinTheLimit(t *testing.T) {
	for limit := 2; limit < 1000; limit++ {
		seats, slots := share(limit)
		assert.True(t, seats >= 1 && slots >= 1 && seats+slots <= limit, "%d connections gave %d and %d", limit, seats, slots)
	}
}

func TestCopyTakesItsInput(t *testing.T) {
	const script = "-- COPY t FROM stdin;\n;SELECT 'a'; COPY t FROM stdin; -- rows\n'1\n2;\n\\.\nCOPY u FROM STDIN;\n3"
	assert.Equal(t, []Statement{
		{SQL: "SELECT 'a';"},
		{SQL: "COPY t FROM stdin; -- rows", Input: "'1\n2;\n"},
		{SQL: "COPY u FROM STDIN;", Input: "3"},
	}, slices.Collect(statements(engine.PostgreSQL, engine.Query{SQL: script})))
}

func TestBadSettingsAreNamed(t *testing.T) {
	e := &Engine{Name: "postgres"}
	_, err := e.Open(t.Context(), engine.Spec{Path: "shop.db"})
	assert.ErrorContains(t, err, "postgres cannot open the database file shop.db: use @database :postgres:")

	t.Setenv("SQLTEST_MAX_WAITERS", "many")
	t.Setenv("SQLTEST_MAX_CONNECTIONS", "0")
	_, err = e.Open(t.Context(), engine.Spec{})
	assert.ErrorContains(t, err, `SQLTEST_MAX_WAITERS is "many"`)
	assert.ErrorContains(t, err, `SQLTEST_MAX_CONNECTIONS is "0"`)
}

func TestShellCommand(t *testing.T) {
	assert.Equal(t, `psql -h /run/x '' 'o'\''b $x'`, ShellCommand("psql", "-h", "/run/x", "", "o'b $x"))
}
