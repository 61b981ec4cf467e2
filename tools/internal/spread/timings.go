package spread

import (
	"errors"

	"github.com/go-sqltest/sqltest/tools/internal/journal"
	"github.com/go-sqltest/sqltest/tools/internal/spread/checkout"
)

// readTimings returns none, and no error, if nothing has been recorded.
func readTimings(path string) (checkout.Timings, error) {
	j, err := journal.Open(path)
	if errors.Is(err, journal.ErrNoRuns) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer j.Close()
	durations, err := j.FunctionDurations()
	timings := make(checkout.Timings, len(durations))
	for test, d := range durations {
		timings[checkout.Function(test)] = d
	}
	return timings, err
}
