package migrations_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func TestNamedQueriesAreNoMigrations(t *testing.T) {
	for want, has := range map[string]folder{
		"CREATE TABLE a ()": {
			"query.sql":  "-- name: Clear :exec\nTRUNCATE a;\n/* name: All :many */\nSELECT * FROM a;",
			"schema.sql": "CREATE TABLE a ();",
		},
		"CREATE TABLE b ()|INSERT INTO b DEFAULT VALUES|CREATE TABLE c ()": {
			"both.sql": "CREATE TABLE b ();\n-- name: Drop :exec\n-- Takes a row out.\nDELETE FROM b WHERE n = sqlc.arg(n);\n" +
				"INSERT INTO b DEFAULT VALUES;\n-- name: Make :exec\nCREATE TABLE c ();",
		},
		"CREATE TABLE d ()|INSERT INTO d DEFAULT VALUES": {"1.sql": "CREATE TABLE d ();\n-- name: Seed :exec\nINSERT INTO d DEFAULT VALUES;"},
		"SELECT setval('s', 5)":                          {"1.sql": "-- name: not-for-sqlc\nSELECT setval('s', 5);"},
		"BEGIN|SELECT 1|COMMIT":                          {"1_tool.up.sql": "-- name: One :one\nSELECT 1;"},
	} {
		sets, err := has.read(t, "m")
		require.NoError(t, err)
		assert.Equal(t, want, script(t, sets, engine.SQLite))
	}
}
