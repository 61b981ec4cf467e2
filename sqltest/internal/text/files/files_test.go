package files

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNumbersInNamesCompareAsNumbers(t *testing.T) {
	want := []string{"", "-1", "02_b", "2_b", "2_c", "10", "10_a", "20240101120000_a", strings.Repeat("9", 40), "V1.2", "V1.10", "a", "é9", "é10"}
	got := slices.Clone(want)
	slices.Reverse(got)
	slices.SortFunc(got, Compare)
	assert.Equal(t, want, got)
}
