package sqlite

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
)

func registered(t *testing.T) engine.Engine {
	t.Helper()
	e, err := engine.Lookup("sqlite")
	require.NoError(t, err)
	return e
}

func TestConformance(t *testing.T) {
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	enginetest.Run(t, registered(t))
}
