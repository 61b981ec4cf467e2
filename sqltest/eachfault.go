package sqltest

import (
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/lockstep"
)

// EachFault runs body as a subtest, first with no fault, and then once for each way in which each
// statement of the function that it gives to [Database.Faulty] can go wrong. Each gets a database of its own.
//
// The statement fails as in a serialization failure or a deadlock; or the connection is lost before
// it; or is lost after it has taken effect. The subtests run in turn, so body must not call t.Parallel.
func EachFault(t *testing.T, config Config, body func(t *testing.T, d *Database)) {
	s := series{t: t, pos: caller(), config: config, body: body, method: faulty}
	var none lockstep.Fault
	first := lockstep.NewUnderFault(none)
	switch s.run(none.Name(), first) {
	case failed, skipped:
		return
	case filtered:
		// -run has left it out, but only that run can tell which faults there are.
		s.runIn(t, first)
	case passed:
	}
	for _, fault := range first.Faults() {
		s.run(fault.Name(), lockstep.NewUnderFault(fault))
	}
}

// Faulty runs the function, on a goroutine, with the fault of this subtest of [EachFault], and returns when it has.
//
// own is the same database with handles of its own. Only what goes through those is made to fail.
func (d *Database) Faulty(function func(own *Database)) {
	d.steer(faulty, []func(*Database){function})
}
