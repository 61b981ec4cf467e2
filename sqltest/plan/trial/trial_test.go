package trial

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestARequestArrivesAsItWasSent(t *testing.T) {
	sent := Request{"a.scaf": {{Query: "Q a.scaf:1", SQL: "SELECT 1", Cases: []string{"Q/t"}, Mutants: []Mutant{{ID: 3}}}}}
	args, err := sent.Write(filepath.Join(t.TempDir(), "request"))
	require.NoError(t, err)
	got, err := Read(args)
	require.NoError(t, err)
	assert.Equal(t, sent, got)

	got, err = Read([]string{"own", args[1]})
	require.NoError(t, err)
	assert.Nil(t, got, "a test's own arguments")
}
