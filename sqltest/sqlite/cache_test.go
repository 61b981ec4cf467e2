package sqlite

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func TestCachedFiles(t *testing.T) {
	enginecheck.CachedFiles(t, func() engine.Engine {
		e := &sqliteEngine{writable: newPool(false), readOnly: newPool(true)}
		t.Cleanup(func() { assert.NoError(t, e.Idle()) })
		return e
	}, "SELECT sqlite_version()")
}
