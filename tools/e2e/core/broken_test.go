package core

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestABrokenMigrationIsShownWholeOnce(t *testing.T) {
	t.Parallel()
	m := testenv.NewModule(t)
	m.Write("m/1.sql", "CREATE TABLE t (n);\nALTER TABLE missing ADD marked;\n")
	const source = "@database :memory:\n@migrations m\ntest x { SELECT 1 } expect { 1 }\ntest y { SELECT 1 } expect { 1 }\n"
	m.Write("a.sqltest", source)
	m.Write("b.sqltest", source)
	m.Write("go_test.go", `package app

import (
	"testing"

	"`+testenv.Path+`/sqltest"
)

func TestByHand(t *testing.T) { sqltest.DB(t, sqltest.Config{Migrations: "m"}) }
`)
	m.Generate()
	for pattern, tests := range map[string]int{".": 5, "TestSQL_B/memory/y": 1} {
		output, status := m.Run("go", "test", "-run", pattern)
		assert.Equal(t, 1, status, output)
		assert.Equal(t, tests, strings.Count(output, "m/1.sql:2: error: "), output)
		assert.Equal(t, tests-1, strings.Count(output, "the whole error is under Test"), output)
		assert.Equal(t, 1, strings.Count(output, "no such table: missing"), output)
		assert.Equal(t, 1, strings.Count(output, "ADD marked"), output)
	}
}
