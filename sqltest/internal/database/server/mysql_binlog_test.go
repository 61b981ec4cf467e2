//go:build integration

package server_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// .ci/matrix runs this on MySQL as a plain user, before and after it follows the hint.
func TestMySQLMakesATriggerOrSaysWhatToSet(t *testing.T) {
	db := open(t, use(t, "mysql"), engine.Spec{})
	restricted := must(t, db, `SELECT @@log_bin AND NOT @@log_bin_trust_function_creators
		AND NOT EXISTS (SELECT 1 FROM information_schema.user_privileges WHERE privilege_type = 'SUPER')`)
	must(t, db, "CREATE TABLE item (n INT)")

	trigger := engine.Query{SQL: "CREATE TRIGGER twice BEFORE INSERT ON item FOR EACH ROW SET NEW.n = 2 * NEW.n"}
	err := db.Run(t.Context(), trigger, &compare.Result{})
	if restricted == "1" {
		var rejection *engine.Error
		require.ErrorAs(t, err, &rejection)
		assert.Contains(t, rejection.Hint, "SET GLOBAL log_bin_trust_function_creators = 1")
		return
	}
	require.NoError(t, err)
	assert.Equal(t, "4", must(t, db, "INSERT INTO item VALUES (2); SELECT n FROM item"))
}
