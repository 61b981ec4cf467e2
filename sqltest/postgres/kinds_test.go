package postgres

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func TestOnlyKnownKindsOfStatementKeepTheCopy(t *testing.T) {
	for sql, known := range map[string]bool{
		"":                             true,
		"-- ping":                      true,
		"(SELECT 1) UNION (SELECT 2);": true,
		"WITH d AS (DELETE FROM t RETURNING *) TABLE d":        true,
		"BEGIN; CREATE UNIQUE INDEX ON t (n); ROLLBACK":        true,
		"CREATE OR REPLACE TEMP VIEW v AS SELECT 1":            true,
		"PREPARE p AS SELECT 1; EXECUTE p; DEALLOCATE ALL":     true,
		"GRANT SELECT (n) ON t TO PUBLIC":                      true,
		"COPY t FROM STDIN":                                    true,
		"SELECT 'a; CHECKPOINT'":                               true,
		"SELECT 1; CHECKPOINT":                                 false,
		"BEGIN; PREPARE TRANSACTION 'a'":                       false,
		"COMMIT PREPARED 'a'":                                  false,
		"ALTER DATABASE d REFRESH COLLATION VERSION":           false,
		"CREATE SUBSCRIPTION s CONNECTION '' PUBLICATION p":    false,
		"SECURITY LABEL ON TABLE t IS 'a'":                     false,
		"GRANT a TO b":                                         false,
		"REVOKE ALL ON DATABASE d FROM PUBLIC":                 false,
		"LOAD 'auto_explain'":                                  false,
		"REINDEX TABLE t":                                      false,
		"REPACK t":                                             false,
		"SELECT 1; DO $$ BEGIN SET track_counts = off; END $$": false,
	} {
		assert.Equal(t, !known, new(driver).Hints(sql).Has(server.NeedsDiscard), sql)
	}
}
