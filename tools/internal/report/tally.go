package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/tools/internal/crash"
)

// An event is one line of test2json.
type event struct {
	Time        time.Time `json:",omitzero"`
	Action      string
	Package     string  `json:",omitempty"`
	Test        string  `json:",omitempty"`
	Elapsed     float64 `json:",omitempty"`
	Output      string  `json:",omitempty"`
	ImportPath  string  `json:",omitempty"`
	FailedBuild string  `json:",omitempty"`
	Key         string  `json:",omitempty"`
	Value       string  `json:",omitempty"`
}

func (e event) ends() bool { return e.Action == "pass" || e.Action == "fail" || e.Action == "skip" }

// A tally derives results from events. It keeps no output of tests that passed.
type tally struct {
	packages    map[string]*pkg
	builds      map[string]*build
	first, last time.Time
	// changed is told of each result as it becomes known or changes.
	changed func(Result)
	// announced, if set, is told of a case's result before the event that confirms it.
	announced func(Result)
}

type build struct {
	output           strings.Builder
	failed, reported bool
}

type pkg struct {
	name    string
	records map[string]*record
	// run is the run in progress, if any.
	run *pkgRun
}

// A record is a test's result over all runs of its package.
type record struct {
	outcome  Outcome
	elapsed  time.Duration
	source   string
	output   string
	failures int
}

// A pkgRun is one run of a package's test binary.
type pkgRun struct {
	running map[string]*attempt
	output  strings.Builder
	// failed has the tests that failed, and whether they passed afterwards.
	failed map[string]bool
	// first has the tests that no earlier run gave a result.
	first []string
	// crash is what the process printed from a panic on.
	crash strings.Builder
}

type attempt struct {
	output []byte
	source string
	// verdict is the action that the test's last line announced. test2json holds the
	// event back until another line comes, which never happens beside a test that hangs.
	verdict                   string
	paused, parent, subFailed bool
}

func newTally(changed func(Result)) *tally {
	return &tally{packages: map[string]*pkg{}, builds: map[string]*build{}, changed: changed}
}

func (t *tally) add(e event) {
	if !e.Time.IsZero() {
		if t.first.IsZero() || e.Time.Before(t.first) {
			t.first = e.Time
		}
		if e.Time.After(t.last) {
			t.last = e.Time
		}
	}
	if e.Action == "build-output" || e.Action == "build-fail" {
		b := t.builds[e.ImportPath]
		if b == nil || b.failed && e.Action == "build-output" {
			b = &build{}
			t.builds[e.ImportPath] = b
		}
		b.output.WriteString(e.Output)
		b.failed = e.Action == "build-fail"
		return
	}

	p := t.pkg(e.Package)
	if p.run != nil && e.Action == "start" {
		t.endRun(p, event{Action: "fail"})
	}
	if p.run == nil {
		p.run = &pkgRun{running: map[string]*attempt{}, failed: map[string]bool{}}
	}
	if e.Action == "output" && (p.run.crash.Len() > 0 || crash.Starts(e.Output)) {
		p.run.crash.WriteString(e.Output)
	}
	switch {
	case e.Test != "":
		t.addToTest(p, e)
	case e.Output == "testing: warning: no tests to run\n":
		// What passed were parents, none of whose subtests was selected.
		for _, name := range p.run.first {
			if rec := p.records[name]; rec != nil && rec.outcome == Passed {
				delete(p.records, name)
			}
		}
	case e.Action == "output":
		p.run.output.WriteString(e.Output)
	case e.ends():
		t.endRun(p, e)
	}
}

func (t *tally) pkg(name string) *pkg {
	p := t.packages[name]
	if p == nil {
		p = &pkg{name: name, records: map[string]*record{}}
		t.packages[name] = p
	}
	return p
}

func (t *tally) addToTest(p *pkg, e event) {
	a := p.run.running[e.Test]
	if a == nil {
		// A goroutine that outlives its test prints under the test's name.
		if e.Action == "output" {
			p.run.output.WriteString(e.Output)
		}
		if e.Action != "run" && !e.ends() {
			return
		}
		a = &attempt{}
		p.run.running[e.Test] = a
		if parent := p.run.parentOf(e.Test); parent != nil {
			parent.parent = true
		}
	}
	switch e.Action {
	case "output":
		if !isFraming(e.Output) {
			a.output = append(a.output, e.Output...)
		} else if a.verdict = announcement(e.Output, e.Test); a.verdict != "" && !a.parent && t.announced != nil {
			output := tidy(string(a.output))
			outcome := map[string]Outcome{"pass": Passed, "skip": Skipped, "fail": classify(output)}[a.verdict]
			t.announced(Result{Package: p.name, Test: e.Test, Outcome: outcome, Output: output})
		}
	case "attr":
		if e.Key == "source" {
			a.source = e.Value
		}
	case "pause", "cont":
		a.paused = e.Action == "pause"
	case "pass", "fail", "skip":
		delete(p.run.running, e.Test)
		t.endTest(p, a, e)
	}
}

// parentOf looks at every prefix, since a subtest's own name may hold slashes.
func (r *pkgRun) parentOf(name string) *attempt {
	for {
		i := strings.LastIndexByte(name, '/')
		if i < 0 {
			return nil
		}
		name = name[:i]
		if a := r.running[name]; a != nil {
			return a
		}
	}
}

func (t *tally) endTest(p *pkg, a *attempt, e event) {
	rec := p.records[e.Test]
	if e.Action == "fail" {
		if parent := p.run.parentOf(e.Test); parent != nil {
			parent.subFailed = true
		}
		if a.subFailed && !positioned.Match(a.output) {
			// The parent only passes the failure on, but what it said may explain it.
			p.run.explain(p, e.Test, string(a.output))
			return
		}
	} else if a.parent && (rec == nil || rec.failures == 0) {
		// A run that selected none of its subtests made it look like a case.
		delete(p.records, e.Test)
		return
	}

	if rec == nil {
		rec = &record{outcome: Skipped}
		p.records[e.Test], p.run.first = rec, append(p.run.first, e.Test)
	}
	rec.elapsed, rec.source = time.Duration(e.Elapsed*float64(time.Second)), cmp.Or(a.source, rec.source)
	_, failedNow := p.run.failed[e.Test]
	switch {
	case e.Action == "fail":
		rec.output = tidy(string(a.output))
		rec.outcome = classify(rec.output)
		rec.failures++
		p.run.failed[e.Test] = false
	case e.Action == "skip":
		if rec.failures == 0 && rec.outcome != Passed {
			rec.outcome, rec.output = Skipped, tidy(string(a.output))
		}
	case failedNow:
		p.run.failed[e.Test] = true
	case rec.failures > 0:
		rec.outcome = Flaky
	default:
		rec.outcome, rec.output = Passed, ""
	}
	t.changed(p.result(e.Test))
}

// explain adds a parent's output to the first failure below it.
func (r *pkgRun) explain(p *pkg, parent, output string) {
	if output = tidy(output); output == "" {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(r.failed)) {
		if strings.HasPrefix(name, parent+"/") {
			p.records[name].output += "From " + parent + ":\n" + output
			return
		}
	}
}

func (p *pkg) result(name string) Result {
	r := p.records[name]
	return Result{
		Package: p.name, Test: name, Outcome: r.outcome, Elapsed: r.elapsed,
		Source: r.source, Output: r.output, Failures: r.failures,
	}
}

func (t *tally) summary() *Summary {
	total := 0
	for _, p := range t.packages {
		total += len(p.records)
	}
	s := &Summary{Results: make([]Result, 0, total), Started: t.first, Elapsed: t.last.Sub(t.first)}
	for _, name := range slices.Sorted(maps.Keys(t.packages)) {
		p := t.packages[name]
		s.Incomplete = s.Incomplete || p.run != nil
		for _, test := range slices.Sorted(maps.Keys(p.records)) {
			s.add(p.result(test))
		}
	}
	return s
}
