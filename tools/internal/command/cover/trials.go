package cover

import (
	"cmp"
	"context"
	"encoding/json"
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

// trials is one run of mutate. Each package is built once. For its sources, the binary is started twice: for
// the unchanged cases, which also tell which of them run which query, and for all their mutants.
// What those leave alive then goes to the Go tests.
type trials struct {
	*mutateOptions
	coverage *coverage
	subjects []*subject
	tmp      string

	binaries []*binary
	goTests  []*goTrials
	// unchanged has the results of the cases.
	unchanged *results.Summary
	// mutants are by ID.
	mutants  []*mutant
	progress *progress
}

type binary struct {
	*suite.Built
	asked trial.Request
}

const unchangedFail = "the unchanged tests fail, so no mutant was tried"

// leaveNothing keeps tests from writing or keeping anything, whatever the user's shell says.
var leaveNothing = []string{"SQLTEST_UPDATE=", "SQLTEST_KEEP=", "SQLTEST_SNAPSHOTS=no"}

func (t *trials) run(ctx context.Context) error {
	// Without Go tests to learn from, a wrong comment can be reported before anything is built.
	steps := []func(context.Context) error{t.makeSubjects, t.build, t.runUnchanged}
	if t.coverage.withHandles() != nil {
		steps = []func(context.Context) error{t.build, t.runUnchanged, t.learn, t.makeSubjects}
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}

	t.assign()
	t.notef("trying %s", cli.Plural(t.progress.total, "mutant"))
	for _, b := range t.binaries {
		if err := t.try(ctx, b); err != nil {
			return err
		}
	}
	for _, g := range t.goTests {
		if err := g.try(ctx); err != nil {
			return err
		}
	}
	for _, s := range t.subjects {
		s.mutants = slices.DeleteFunc(s.mutants, func(m *mutant) bool { return m.status == trial.Needless })
	}
	return nil
}

func (t *trials) runUnchanged(ctx context.Context) error {
	var unchanged results.Run
	for _, b := range t.binaries {
		if err := t.start(ctx, b, slices.Collect(maps.Values(b.Tests)), &unchanged, nil); err != nil {
			return err
		}
	}
	unchanged.End()
	t.unchanged = unchanged.Summary()
	if len(t.binaries) == 0 {
		return nil
	}
	if !t.unchanged.OK() {
		return t.giveUp(t.unchanged, unchangedFail)
	}
	t.coverage.add(t.unchanged)
	if t.coverage.stale != "" {
		return fmt.Errorf("the query %s was edited meanwhile", t.coverage.stale)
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

// build builds each package that has Go tests, or sources that mutants can run on, with only those of its sources.
func (t *trials) build(ctx context.Context) error {
	flags := t.buildFlags()
	if t.coverage.withHandles() != nil {
		// A stack must name the files that sent a statement.
		flags = append(slices.Clip(flags), "-trimpath=false")
	}
	for _, asked := range t.coverage.packagesToTest() {
		p, path := *asked, asked.ImportPath
		p.Sources = slices.DeleteFunc(slices.Clone(p.Sources), func(s *discover.Source) bool { return !plan.CanMutate(t.coverage.engines[s]) })
		p.Whole = t.coverage.hasGoTests(asked)
		if len(p.Sources) == 0 && !p.Whole {
			continue
		}
		t.notef("building %s", path)
		built, err := suite.Build(ctx, &p, flags, t.tmp, t.stderr)
		if err != nil {
			return cmp.Or(ctx.Err(), err)
		}
		if built != nil && len(built.Tests) > 0 {
			t.binaries = append(t.binaries, &binary{built, trial.Request{}})
		}
		if p.Whole {
			t.goTests = append(t.goTests, t.newGoTrials(t.coverage.goPackages[path], built))
		}
	}
	return nil
}

// start runs some of a binary's generated functions into a run. If each is not nil, it is told of every event.
func (t *trials) start(ctx context.Context, b *binary, functions []string, into *results.Run, each func(results.Event), args ...string) error {
	bin := b.Binary
	bin.Env = slices.Concat(bin.Env, leaveNothing)
	for _, pattern := range gotest.Patterns(functions, nil) {
		bin.Flags = append([]string{"-test.run=" + pattern}, args...)
		if err := t.runBinary(ctx, bin, into, each); err != nil {
			return err
		}
	}
	return nil
}

func (t *trials) runBinary(ctx context.Context, bin gotest.Binary, into *results.Run, each func(results.Event)) error {
	if t.jobs > 0 {
		bin.Flags = append([]string{"-test.parallel=" + strconv.Itoa(t.jobs)}, bin.Flags...)
	}
	before, ended := into.Counts().Red(), false
	// Each case has its own time limit.
	exit, err := bin.Run(ctx, time.Time{}, func(line []byte) {
		e, _ := into.Line(line)
		ended = ended || e.Test == "" && e.Ends()
		if each != nil {
			each(e)
		}
	})
	// The converter does not see the exit status, with which go test would blame the package.
	switch {
	case err != nil || exit == nil:
	case !ended:
		// This brings out what a crash has printed.
		event, _ := json.Marshal(results.Event{Action: "fail", Package: bin.Package}) // It has only strings.
		into.Line(event)
	case into.Counts().Red() == before:
		into.Line(fmt.Appendf(nil, "FAIL\t%s [%v]\n", bin.Package, exit))
	}
	return err
}

// assign gives each source, and each package's Go tests, the mutants of what they ran.
func (t *trials) assign() {
	byQuery := map[*query]*subject{}
	for _, s := range t.subjects {
		byQuery[s.query] = s
	}
	for _, b := range t.binaries {
		paths := map[string]string{}
		for path, function := range b.Tests {
			paths[function] = path
		}
		known := map[[2]string]*trial.Trial{}
		for _, r := range t.unchanged.Results {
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
	for _, g := range t.goTests {
		g.assign()
	}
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
		asked.Mutants = append(asked.Mutants, trial.Mutant{ID: m.id, Key: m.Key, Edits: m.Edits})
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

// record takes one source's answer.
func (t *trials) record(text string) bool {
	var answer trial.Answer
	if json.Unmarshal([]byte(text), &answer) != nil || answer.ID < 0 || answer.ID >= len(t.mutants) {
		return false
	}
	t.settle(t.mutants[answer.ID], answer.Status)
	return true
}

// settle takes what a source or a package's Go tests made of a mutant. The first to notice
// it decides. Otherwise it is needless if it is so for any, and invalid only if it is so for all.
func (t *trials) settle(m *mutant, now trial.Status) {
	if m.status.Noticed() {
		return
	}
	if m.status == "" || now.Noticed() || now != trial.Invalid && m.status != trial.Needless {
		m.status = now
	}
	m.waiting--
	if m.waiting == 0 || now.Noticed() {
		t.progress.add(m.status)
	}
}
