package mockreply_test

import (
	"database/sql/driver"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAStatedCountAndInferredNames(t *testing.T) {
	const query = "DELETE FROM t WHERE id = $1"
	a, err := of(t, "postgres", query, `$id: 7 expect affected 2 expect notice "gone" expect index "t_pkey"`)
	require.NoError(t, err)
	require.NoError(t, a.Match(query, []driver.NamedValue{{Ordinal: 1, Value: int64(7)}}))
	n, err := a.RowsAffected()
	require.NoError(t, err)
	assert.EqualValues(t, 2, n)
}

func TestAStatedCode(t *testing.T) {
	a, err := of(t, "postgres", "DELETE FROM t", `expect notice "n" expect code "23503" expect error "a||b"`)
	require.NoError(t, err)
	coded, ok := errors.AsType[interface {
		error
		SQLState() string
	}](a.Failure())
	require.True(t, ok)
	assert.Equal(t, "23503", coded.SQLState())
	assert.EqualError(t, coded, "a||b")
}

func TestValuesThatOnlyARunKnows(t *testing.T) {
	for _, body := range []string{"$a: 1 id: <uuid>", "$a: 1 expect rows [{id: [<any>]}]", "setup r = Q($a: 1) $a: r.id id: 1", "setup r = Q($a: 1) $a: 1 id: r.id"} {
		_, err := of(t, "memory", "SELECT $a AS id", body)
		require.ErrorContains(t, err, "does not say what the value is", body)
	}
	a, err := of(t, "memory", "SELECT id FROM t", "expect rows [{id: <null>}]")
	require.NoError(t, err)
	_, rows, _, err := a.Rows("SELECT id FROM t", nil)
	require.NoError(t, err)
	assert.Equal(t, []values{{nil}}, rows)
}
