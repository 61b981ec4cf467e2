package lockstep

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/orders"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// maxSteps ends an order in which a function polls for what a held one would do.
const maxSteps = 1000

// A history stands for all that has happened in a run: the choices, and what the engine made of them.
type history [sha256.Size]byte

// A Memory has what the functions were doing after each history. If they do something else after the
// same one, the tree of orders changes under the search, which would then miss some in silence.
type Memory map[history][]State

// InOrder is the [Director] of one order.
type InOrder struct {
	Order *orders.Order
	// Memory is shared by all the orders of a search.
	Memory Memory

	history history
}

// See implements [Director].
func (d *InOrder) See(states []State) error {
	if len(d.Order.Taken) >= maxSteps {
		return fmt.Errorf("one order has reached the limit of %d statements; a function that polls, or retries without end, has endless orders", maxSteps)
	}
	// An engine need not repeat itself, as in choosing a deadlock's victim. That makes another history.
	text := fmt.Appendf(nil, "%x %q", d.history, d.Order.Taken)
	for _, s := range states {
		text = fmt.Append(text, " ", s.Failures, s.Next == nil && !s.Returned)
	}
	d.history = sha256.Sum256(text)

	earlier, known := d.Memory[d.history]
	if !known {
		d.Memory[d.history] = copyStates(states)
		return nil
	}
	for i, now := range states {
		if !now.isLike(earlier[i]) {
			return fmt.Errorf("function %s sends other statements for the same order, so its orders cannot be listed; "+
				"look for random values, the time, a map's order, goroutines of its own, or state that outlives the body\n    before: %s\n    now:    %s",
				letter(i), earlier[i].next(), now.next())
		}
	}
	return nil
}

// copyStates keeps the statements from holding on to their runs.
func copyStates(states []State) []State {
	copied := slices.Clone(states)
	for i, s := range states {
		if s.Next != nil {
			copied[i].Next = new(*s.Next)
		}
	}
	return copied
}

func (s State) isLike(other State) bool {
	if s.Next == nil || other.Next == nil {
		return s.Next == other.Next
	}
	return s.Next.Shape == other.Next.Shape
}

func (s State) next() string {
	if s.Next == nil {
		return "no further statement"
	}
	return compare.OneLine(s.Next.SQL)
}

// Choose implements [Director].
func (d *InOrder) Choose(free []int) int { return d.Order.Choose(free) }

// Fault implements [Director].
func (*InOrder) Fault(Sent) relay.Fault { return relay.NoFault }

// OrderName names the subtest of the order that begins with start, such as "order-AAB".
// That is all that is known of it before it runs, and enough to run it again.
func OrderName(start orders.Path) string {
	if start == "" {
		return "order-first"
	}
	return "order-" + strings.Map(func(index rune) rune { return 'A' + index }, string(start))
}

var orderName = regexp.MustCompile(`order\\?-([A-Z]+)`)

// NamedOrders returns the starts whose names stand in a pattern of go test -run.
func NamedOrders(pattern string) []orders.Path {
	var starts []orders.Path
	for _, match := range orderName.FindAllStringSubmatch(pattern, -1) {
		starts = append(starts, orders.Path(strings.Map(func(letter rune) rune { return letter - 'A' }, match[1])))
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}
