package sqltest

import (
	"fmt"
	"os"
	"strconv"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/lockstep"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/orders"
)

// EachOrder runs body as a subtest, once for each order in which the statements of the functions
// that it gives to [Database.Together] can occur. Each gets a database of its own.
//
// It stops at the first order that fails, and prints that with how to run it alone. It fails
// past 5,000 orders, or SQLTEST_MAX_ORDERS. The subtests run in turn, so body must not call t.Parallel.
func EachOrder(t *testing.T, config Config, body func(t *testing.T, d *Database)) {
	s := series{t: t, pos: caller(), config: config, body: body, method: together}
	limit, err := maxOrders()
	if err != nil {
		fatalf(t, "%s: error: %v", s.pos, err)
	}
	memory := lockstep.Memory{}
	run := func(o *orders.Order) outcome {
		return s.run(lockstep.OrderName(o.Start), &lockstep.InOrder{Order: o, Memory: memory})
	}

	search := orders.NewSearch()
	found := map[orders.Path]bool{}
	var ran, strayed, leftOut int
	for o := search.Next(); o != nil; o = search.Next() {
		if ran == limit {
			failf(t, "%s: error: these functions have more than the limit of %d orders, so not all were run; "+
				"give Together fewer functions or shorter ones, or raise SQLTEST_MAX_ORDERS", s.pos, limit)
			return
		}
		found[o.Start] = true
		switch run(o) {
		case failed:
			return
		case skipped, filtered:
			leftOut++
		case passed:
			ran++
			if o.Strayed() {
				strayed++
			}
		}
	}
	if ran > 0 {
		s.noteOrders(ran, leftOut, strayed)
	}

	if leftOut == 0 {
		return
	}
	// The search does not come to an order that -run names, if that leaves out those which lead there.
	for _, start := range lockstep.NamedOrders(testFlag("run")) {
		if o := orders.Only(start); !found[start] && run(o) == passed && o.Strayed() {
			s.note("%s can no longer occur, so another ran in its place", lockstep.OrderName(start))
		}
	}
}

func (s series) noteOrders(ran, leftOut, strayed int) {
	s.note("orders that ran: %d", ran)
	if leftOut > 0 {
		s.note("skipped or filtered out: %d, and those that they would have led to", leftOut)
	}
	if strayed > 0 {
		s.note("in %d the engine chose another victim or waiter than before, and the search followed it", strayed)
	}
}

func maxOrders() (int, error) {
	text := os.Getenv("SQLTEST_MAX_ORDERS")
	if text == "" {
		return 5000, nil
	}
	limit, err := strconv.Atoi(text)
	if err != nil || limit < 1 {
		return 0, fmt.Errorf("SQLTEST_MAX_ORDERS must be a positive number, not %q", text)
	}
	return limit, nil
}

// Together runs the functions, each on a goroutine, and returns when all have. It lets one of their
// statements through at a time, in the order of this subtest of [EachOrder]. A failure calls them A, B and so on.
//
// own is the same database with handles of its own. Only what goes through those is ordered.
// A function must send the same statements whenever it gets the same results, and must not wait for another in Go.
func (d *Database) Together(functions ...func(own *Database)) { d.steer(together, functions) }
