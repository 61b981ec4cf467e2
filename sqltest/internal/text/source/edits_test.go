package source

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEdits(t *testing.T) {
	for words, want := range map[[2]string]int{
		{"", ""}: 0, {"", "test"}: 4, {"setup", "setup"}: 0, {"expect", "expct"}: 1, {"test", "tset"}: 2,
		{"größe", "grosse"}: 3, {"skip", "skip-if"}: 3, {"xsetup", "setups"}: 2,
	} {
		assert.Equal(t, want, Edits(words[0], words[1]), words)
		assert.Equal(t, want, Edits(words[1], words[0]), words)
	}
}
