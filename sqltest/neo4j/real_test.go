//go:build neo4j

package neo4j

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/enginetest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

// TestRealServer checks what the scripted server only assumes. It empties the database.
func TestRealServer(t *testing.T) {
	require.NotEmpty(t, os.Getenv(urlSetting), urlSetting)
	require.NotEmpty(t, os.Getenv(resetSetting), resetSetting)
	e := &neo4jEngine{}
	enginetest.Run(t, e)
	const constraint = "CREATE CONSTRAINT one FOR (i:Item) REQUIRE i.n IS UNIQUE"

	t.Run("transaction", func(t *testing.T) {
		db := enginecheck.Open(t, e, transaction)
		assert.Equal(t, `[(:A {n: 1}), [:R], (:B)]|2024-03-01`,
			enginecheck.Output(t, db, "CREATE p = (:A {n: 1})-[:R]->(:B) RETURN p, date('2024-03-01')"))
		assert.Contains(t, enginecheck.Rejection(t, db, create+"; UNWIND [0] AS n RETURN 1 / n"), "zero")
		enginecheck.Fault(t, run(t, db, constraint), "use @isolation reset")
		enginecheck.Fault(t, run(t, db, "CALL { CREATE (:A) } IN TRANSACTIONS"), "use @isolation reset")
		assert.Equal(t, "1", enginecheck.Output(t, db, count))
	})

	t.Run("reset", func(t *testing.T) {
		for range 2 {
			db := enginecheck.Open(t, e, engine.Spec{Isolation: engine.IsolateReset})
			enginecheck.Run(t, db, constraint+"; CREATE INDEX two FOR (i:Item) ON (i.m); "+create)
			assert.Contains(t, enginecheck.Rejection(t, db, create), "already exists")
			require.NoError(t, db.Close())
		}
	})
}
