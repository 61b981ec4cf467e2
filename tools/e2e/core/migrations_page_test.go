//go:build integration

package core

import (
	"testing"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestTestingMigrationsAsPrinted(t *testing.T) {
	m := testenv.NewModule(t)
	m.Env = append(m.Env, "SQLTEST_CACHE_DIR="+t.TempDir())
	reader{t, m}.follow("docs/testing-migrations.md")
}
