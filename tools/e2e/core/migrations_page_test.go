//go:build integration

package core

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestTestingMigrationsAsPrinted(t *testing.T) {
	m := testenv.NewModule(t)
	m.Env = append(m.Env, "SQLTEST_CACHE_DIR="+t.TempDir())
	reader{t, m}.follow("docs/testing-migrations.md")

	// A new migration makes another binary, which must still find the verdicts.
	m.Write("db/0003_task.sql", "-- +goose Up\nCREATE TABLE task (id int);\n")
	m.Generate()
	assert.Equal(t, 8, strings.Count(m.Go("test", "-v"), "database remembered"))
}
