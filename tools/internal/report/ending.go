package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/crash"
)

// endRun closes a run of a package, and blames the package for a failure that its tests do not account for.
func (t *tally) endRun(p *pkg, e event) {
	run := p.run
	defer func() { p.run = nil }()
	if e.Action != "fail" {
		// Benchmarks start and never end, so what is still running means nothing here.
		for name, passedLater := range run.failed {
			if passedLater {
				p.records[name].outcome = Flaky
				t.changed(p.result(name))
			}
		}
		return
	}

	var why strings.Builder
	if b := t.builds[e.FailedBuild]; b != nil {
		b.reported = true
		why.WriteString(b.output.String())
	}
	if len(run.failed) > 0 && len(run.running) == 0 && run.crash.Len() == 0 {
		return
	}
	trace := run.crash.String()
	for _, name := range slices.Sorted(maps.Keys(run.running)) {
		if a := run.running[name]; !a.parent && !a.paused {
			why.WriteString(name + " was running\n" + crash.Before(string(a.output)))
		}
	}
	for name := range run.failed {
		p.records[name].output = crash.Before(p.records[name].output)
	}
	if trace == "" {
		why.WriteString(run.output.String())
	} else {
		why.WriteString(crash.Before(run.output.String()) + trace)
	}
	t.abandon(p, run)
	t.breakPackage(p, why.String())
}

// abandon marks the cases that a run left without a result.
func (t *tally) abandon(p *pkg, run *pkgRun) {
	for name, a := range run.running {
		if a.verdict != "" {
			t.endTest(p, a, event{Action: a.verdict, Test: name})
		} else if !a.parent && p.records[name] == nil {
			p.records[name] = &record{outcome: Unfinished, source: a.source}
			t.changed(p.result(name))
		}
	}
}

func (t *tally) breakPackage(p *pkg, output string) {
	output = cmp.Or(tidy(output), "the package failed, and no test did\n")
	rec := p.records[""]
	if rec == nil {
		rec = &record{outcome: Errored}
		p.records[""] = rec
	}
	rec.failures++
	if !strings.Contains(rec.output, output) {
		rec.output += output
	}
	t.changed(p.result(""))
}

// end accounts for what the stream left open, and reports whether a package was.
func (t *tally) end() (incomplete bool) {
	for path, b := range t.builds {
		if b.failed && !b.reported {
			name, _, _ := strings.Cut(path, " ")
			t.breakPackage(t.pkg(name), b.output.String())
		}
	}
	for _, p := range t.packages {
		if p.run != nil {
			incomplete = true
			t.abandon(p, p.run)
		}
	}
	return incomplete || len(t.packages) == 0
}
