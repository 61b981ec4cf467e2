// Package orders goes through every order in which the steps of several actors can occur,
// for "interleave" and for sqltest.EachOrder.
//
// Which those are shows only as steps block, so a [Search] walks a tree: an [Order] follows
// a given start, and then always takes the first actor that is free. Each other one that
// it could have taken is the start of a later order. [UntilBlocked] tells who is free.
package orders

import (
	"slices"
	"strings"
	"sync"
)

// A Path is the index of the actor of each step. They are runes, so that it can be a key and be compared.
type Path string

// Then returns p with one more step.
func (p Path) Then(actor int) Path { return p + Path(rune(actor)) } //nolint:gosec // There are few actors.

// A Search hands out the orders that are still to run. Several may be under way at once.
type Search struct {
	mu sync.Mutex
	// starts are still to be run, the next one last. known are all that ever were.
	starts []Path
	known  map[Path]bool
}

// NewSearch returns a search that knows only of its first order.
func NewSearch() *Search { return &Search{starts: []Path{""}, known: map[Path]bool{}} }

// Next returns nil if no order is left, but for those which the ones under way may still find.
func (s *Search) Next() *Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.starts) == 0 {
		return nil
	}
	last := len(s.starts) - 1
	o := Only(s.starts[last])
	o.search, s.starts = s, s.starts[:last]
	return o
}

// add notes a start. One may be found twice where an engine does not repeat itself, as in choosing a deadlock's victim.
func (s *Search) add(start Path) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.known[start] {
		s.known[start] = true
		s.starts = append(s.starts, start)
	}
}

// An Order makes the choices of one run.
type Order struct {
	// Start is how it must begin, and Taken how it has gone.
	Start, Taken Path

	search *Search
	// ahead is the rest of Start, while the run keeps to that.
	ahead []rune
}

// Only returns the order that begins with start, apart from any search.
func Only(start Path) *Order { return &Order{Start: start, ahead: []rune(start)} }

// Choose returns which of the free actors takes the next step. There must be one.
func (o *Order) Choose(free []int) int {
	chosen := free[0]
	if len(o.ahead) > 0 && slices.Contains(free, int(o.ahead[0])) {
		chosen, o.ahead = int(o.ahead[0]), o.ahead[1:]
	} else {
		// From here on the way is new. That is so before the end of Start too, if the engine has gone another way this time.
		o.ahead = nil
		o.passOver(free[1:])
	}
	o.Taken = o.Taken.Then(chosen)
	return chosen
}

func (o *Order) passOver(others []int) {
	if o.search == nil {
		return
	}
	for _, other := range slices.Backward(others) {
		o.search.add(o.Taken.Then(other))
	}
}

// Strayed reports, after the run, whether it could not begin as it should have.
func (o *Order) Strayed() bool { return !strings.HasPrefix(string(o.Taken), string(o.Start)) }
