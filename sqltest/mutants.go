package sqltest

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strconv"
	"sync"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutation"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// A trial is what "sqltest mutate" asks of one source for one query.
type trial struct {
	// Query is "NAME PATH:LINE", and SQL the text that the edits are for.
	Query, SQL string
	Cases      []string
	Mutants    []struct {
		ID    int
		Edits []mutation.Edit
	}
}

// mutating reports whether "sqltest mutate" started this binary, as "BINARY sqltest-mutate FILE".
// A variable could be left in a shell, or be inherited, and would then reach an ordinary go test.
func mutating() bool { return flag.NArg() == 2 && flag.Arg(0) == "sqltest-mutate" }

// readTrials returns them by source.
var readTrials = sync.OnceValues(func() (map[string][]trial, error) {
	text, err := os.ReadFile(flag.Arg(1))
	if err != nil {
		return nil, err
	}
	var trials map[string][]trial
	err = json.Unmarshal(text, &trials)
	return trials, err
})

// noticed has, by ID, the status of the mutants that some source's cases have noticed. No other need try.
var noticed sync.Map

// tryMutants stands in for a source's tests, and ends t. Each mutant is a subtest with the attribute "mutant".
func tryMutants(t *testing.T, path string, file *plan.File, settings executor.Settings) {
	trials, err := readTrials()
	if err != nil {
		fatalf(t, "%s:1: error: cannot read the mutants: %v", path, err)
	}
	if name := file.Databases[0].Engine; !plan.CanMutate(name) {
		fatalf(t, "%s:1: error: mutants cannot run on %s", path, name)
	}
	mutator := executor.NewMutator(packageDir, file, settings)
	t.Cleanup(func() { report(t, mutator.Close()) })
	// Parallel subtests start only when their parent's function returns, which t's never does.
	t.Run("mutants", func(t *testing.T) { startMutants(t, mutator, file, trials[path]) })
	t.SkipNow()
}

func startMutants(t *testing.T, mutator *executor.Mutator, file *plan.File, trials []trial) {
	for _, trial := range trials {
		query, cases := trial.resolve(file)
		if query == nil {
			fatalf(t, "%s: error: the query %s or its tests were edited meanwhile", file.Root.Pos, trial.Query)
		}
		for _, mutant := range trial.Mutants {
			t.Run(strconv.Itoa(mutant.ID), func(t *testing.T) {
				t.Parallel()
				status, known := noticed.Load(mutant.ID)
				if !known {
					status = tryMutant(t, mutator, query, mutant.Edits, cases)
				}
				if status == executor.Killed || status == executor.TimedOut {
					noticed.Store(mutant.ID, status)
				}
				attr(t, "mutant", fmt.Sprint(mutant.ID, " ", status))
			})
		}
	}
}

func tryMutant(t *testing.T, mutator *executor.Mutator, query *plan.Query, edits []mutation.Edit, cases []*plan.Node) string {
	status, err := mutator.Try(t.Context(), query, edits, cases)
	if err != nil {
		fatalf(t, "%v", err)
	}
	return status
}

// resolve finds the trial's query and cases in the plan. It returns nil if one of them has changed.
func (t trial) resolve(file *plan.File) (query *plan.Query, cases []*plan.Node) {
	for step := range file.Root.Steps() {
		if q := step.Query; q != nil && q.SQL == t.SQL && q.Name+" "+q.Pos.String() == t.Query {
			query = q
			break
		}
	}
	for _, name := range t.Cases {
		n := file.Root.Find(name)
		if n == nil || n.Case == nil {
			return nil, nil
		}
		cases = append(cases, n)
	}
	return query, cases
}
