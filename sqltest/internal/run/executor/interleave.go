package executor

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/edit/transcript"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/orders"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// maxOverlap is how many orders of one interleave may be under way at once.
const maxOverlap = 8

// An explorer runs every order of an interleave that can occur.
type explorer struct {
	// The case's run holds the database that one order passes on to the next, if there is one, and the rows of its givens.
	*run
	search *orders.Search

	mu     sync.Mutex
	tried  int
	failed int
	// first is the order that failed and comes first.
	first *order
	// gaveUp is set once an order has come to no verdict, as the rest would not either.
	gaveUp bool
}

func (r *run) interleave(ctx context.Context) {
	// With a second user, the setups are worth a snapshot although no other case shares them.
	second := r.file.chains[r.node].Copy()
	defer func() { _ = second.Spend() }() // the case's own ticket is spent later, so this frees nothing
	x := &explorer{run: r, search: orders.NewSearch()}
	var running sync.WaitGroup
	slots := make(chan struct{}, maxOverlap)
	for {
		way := x.next()
		if way == nil {
			running.Wait() // for the orders that those still find
			way = x.next()
		}
		if way == nil {
			break
		}
		// Orders run one at a time, and so reuse one database. But PostgreSQL looks for a
		// deadlock only after a second, in which an order that is stuck lets the next begin.
		aside := make(chan struct{})
		stepAside := sync.OnceFunc(func() { close(aside) })
		slots <- struct{}{}
		running.Go(func() {
			x.try(ctx, way, stepAside)
			<-slots
			stepAside()
		})
		<-aside
	}
	x.report()
	if r.db != nil {
		r.close()
	}
}

func (x *explorer) next() *orders.Order {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.gaveUp {
		return nil
	}
	return x.search.Next()
}

// try runs one order. It calls stepAside if the next order need not wait for its end.
func (x *explorer) try(ctx context.Context, way *orders.Order, stepAside func()) {
	r := x.file.newRun(x.node)
	r.db, r.kept, x.db, x.kept = x.db, x.kept, nil, nil
	o := &order{way: way}
	o.run, r.order = r, o
	keeps, overlaps := x.file.settings.Keep, false
	o.stuck = func() {
		// Only one database should be kept: without overlap, the first order to fail is the one that is reported.
		if !keeps {
			overlaps = true
			stepAside()
		}
	}
	o.begin(ctx)
	if len(r.Faults) == 0 {
		r.steps(ctx)
	}
	r.showMade()
	switch {
	case r.db == nil:
	case keeps && len(r.Faults) > 0 && x.first == nil:
		r.keep(ctx)
		r.close()
	case overlaps:
		// A later order may be waiting for this one's connections.
		r.close()
	default:
		r.rewind(ctx)
		if r.db != nil {
			x.db, x.kept = r.db, r.kept
		}
	}
	x.record(o)
}

func (x *explorer) record(o *order) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.tried++
	x.Path = cmp.Or(o.Path, x.Path)
	if len(o.Faults) == 0 {
		return
	}
	x.failed++
	hadVerdict := o.Faults[0].Kind == Expectation
	// The order that ends the search is the one to show.
	if x.first == nil || !x.gaveUp && (!hadVerdict || o.way.Taken < x.first.way.Taken) {
		x.first = o
	}
	x.gaveUp = x.gaveUp || !hadVerdict
}

func (x *explorer) report() {
	o := x.first
	if o == nil {
		if x.file.settings.Verbose {
			x.Notes = append(x.Notes, fmt.Sprintf("%s: ran the %d orders that can occur", x.node.Pos, x.tried))
		}
		return
	}
	x.Faults, x.Notes = o.Faults, o.Notes
	if len(o.moves) == 0 {
		return
	}
	title := "the first order that failed"
	if x.gaveUp {
		title = "the order, after which no other was started"
	} else {
		x.Faults[0].Summary += fmt.Sprintf("; %d of %d orders failed", x.failed, x.tried)
	}
	last := &x.Faults[len(x.Faults)-1]
	last.Details = append(last.Details, compare.Section{Title: title, Lines: transcript.Scenario(x.node, o.moves)})
}
