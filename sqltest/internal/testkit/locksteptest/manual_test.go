package locksteptest

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheManualShowsTheBanksOwnTests(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/races.md")
	require.NoError(t, err)
	tests, err := os.ReadFile("../../../../examples/bank/pay_test.go")
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)```go\r?\n(.*?)```").FindAllSubmatch(page, -1)
	assert.Len(t, blocks, 2)
	for _, block := range blocks {
		assert.Contains(t, string(tests), string(block[1]))
	}
}
