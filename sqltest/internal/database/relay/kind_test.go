package relay_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

func TestKindOf(t *testing.T) {
	for sql, want := range map[string]relay.Kind{
		"SELECT 1":                           relay.Ordinary,
		"SET search_path = a":                relay.Ordinary,
		"BEGIN; DELETE FROM t; COMMIT":       relay.Ordinary,
		"COMMIT PREPARED 'a'":                relay.Ordinary,
		"begin isolation level serializable": relay.Control,
		"START TRANSACTION READ ONLY;":       relay.Control,
		"SET TRANSACTION READ ONLY":          relay.Control,
		"ROLLBACK TO SAVEPOINT a":            relay.Control,
		"/* done */ commit":                  relay.Commit,
		"rollback":                           relay.Rollback,
		"-- ping":                            relay.Housekeeping,
		";":                                  relay.Housekeeping,
		`deallocate "stmtcache_1"`:           relay.Housekeeping,
	} {
		assert.Equal(t, want, relay.KindOf(engine.PostgreSQL, sql), sql)
	}
}
