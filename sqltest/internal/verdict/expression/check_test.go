package expression

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

func check(text string, dialect engine.Dialect) *Failure {
	row := values.Row{Names: []string{"n", "price", "at", "count", "none"}, Values: []engine.Value{
		values.FromGo(1),
		{Kind: engine.Decimal, Text: "0.10"},
		{Kind: engine.Text, Type: engine.Timestamp, Text: "2024-01-01 12:00:00+00"},
		values.FromGo(3),
		{},
	}}
	args := []engine.Arg{{Name: "limit", Value: values.FromGo(2)}}
	kept := map[string]values.Row{"user": {Names: []string{"id"}, Values: []engine.Value{values.FromGo(1)}}}
	return Check(model.Assert{Expr: text}, row, dialect, args, kept)
}

func TestAssertsThatHold(t *testing.T) {
	for _, text := range []string{
		"n < $limit && n == user.id",
		"price + 0.2 == 0.3",
		"n / 3 * 3 == 1",
		`price == "0.1"`,
		`at == "2024-01-01T13:00:00+01:00"`,
		`at + duration("1h") > "2024-01-01T12:30:00Z"`,
		"count == 3",
		"none == null",
		"round(price * 25) == 3",
		"n in [0.5, 1.0]",
	} {
		assert.Nil(t, check(text, engine.PostgreSQL), text)
	}
	assert.Nil(t, check("n", engine.SQLite), "1 stands in for true")
}

func TestAssertsThatFail(t *testing.T) {
	for text, want := range map[string]string{
		"n == 2":            "is false",
		"n":                 "gives 1, not true or false",
		"nn == null":        "there is no column nn",
		"$other == null":    "cannot be evaluated",
		"user.name == null": "in the row of setup user, there is no column name",
		"none > 1":          "cannot be evaluated",
		`at > "soon"`:       "are not both times",
		"n ==":              "is malformed",
	} {
		failure := check(text, engine.PostgreSQL)
		require.NotNil(t, failure, text)
		assert.Contains(t, failure.Reason, want, text)
	}
	assert.Equal(t, []string{"n = 1", "$limit = 2", "n + n = 2"}, check("n + n > $limit", engine.PostgreSQL).Values)
}

func TestAssertsOfTheGreatestLength(t *testing.T) {
	const limit = 64 << 10
	for _, shape := range [][3]string{{"n in [", "0,", "1]"}, {"", "n==0||", "n==1"}, {"0<", "n+", "n"}} {
		head, piece, tail := shape[0], shape[1], shape[2]
		text := head + strings.Repeat(piece, (limit-len(head)-len(tail))/len(piece)) + tail
		assert.Nil(t, check(text, engine.PostgreSQL), piece)
	}
}
