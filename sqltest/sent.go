package sqltest

import (
	"os"
	"sync"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/sentsql"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// rounds is set if "sqltest mutate" has started this binary to try mutants on its Go tests.
var rounds = sentsql.ServeRounds(os.Args, os.Stdin, os.Stdout)

// sentLog is set if "sqltest cover" or "sqltest mutate" asks what the Go tests send.
var sentLog = sync.OnceValues(func() (*sentsql.Log, error) {
	if folder := os.Getenv(trial.SentVariable); folder != "" {
		return sentsql.NewLog(folder, packageDir)
	}
	return nil, nil
})

// followStatements lets coverage and mutants see what is sent to a database, if anybody asks. t is nil
// for the database of TestMain. end must be called before the lease's.
func followStatements(t testing.TB, lease *executor.Lease, set *handles.Set) (end func() error) {
	nothing := func() error { return nil }
	log, err := sentLog()
	if err != nil {
		return func() error { return err }
	}
	counts := t != nil && readByProgram()
	if rounds == nil && log == nil && !counts || set.Relay() == nil {
		return nothing
	}
	d := sentsql.Database{Engine: set.Options().Engine, Lease: lease, Relay: set.Relay(), Bypassed: set.Bypassed}
	if t != nil {
		d.Test = t.Name()
	}
	switch {
	case rounds != nil:
		leave := rounds.Join(d, rootOfTest(t))
		return func() error {
			leave()
			return nil
		}
	case log != nil:
		return log.Watch(d)
	}
	counted := sentsql.Count(d, maxAttr)
	return func() error {
		for _, value := range counted() {
			attr(t, trial.SentAttribute, value)
		}
		return nil
	}
}

// followTest is followStatements until t ends.
func followTest(t testing.TB, lease *executor.Lease, set *handles.Set) {
	end := followStatements(t, lease, set)
	t.Cleanup(func() {
		if err := end(); err != nil {
			failf(t, "error: cannot write down the test's statements for %s: %v", trial.SentVariable, err)
		}
	})
}
