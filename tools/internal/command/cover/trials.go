package cover

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
	"github.com/go-sqltest/sqltest/tools/internal/report"
	"github.com/go-sqltest/sqltest/tools/internal/results"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

// trials is one run of mutate. Each package is built once and its binary is started twice:
// for the unchanged tests, which also tell which cases run which query, and for all its mutants.
type trials struct {
	*mutateOptions
	coverage *coverage
	subjects []*subject
	tmp      string

	binaries []*binary
	// mutants are by ID.
	mutants  []*mutant
	progress *progress
}

type binary struct {
	*suite.Built
	asked trial.Request
}

func (t *trials) run(ctx context.Context) error {
	if err := t.build(ctx); err != nil {
		return err
	}
	var unchanged results.Run
	for _, b := range t.binaries {
		if err := t.start(ctx, b, slices.Collect(maps.Values(b.Tests)), &unchanged, nil); err != nil {
			return err
		}
	}
	unchanged.End()
	summary := unchanged.Summary()
	if len(t.binaries) > 0 && !summary.OK() {
		return t.giveUp(summary, "the unchanged tests fail, so no mutant was tried")
	}
	t.coverage.add(summary)
	if t.coverage.stale != "" {
		return fmt.Errorf("the query %s was edited meanwhile", t.coverage.stale)
	}

	t.assign(summary)
	t.notef("trying %s", cli.Plural(t.progress.total, "mutant"))
	for _, b := range t.binaries {
		if err := t.try(ctx, b); err != nil {
			return err
		}
	}
	return nil
}

func (t *trials) giveUp(summary *results.Summary, why string) error {
	if err := report.Print(t.stderr, summary); err != nil {
		return err
	}
	t.notef("%s", why)
	return cli.Failed
}

// build builds each package with only those of its sources that mutants can run on.
func (t *trials) build(ctx context.Context) error {
	flags := t.goFlags
	if t.tags != "" {
		flags = append([]string{"-tags=" + t.tags}, flags...)
	}
	for _, path := range slices.Sorted(maps.Keys(t.coverage.packages)) {
		p := *t.coverage.packages[path]
		p.Sources = slices.DeleteFunc(slices.Clone(p.Sources), func(s *discover.Source) bool { return !plan.CanMutate(t.coverage.engines[s]) })
		if len(p.Sources) == 0 {
			continue
		}
		t.notef("building %s", path)
		built, err := suite.Build(ctx, &p, flags, t.tmp, t.stderr)
		if err != nil {
			return cmp.Or(ctx.Err(), err)
		}
		if built != nil {
			t.binaries = append(t.binaries, &binary{built, trial.Request{}})
		}
	}
	return nil
}

// start runs some of a binary's test functions into a run. If each is not nil, it is told of every event.
func (t *trials) start(ctx context.Context, b *binary, functions []string, into *results.Run, each func(results.Event), args ...string) error {
	bin := b.Binary
	// Each case has its own time limit. Nothing may be written or kept, whatever the user's shell says.
	bin.Env = append(slices.Clip(bin.Env), "SQLTEST_UPDATE=", "SQLTEST_KEEP=", "SQLTEST_SNAPSHOTS=no")
	for _, pattern := range gotest.Patterns(functions, nil) {
		bin.Flags = []string{"-test.run=" + pattern}
		if t.jobs > 0 {
			bin.Flags = append(bin.Flags, "-test.parallel="+strconv.Itoa(t.jobs))
		}
		bin.Flags = append(bin.Flags, args...)
		exit, err := bin.Run(ctx, time.Time{}, func(line []byte) {
			e, _ := into.Line(line)
			if each != nil {
				each(e)
			}
		})
		if err != nil {
			return err
		}
		// The converter does not see the exit status, with which go test would blame the package.
		if exit != nil && into.Counts().Red() == 0 {
			into.Line(fmt.Appendf(nil, "FAIL\t%s [%v]\n", bin.Package, exit))
		}
	}
	return nil
}

// assign gives each source the mutants of the queries that its cases ran.
func (t *trials) assign(unchanged *results.Summary) {
	byQuery := map[*query]*subject{}
	for _, s := range t.subjects {
		byQuery[s.query] = s
		t.mutants = append(t.mutants, s.mutants...)
	}
	for _, b := range t.binaries {
		paths := map[string]string{}
		for path, function := range b.Tests {
			paths[function] = path
		}
		known := map[[2]string]*trial.Trial{}
		for _, r := range unchanged.Results {
			if r.Package != b.Package || r.Outcome != results.Passed {
				continue
			}
			function, name, _ := strings.Cut(r.Test, "/")
			for _, attribute := range r.Queries {
				s := byQuery[t.coverage.find(r.Package, attribute)]
				if s == nil || len(s.mutants) == 0 {
					continue
				}
				key := [2]string{function, attribute}
				if known[key] == nil {
					known[key] = newTrial(s, attribute)
					b.asked[paths[function]] = append(b.asked[paths[function]], known[key])
				}
				known[key].Cases = append(known[key].Cases, name)
			}
		}
	}
	t.progress = newProgress(t.stderr)
	for _, m := range t.mutants {
		if m.waiting > 0 {
			t.progress.total++
		} else {
			// No test runs its query.
			m.status = trial.Survived
		}
	}
}

func newTrial(s *subject, attribute string) *trial.Trial {
	asked := &trial.Trial{Query: attribute, SQL: s.text}
	for _, m := range s.mutants {
		asked.Mutants = append(asked.Mutants, trial.Mutant{ID: m.id, Edits: m.Edits})
		m.waiting++
	}
	return asked
}

// try has a binary try those of its mutants that no other package has noticed.
func (t *trials) try(ctx context.Context, b *binary) error {
	var functions []string
	due := 0
	for path, asked := range b.asked {
		before := due
		for _, one := range asked {
			one.Mutants = slices.DeleteFunc(one.Mutants, func(m trial.Mutant) bool { return t.mutants[m.ID].status.Noticed() })
			due += len(one.Mutants)
		}
		if due > before {
			functions = append(functions, b.Tests[path])
		}
	}
	if due == 0 {
		return nil
	}
	args, err := b.asked.Write(filepath.Join(t.tmp, "trials.json"))
	if err != nil {
		return err
	}

	var tried results.Run
	answered := func(e results.Event) {
		if e.Action == "attr" && e.Key == trial.Attribute && t.record(e.Value) {
			due--
		}
	}
	err = t.start(ctx, b, functions, &tried, answered, args...)
	t.progress.clear()
	if err != nil {
		return err
	}
	tried.End()
	if summary := tried.Summary(); !summary.OK() || due != 0 {
		_ = t.giveUp(summary, "the mutants of "+b.Package+" could not all be tried")
		return cli.Unable
	}
	return nil
}

// record takes one source's answer. The first to notice a mutant decides,
// and a mutant is invalid only if it is so for every source.
func (t *trials) record(text string) bool {
	answer, ok := trial.ParseAnswer(text)
	if !ok || answer.ID >= len(t.mutants) {
		return false
	}
	m, now := t.mutants[answer.ID], answer.Status
	if m.status.Noticed() {
		return true
	}
	if m.status == "" || now != trial.Invalid {
		m.status = now
	}
	m.waiting--
	if m.waiting == 0 || now.Noticed() {
		t.progress.add(m.status)
	}
	return true
}
