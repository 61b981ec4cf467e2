package sqltext_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

func TestFusedPlaceholders(t *testing.T) {
	const sql = "SELECT a=@one, b = @no, c->>@two, d||@three, (@no), e<@f, '=@no', /**/@no, g=$1"
	var names []string
	for _, p := range sqltext.FusedPlaceholders(engine.PostgreSQL, sql) {
		names = append(names, p.Name)
	}
	assert.Equal(t, []string{"one", "two", "three"}, names)
	assert.Empty(t, sqltext.FusedPlaceholders(engine.SQLite, sql))
}
