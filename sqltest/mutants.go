package sqltest

import (
	"flag"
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
		for _, asked := range request[path] {
			startTrial(t, m, file, asked)
		}
	})
	t.SkipNow()
}

func startTrial(t *testing.T, m *mutator.Mutator, file *plan.File, asked *trial.Trial) {
	query, cases := resolve(asked, file)
	if query == nil {
		fatalf(t, "%s: error: the query %s or its tests were edited meanwhile", file.Root.Pos, asked.Query)
	}
	for _, mutant := range asked.Mutants {
		t.Run(strconv.Itoa(mutant.ID), func(t *testing.T) {
			t.Parallel()
			attr(t, trial.Attribute, trial.Answer{ID: mutant.ID, Status: tryMutant(t, m, query, mutant, cases)}.String())
		})
	}
}

func tryMutant(t *testing.T, m *mutator.Mutator, query *plan.Query, mutant trial.Mutant, cases []*plan.Node) trial.Status {
	if status, ok := noticed.Load(mutant.ID); ok {
		return status.(trial.Status)
	}
	status, err := m.Try(t.Context(), query, mutant.Edits, cases)
	if err != nil {
		fatalf(t, "%v", err)
	}
	if status.Noticed() {
		noticed.Store(mutant.ID, status)
	}
	return status
}

// resolve finds a trial's query and cases in the plan. It returns nil if one of them has changed.
func resolve(t *trial.Trial, file *plan.File) (query *plan.Query, cases []*plan.Node) {
	for step := range file.Root.Steps() {
		if q := step.Query; q != nil && q.SQL == t.SQL && queryAttr(q) == t.Query {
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
