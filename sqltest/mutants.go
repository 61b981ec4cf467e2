package sqltest

import (
	"encoding/json"
	"flag"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutator"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// mutantRequest is what "sqltest mutate" asks of this binary. It is nil in an ordinary run.
var mutantRequest = sync.OnceValues(func() (trial.Request, error) { return trial.Read(flag.Args()) })

// noticed has, by ID, the status of the mutants that some source's cases have noticed. No other need try.
var noticed sync.Map

// tryMutants returns at once in an ordinary run. Otherwise it stands in for
// a source's tests, with a subtest for each mutant, and ends t.
func tryMutants(t *testing.T, path string, file *plan.File, settings executor.Settings) {
	request, err := mutantRequest()
	if err != nil {
		fatalf(t, "%s:1: error: cannot read the mutants: %v", path, err)
	}
	if request == nil {
		return
	}
	if name := file.Databases[0].Engine; !plan.CanMutate(name) {
		fatalf(t, "%s:1: error: mutants cannot run on %s", path, name)
	}
	m := mutator.New(packageDir, file, settings)
	t.Cleanup(func() { report(t, m.Close()) })
	// Parallel subtests start only when their parent's function returns, which t's never does.
	t.Run("mutants", func(t *testing.T) {
		queue := queueMutants(t, m, file, request[path])
		// A subtest for each mutant would leave the collector as many waiting goroutines to scan.
		workers, _ := strconv.Atoi(testFlag("parallel")) // Package testing has checked it.
		for worker := range min(max(workers, 1), len(queue)) {
			t.Run(strconv.Itoa(worker), func(t *testing.T) {
				t.Parallel()
				for next := range queue {
					answer, _ := json.Marshal(trial.Answer{ID: next.ID, Status: tryMutant(t, m, next)}) // It has a number and a string.
					attr(t, trial.Attribute, string(answer))
				}
			})
		}
	})
	t.SkipNow()
}

// A queuedMutant is one with the cases that are to try it.
type queuedMutant struct {
	trial.Mutant
	query *plan.Query
	cases []*plan.Node
	// needless returns the keys of the query's mutants that cannot matter.
	needless func() []string
}

// queueMutants returns a closed channel that holds them all. It ends t if a query or a case is not in the plan.
func queueMutants(t *testing.T, m *mutator.Mutator, file *plan.File, trials []*trial.Trial) chan queuedMutant {
	queries := map[string]*plan.Query{}
	for step := range file.Root.Steps() {
		if step.Query != nil {
			queries[queryAttr(step.Query)] = step.Query
		}
	}
	cases := map[string]*plan.Node{}
	for n := range file.Root.Cases() {
		cases[n.TestName("")] = n
	}
	total := 0
	for _, asked := range trials {
		total += len(asked.Mutants)
	}
	queue := make(chan queuedMutant, total)
	defer close(queue)
	for _, asked := range trials {
		query := queries[asked.Query]
		var own []*plan.Node
		for _, name := range asked.Cases {
			own = append(own, cases[name])
		}
		if query == nil || query.SQL != asked.SQL || slices.Contains(own, nil) {
			fatalf(t, "%s: error: the query %s or its tests were edited meanwhile", file.Root.Pos, asked.Query)
		}
		needless := sync.OnceValue(func() []string { return m.Needless(query) })
		for _, mutant := range asked.Mutants {
			queue <- queuedMutant{mutant, query, own, needless}
		}
	}
	return queue
}

func tryMutant(t *testing.T, m *mutator.Mutator, mutant queuedMutant) trial.Status {
	if status, ok := noticed.Load(mutant.ID); ok {
		return status.(trial.Status)
	}
	status, err := m.Try(t.Context(), mutant.query, mutant.Edits, mutant.cases)
	if err != nil {
		fatalf(t, "%v", err)
	}
	if status.Noticed() {
		noticed.Store(mutant.ID, status)
	}
	if status == trial.Survived && slices.Contains(mutant.needless(), mutant.Key) {
		return trial.Needless
	}
	return status
}
