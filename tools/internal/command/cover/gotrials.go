package cover

import (
	"cmp"
	"context"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
	"github.com/go-sqltest/sqltest/tools/internal/results"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

// goTrials is the part of a run of mutate that concerns one package's Go tests.
type goTrials struct {
	*trials
	pkg    *goPackage
	binary gotest.Binary
	judge  *judge
	// generated are the test functions of the package's sources.
	generated []string
	// elapsed is what each test took in the ordinary run, with its subtests.
	elapsed map[string]time.Duration
	tests   map[string]*goTest
	targets []*goTarget

	// mu guards the order of each target's tests, killers, and all of trials.
	mu sync.Mutex
	// killers has the test that noticed each mutant.
	killers map[*mutant]*goTest
}

// A goTarget is a subject as one package's Go tests send it.
type goTarget struct {
	*subject
	// round lacks what depends on the mutant and the test.
	round trial.Round
	// tests has the one that killed last in front, since it is likely to kill the next.
	tests []*goTest
}

func (t *trials) newGoTrials(p *goPackage, built *suite.Built) *goTrials {
	bin := built.Binary
	bin.Env = slices.Concat(bin.Env, leaveNothing)
	g := &goTrials{trials: t, pkg: p, binary: bin, elapsed: map[string]time.Duration{}, tests: map[string]*goTest{}, killers: map[*mutant]*goTest{}}
	// Some of the generated functions may be in the binary alone.
	g.generated, _ = testFunctions(layout.ReadFolder(p.Dir))
	g.generated = slices.AppendSeq(g.generated, maps.Values(built.Tests))
	g.judge = &judge{note: func(test *goTest, text string) {
		g.mu.Lock()
		defer g.mu.Unlock()
		t.progress.clear()
		t.notef("%s of %s %s", test.name, p.ImportPath, text)
	}}
	for range cmp.Or(t.jobs, runtime.GOMAXPROCS(0)) {
		g.judge.workers = append(g.judge.workers, &worker{binary: bin})
	}
	return g
}

// learn runs every package's Go tests once, as go test would, to see which statements each sends.
func (t *trials) learn(ctx context.Context) error {
	folder, err := os.MkdirTemp(t.tmp, "")
	if err != nil {
		return err
	}
	t.notef("running the Go tests of %s once, to learn what they send", cli.Plural(len(t.goTests), "package"))
	var run results.Run
	for _, g := range t.goTests {
		bin := g.binary
		bin.Env = append(slices.Clip(bin.Env), trial.SentVariable+"="+folder)
		bin.Flags = []string{"-test.timeout=10m"}
		if g.generated != nil {
			bin.Flags = append(bin.Flags, "-test.skip=^("+strings.Join(g.generated, "|")+")$")
		}
		if err := t.runBinary(ctx, bin, &run, g.noteTime); err != nil {
			return err
		}
	}
	run.End()
	if err := t.coverage.readSent(folder, t.stderr); err != nil {
		return err
	}
	senders := map[testKey]bool{}
	for _, s := range t.coverage.sent {
		senders[testKey{s.pkg.ImportPath, s.Test}] = true
	}
	if len(senders) > 0 {
		t.notef("%s used a database of sqltest's. Only these run again, many times and with wrong SQL: whatever else they do, they do each time",
			cli.Plural(len(senders), "Go test"))
	}
	maps.Copy(senders, t.coverage.withDatabase)
	return t.sortOutFailures(ctx, run.Summary(), senders)
}

func (g *goTrials) noteTime(e results.Event) {
	if !e.Ends() {
		return
	}
	took := time.Duration(e.Elapsed * float64(time.Second))
	g.elapsed[e.Test] += took
	// The time of a parent lacks that of its parallel subtests.
	for parent := range gotest.Ancestors(e.Test) {
		g.elapsed[parent] += took
	}
}

// sortOutFailures sets aside the tests that failed in the ordinary run and pass in another. Any other that used a database ends
// the run, since the statements that it never came to would be missing from the score.
func (t *trials) sortOutFailures(ctx context.Context, summary *results.Summary, users map[testKey]bool) error {
	if summary.Incomplete {
		return t.giveUp(summary, unchangedFail)
	}
	for _, r := range summary.Results {
		if !r.Outcome.Red() {
			continue
		}
		if r.Kind != "" || r.Outcome != results.Failed {
			return t.giveUp(summary, unchangedFail)
		}
		g := t.goTests[slices.IndexFunc(t.goTests, func(g *goTrials) bool { return g.pkg.ImportPath == r.Package })]
		var concerned []*goTest
		for user := range users {
			isRelated := strings.HasPrefix(user.name+"/", r.Test+"/") || strings.HasPrefix(r.Test, user.name+"/")
			if user.pkg == r.Package && isRelated {
				concerned = append(concerned, g.test(user.name))
			}
		}
		if concerned == nil {
			t.notef("%s of %s fails, and is left out, since it used no database of sqltest's", r.Test, r.Package)
			continue
		}
		passed, err := g.judge.passes(ctx, g.judge.workers[0], manner{pattern: patternOf(r.Test), alone: true}, confirmations)
		if err != nil {
			return err
		}
		if passed == 0 {
			return t.giveUp(summary, unchangedFail)
		}
		for _, test := range concerned {
			g.judge.setAside(test, flaky)
		}
	}
	return nil
}

func (g *goTrials) test(name string) *goTest {
	if g.tests[name] == nil {
		const slower = 10
		function, _, _ := strings.Cut(name, "/")
		allowance, err := time.ParseDuration(os.Getenv("SQLTEST_TIMEOUT"))
		if err != nil {
			allowance = 5 * time.Second
		}
		g.tests[name] = &goTest{name: name, manner: manner{pattern: patternOf(name), limit: allowance + slower*g.elapsed[function]}}
	}
	return g.tests[name]
}

// canRunAlone reports whether a statement's sender is a test function, which -run can select.
func (s *sent) canRunAlone() bool { return strings.HasPrefix(s.Test, "Test") }

// assign finds the tests of each subject.
func (g *goTrials) assign() {
	files := g.sendingFiles()
	for _, q := range g.subjects {
		own := slices.DeleteFunc(slices.Clone(q.sent), func(s *sent) bool { return s.pkg != g.pkg || !s.canRunAlone() })
		if len(own) == 0 {
			continue
		}
		tests := map[*goTest]bool{}
		for _, s := range own {
			tests[g.test(s.Test)] = true
		}
		quickest := func(a, b *goTest) int {
			return cmp.Or(cmp.Compare(g.elapsed[a.name], g.elapsed[b.name]), cmp.Compare(a.name, b.name))
		}
		g.targets = append(g.targets, &goTarget{q, files.round(q.query, own), slices.SortedFunc(maps.Keys(tests), quickest)})
		for _, m := range q.mutants {
			m.waiting++
		}
	}
}

// sendingFiles are the files through which a package's tests send statements, as its stacks name them.
type sendingFiles struct {
	helpers, generated map[string]bool
	// origins has those that send each marked statement, by its key. Some may hold a namesake with the same text.
	origins map[string]map[string]bool
}

func (g *goTrials) sendingFiles() sendingFiles {
	files := sendingFiles{map[string]bool{}, map[string]bool{}, map[string]map[string]bool{}}
	for _, s := range g.coverage.sent {
		if s.pkg != g.pkg || s.Callers == nil {
			continue
		}
		for _, call := range s.Callers {
			if f := g.coverage.goFile(call.File); f.isGenerated {
				files.generated[call.File] = true
			} else if f.isTest && !strings.HasSuffix(call.File, "_test.go") {
				files.helpers[call.File] = true
			}
		}
		if s.shape.Name != "" {
			if files.origins[s.key] == nil {
				files.origins[s.key] = map[string]bool{}
			}
			files.origins[s.key][s.Callers[0].File] = true
		}
	}
	return files
}

// round returns one that changes a query in the statements own, and nothing that an edit of the query would not reach.
func (files sendingFiles) round(q *query, own []*sent) trial.Round {
	round := trial.Round{Statements: map[string]bool{}, Spared: map[string]bool{}}
	for _, s := range own {
		round.Statements[s.key] = true
		maps.Copy(round.Spared, files.origins[s.key])
	}
	for _, s := range q.sent {
		if s.Callers != nil {
			delete(round.Spared, s.Callers[0].File)
		}
	}
	if q.sparesTests {
		round.SparesTests, round.Generated = true, files.generated
		maps.Copy(round.Spared, files.helpers)
	}
	return round
}

// try tries the mutants that nothing has noticed yet, and again those whose killer has since been set aside.
func (g *goTrials) try(ctx context.Context) error {
	defer g.progress.clear()
	defer g.judge.stop()
	due := func(m *mutant) bool { return !m.status.Noticed() }
	for {
		if err := g.tryEach(ctx, due); err != nil {
			return err
		}
		doubtful := map[*mutant]bool{}
		for m, killer := range g.killers {
			if killer.manner.setAside != "" {
				doubtful[m], m.status = true, ""
				m.waiting++
				g.progress.done--
				delete(g.killers, m)
			}
		}
		if len(doubtful) == 0 {
			return nil
		}
		due = func(m *mutant) bool { return doubtful[m] }
	}
}

func (g *goTrials) tryEach(ctx context.Context, due func(*mutant) bool) error {
	type job struct {
		*goTarget
		*mutant
	}
	var jobs []job
	for _, target := range g.targets {
		for _, m := range target.mutants {
			if due(m) {
				jobs = append(jobs, job{target, m})
			}
		}
	}
	queue := make(chan job, len(jobs))
	for _, j := range jobs {
		queue <- j
	}
	close(queue)

	errs := make([]error, len(g.judge.workers))
	var working sync.WaitGroup
	for i, w := range g.judge.workers {
		working.Go(func() {
			for j := range queue {
				if errs[i] = g.tryOne(ctx, w, j.goTarget, j.mutant); errs[i] != nil {
					return
				}
			}
		})
	}
	working.Wait()
	return cmp.Or(errs...)
}

// tryOne runs a mutant's tests until one notices it. It is invalid only if no test gets
// it past the server, since one may have broken the schema on purpose.
func (g *goTrials) tryOne(ctx context.Context, w *worker, target *goTarget, m *mutant) error {
	g.mu.Lock()
	tests := target.tests
	g.mu.Unlock()
	round := target.round
	round.Mutant = m.Key
	heard := map[trial.Status]bool{}
	for i, test := range tests {
		status, err := g.judge.try(ctx, w, test, round)
		if err != nil {
			return err
		}
		if status.Noticed() {
			g.mu.Lock()
			defer g.mu.Unlock()
			g.killers[m], target.tests = test, slices.Concat(tests[i:i+1], tests[:i], tests[i+1:])
			g.settle(m, status)
			return nil
		}
		heard[status] = true
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	if heard[trial.Invalid] && !heard[trial.Survived] {
		g.settle(m, trial.Invalid)
	} else {
		g.settle(m, trial.Survived)
	}
	return nil
}
