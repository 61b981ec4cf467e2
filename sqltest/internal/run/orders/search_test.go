package orders

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// play runs actors that have so many steps each, and never block.
func play(o *Order, steps ...int) {
	left := slices.Clone(steps)
	for {
		var free []int
		for actor, n := range left {
			if n > 0 {
				free = append(free, actor)
			}
		}
		if free == nil {
			return
		}
		left[o.Choose(free)]--
	}
}

func TestASearchRunsEachOrderOnce(t *testing.T) {
	for want, steps := range map[int][]int{1: {3}, 70: {4, 4}, 90: {2, 2, 2}} {
		search := NewSearch()
		var taken []Path
		for o := search.Next(); o != nil; o = search.Next() {
			play(o, steps...)
			assert.False(t, o.Strayed())
			taken = append(taken, o.Taken)
		}
		assert.True(t, slices.IsSorted(taken))
		assert.Len(t, taken, want)
		assert.Len(t, slices.Compact(taken), want)
	}
}

func TestAnOrderThatCannotBeFollowedGoesOn(t *testing.T) {
	o := Only("\x01\x01")
	play(o, 2, 1)
	assert.Equal(t, Path("\x01\x00\x00"), o.Taken)
	assert.True(t, o.Strayed())
}
