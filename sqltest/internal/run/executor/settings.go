package executor

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/storedplan"
)

// Settings are the SQLTEST_ variables that are not an engine's own.
type Settings struct {
	Timeout                        time.Duration
	Fresh, Keep, Update, Integrity bool
	// Strict fails a case that checks less than it seems to.
	Strict bool
	// Mutating is set while mutants run.
	Mutating bool
	// Verbose notes the SQL and the rows of steps that pass.
	Verbose bool
	// StoredPlans is what to do with a plan that differs, as a constant of package storedplan.
	StoredPlans string
	SampleDir   string
	// Deadline is when go test will end the process, or zero.
	Deadline time.Time
}

// ReadSettings reads the environment. It must be called inside a test, so that the test cache sees it.
func ReadSettings() (Settings, error) {
	var errs []error
	flag := func(name string) bool {
		text := os.Getenv(name)
		on, err := strconv.ParseBool(text)
		if err != nil && text != "" {
			errs = append(errs, fmt.Errorf("%s must be 1 or 0, not %q", name, text))
		}
		return on
	}
	s := Settings{
		Timeout:     30 * time.Second,
		Fresh:       flag("SQLTEST_FRESH"),
		Keep:        flag("SQLTEST_KEEP"),
		Update:      flag("SQLTEST_UPDATE"),
		Integrity:   flag("SQLTEST_INTEGRITY"),
		Verbose:     flag("SQLTEST_VERBOSE"),
		StoredPlans: os.Getenv("SQLTEST_SNAPSHOTS"),
		SampleDir:   os.Getenv("SQLTEST_SAMPLE_DIR"),
	}
	// A database that is rolled back or used again cannot be kept.
	s.Fresh = s.Fresh || s.Keep
	if text := os.Getenv("SQLTEST_TIMEOUT"); text != "" {
		var err error
		s.Timeout, err = time.ParseDuration(text)
		if err != nil || s.Timeout <= 0 {
			errs = append(errs, fmt.Errorf("SQLTEST_TIMEOUT must be a positive time with its unit, such as 30s, not %q", text))
		}
	}
	switch ci := os.Getenv("CI"); {
	case !slices.Contains([]string{"", "auto", "new", "always", "no"}, s.StoredPlans):
		errs = append(errs, fmt.Errorf("SQLTEST_SNAPSHOTS must be auto, new, always or no, not %q", s.StoredPlans))
	case s.StoredPlans != "" && s.StoredPlans != "auto":
	case s.Update:
		s.StoredPlans = storedplan.WriteAlways
	case ci == "" || ci == "0" || ci == "false":
		s.StoredPlans = storedplan.WriteNew
	default:
		s.StoredPlans = storedplan.WriteNothing
	}
	return s, errors.Join(errs...)
}
