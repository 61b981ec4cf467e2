package migrations

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

func TestOnlyTheUpPartRuns(t *testing.T) {
	for _, c := range []struct {
		name, text string
		atomic     bool
	}{
		{"plain.sql", "UP;", false},
		{"1_migrate.up.sql", "UP;", true},
		{"1_goose.sql", "-- +goose Up\nUP;\n-- +goose Down\nDOWN;", true},
		{"2_goose.sql", "-- +goose NO TRANSACTION\n-- +goose Up\nUP;", false},
		{"1_sql-migrate.sql", "-- +migrate Down\nDOWN;\n-- +migrate Up\nUP;", true},
		{"2_sql-migrate.sql", "-- +migrate Up notransaction\nUP;", false},
		{"1_dbmate.sql", "-- migrate:up\nUP;\n-- migrate:down\nDOWN;", true},
		{"2_dbmate.sql", "-- migrate:up transaction:false\nUP;", false},
		{"1_tern.sql", "UP;\n---- create above / drop below ----\n---- tern: disable-tx ----\nDOWN;", true},
		{"2_tern.sql", "---- tern: disable-tx ----\nUP;\n---- create above / drop below ----\nDOWN;", false},
	} {
		src, err := source.Decode(c.name, []byte(c.text))
		require.NoError(t, err)
		var faults source.Diagnostics
		step := up(src, &faults)
		require.NoError(t, faults.Err())
		assert.True(t, strings.HasSuffix(strings.TrimSpace(step.SQL), "UP;"), c.name)
		assert.NotContains(t, step.SQL, "DOWN", c.name)
		assert.Equal(t, c.atomic, step.Atomic, c.name)
	}
}
