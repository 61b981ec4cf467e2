package mysql

import (
	"errors"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

func TestARefusalByTheBinaryLogSaysWhatToSet(t *testing.T) {
	var rejection *engine.Error
	require.ErrorAs(t, classify(&mysql.MySQLError{Number: 1419, Message: "You do not have the SUPER privilege"}), &rejection)
	assert.Contains(t, rejection.Hint, "SET GLOBAL log_bin_trust_function_creators = 1")
	assert.Equal(t, "You do not have the SUPER privilege", rejection.Message)
}

func TestAnInterruptionIsNoRejection(t *testing.T) {
	for err, want := range map[*mysql.MySQLError]bool{
		{Number: 1317, Message: "Query execution was interrupted"}:                               false,
		{Number: 1927, Message: "Connection was killed"}:                                         false,
		{Number: 1028, Message: "Sort aborted"}:                                                  false,
		{Number: 1028, Message: "Sort aborted: Query execution was interrupted"}:                 false,
		{Number: 1028, Message: "Sort aborted: Subquery returns more than 1 row"}:                true,
		{Number: 1969, Message: "Query execution was interrupted (max_statement_time exceeded)"}: true,
		{Number: 1644, Message: "the job was killed"}:                                            true,
	} {
		_, isRejection := errors.AsType[*engine.Error](classify(err))
		assert.Equal(t, want, isRejection, err.Message)
	}
}
