//go:build integration

package executortest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStrictFailsWhatTheToolWouldRefuse(t *testing.T) {
	f := newFolder(t)
	f.write("m/1_a.sql", "-- +goose Up\nCREATE TABLE t (n int);\nCREATE INDEX CONCURRENTLY ON t (n);\n")
	const test = "\ntest a { SELECT count(*) FROM t } expect { 0 }"
	f.write("d/tool.sqltest", "@database :postgres: @migrations ../m"+test)
	f.write("d/own.sqltest", "@database :postgres: @migrations own:../m"+test)
	assert.Empty(t, f.run("d/tool.sqltest"))

	f.Strict = true
	assert.Regexp(t, `m/1_a\.sql:3: strict: goose runs this file in one transaction.* write own:\.\./m\b`, f.run("d/tool.sqltest")["postgres/a"])
	assert.Empty(t, f.run("d/own.sqltest"))
}

func TestFlywaysPlaceholdersNameTheTestsDatabase(t *testing.T) {
	for database, sql := range map[string]string{
		"memory":   "CREATE TABLE ${flyway:defaultSchema}.t AS SELECT '${flyway:defaultSchema}' = 'main' AS same",
		"postgres": "CREATE TABLE ${flyway:defaultSchema}.t AS SELECT ('${flyway:database} ${flyway:user}' = current_database() || ' ' || user)::int AS same",
		"mysql":    "CREATE TABLE `${flyway:defaultSchema}`.t AS SELECT '${flyway:database}' = DATABASE() AS same",
	} {
		f := newFolder(t)
		f.write("m/V1__a.sql", sql)
		f.write("a.sqltest", "@database :"+database+": @migrations m\ntest a { SELECT same FROM t } expect { 1 }")
		assert.Empty(t, f.run("a.sqltest"), database)
	}
}
