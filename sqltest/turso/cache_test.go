package turso

import (
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func TestCachedFiles(t *testing.T) {
	t.Setenv("SQLTEST_TURSO_MVCC", "")
	enginecheck.CachedFiles(t, func() engine.Engine {
		e := &tursoEngine{}
		t.Cleanup(e.workers.dismiss)
		return e
	}, "SELECT turso_version()")
}
