package spread

import (
	"errors"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/spread/checkout"
	"github.com/go-sqltest/sqltest/tools/internal/spread/unit"
)

// leastTime stands for a case that go test rounded down to zero.
const leastTime = time.Millisecond

func readTimings(path string) (checkout.Timings, error) {
	j, err := journal.Open(path)
	if errors.Is(err, journal.ErrNoRuns) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer j.Close()
	durations, err := j.Durations()
	if err != nil {
		return nil, err
	}
	return sumByFunction(durations), nil
}

// sumByFunction takes a function's own time or that of its innermost subtests, whichever is
// longer: a parent's time includes the subtests that ran in order, and leaves out the parallel ones.
func sumByFunction(durations map[journal.Test]time.Duration) checkout.Timings {
	parents := map[journal.Test]bool{}
	for test := range durations {
		for parent := range unit.Ancestors(test.Name) {
			parents[journal.Test{Package: test.Package, Name: parent}] = true
		}
	}
	timings := checkout.Timings{}
	for test, d := range durations {
		if !parents[test] {
			function, _, _ := strings.Cut(test.Name, "/")
			timings[checkout.Function{Package: test.Package, Name: function}] += max(d, leastTime)
		}
	}
	for f, d := range timings {
		timings[f] = max(d, durations[journal.Test(f)])
	}
	return timings
}
