package lockstep

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A Fault is one way for one statement to go wrong. The zero Fault is none.
type Fault struct {
	kind relay.Fault
	sent Sent
	// number is the statement's among all, and repeat among those of its shape. It is found
	// again by the second, which holds even if the function's goroutines come in another order.
	number, repeat int
}

var (
	faultNames = map[relay.Fault]string{relay.Conflict: "conflict", relay.LoseBefore: "lost-before", relay.LoseAfter: "lost-after"}
	// notPlain is what would need quoting in a pattern of go test -run.
	notPlain = regexp.MustCompile(`\W+`)
)

// Name names its subtest, such as "2-lost-after-UPDATE_account_SET_cents".
func (f Fault) Name() string {
	if f.kind == relay.NoFault {
		return "no-fault"
	}
	const maxWords = 40
	words := strings.TrimLeft(notPlain.ReplaceAllString(f.sent.Shape, "_"), "_")
	words = strings.TrimRight(words[:min(len(words), maxWords)], "_")
	return fmt.Sprintf("%d-%s-%s", f.number, faultNames[f.kind], words)
}

// UnderFault is the [Director] of a run with one fault, or none.
type UnderFault struct {
	fault  Fault
	struck bool
	// possible has a Fault of no kind for each statement so far.
	possible []Fault
	repeats  map[string]int
}

// NewUnderFault returns the director that brings f about.
func NewUnderFault(f Fault) *UnderFault { return &UnderFault{fault: f, repeats: map[string]int{}} }

// See implements [Director].
func (*UnderFault) See([]State) error { return nil }

// Choose implements [Director].
func (*UnderFault) Choose(free []int) int { return free[0] }

// Fault implements [Director].
func (d *UnderFault) Fault(s Sent) relay.Fault {
	d.repeats[s.Shape]++
	repeat := d.repeats[s.Shape]
	d.possible = append(d.possible, Fault{sent: s, number: len(d.possible) + 1, repeat: repeat})
	if s.Shape != d.fault.sent.Shape || repeat != d.fault.repeat {
		return relay.NoFault
	}
	d.struck = true
	return d.fault.kind
}

// Faults returns all that the statements of its run could have.
func (d *UnderFault) Faults() []Fault {
	var faults []Fault
	for _, f := range d.possible {
		for _, f.kind = range []relay.Fault{relay.Conflict, relay.LoseBefore, relay.LoseAfter} {
			if f.kind != relay.Conflict || f.sent.CanConflict {
				faults = append(faults, f)
			}
		}
	}
	return faults
}

// Missed returns an error if the run is over, and its fault has not happened.
func (d *UnderFault) Missed() error {
	if d.struck || d.fault.kind == relay.NoFault {
		return nil
	}
	return fmt.Errorf("the function sends other statements than in the run with no fault, so this fault never happened; "+
		"look for random values, the time, or state that outlives the body\n    not sent: %s", compare.OneLine(d.fault.sent.SQL))
}
