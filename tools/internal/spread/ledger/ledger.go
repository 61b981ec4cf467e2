// Package ledger accounts for every test of a build, and turns the workers'
// results into the test2json stream that one machine would have given.
//
// A file is shown once all its slices have a result, with their parents merged.
// Retries follow as further runs of the package, as they do in "sqltest run".
// The stream depends only on the order of the results, so it can be resumed.
package ledger

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/queue"
	"github.com/go-sqltest/sqltest/tools/internal/spread/unit"
)

// A Ledger is the state of one build.
type Ledger struct {
	// Tests have been queued so far, and Done of them have their final result.
	Tests, Done int
	// Red is set once a final result holds a failure.
	Red bool
	// Problems are results that cannot be accounted for. Any one makes the build red.
	Problems []string

	entries  map[string]*entry
	packages []*pkg
	byPath   map[string]*pkg
	swept    bool
	out      stream
}

type pkg struct {
	path   string
	files  []*file
	byName map[string]*file
	// open counts the units without a final result.
	open int
	// run is the run of the package that the stream is in, if any.
	run *run
}

type file struct {
	pkg    *pkg
	slices []*entry
	// waiting counts the slices without a first result.
	waiting int
	shown   bool
}

type entry struct {
	file *file
	// unit has only the tests that still lack their final result.
	unit     unit.Unit
	attempts []attempt
	done     bool
}

type attempt struct {
	unit.Result
	worker string
	final  bool
}

// New returns an empty ledger.
func New() *Ledger { return &Ledger{entries: map[string]*entry{}, byPath: map[string]*pkg{}} }

// Add takes an entry of the queue.
func (l *Ledger) Add(id string, body []byte) {
	u, err := unit.Decode(body)
	if err != nil {
		l.problem("%v", err)
		return
	}
	p := l.byPath[u.Package]
	if p == nil {
		p = &pkg{path: u.Package, byName: map[string]*file{}}
		l.byPath[p.path], l.packages = p, append(l.packages, p)
	}
	f := p.byName[u.File]
	if f == nil {
		f = &file{pkg: p, waiting: u.Slices}
		p.byName[u.File], p.files = f, append(p.files, f)
	}
	if u.Slice != len(f.slices) {
		l.problem("%s was queued twice, or out of turn", u)
		return
	}
	l.entries[id] = &entry{file: f, unit: u}
	f.slices = append(f.slices, l.entries[id])
	p.open++
	l.Tests += len(u.Tests)
}

// Record takes a result. It returns the lines that can now be shown, and a
// remark for whoever is watching if the result is a fault or will be retried.
func (l *Ledger) Record(r queue.Result) (lines [][]byte, remark string) {
	e := l.entries[r.Entry]
	switch {
	case e == nil:
		l.problem("%s gave a result for %s, which is no unit", r.Worker, r.Entry)
		return nil, ""
	case e.done:
		l.problem("%s has a second final result, from %s", e.unit, r.Worker)
		return nil, ""
	}
	a := l.check(e, r)
	l.Done += len(e.unit.Tests) - len(a.Again)
	e.unit.Tests, e.attempts, e.done = a.Again, append(e.attempts, a), r.Final

	f := e.file
	if r.Final {
		f.pkg.open--
		l.Red = l.Red || a.Red()
	}
	if len(e.attempts) == 1 {
		if f.waiting--; f.waiting == 0 {
			l.showFirst(f)
		}
	}
	// Until the seal any package may get more units.
	if r.Sealed && !l.swept {
		l.swept = true
		l.endPackages()
	} else if r.Sealed && f.pkg.open == 0 {
		l.end(f.pkg)
	}
	return l.out.take(), a.remark(e.unit)
}

// check holds a result against its unit, whatever the worker made of it.
func (l *Ledger) check(e *entry, r queue.Result) attempt {
	result, err := unit.DecodeResult(r.Body)
	if err != nil {
		l.problem("%s: %v", e.unit, err)
	}
	wanted, seen := unit.Select(e.unit.Tests), map[string]bool{}
	result.Tests = slices.DeleteFunc(result.Tests, func(t unit.Test) bool {
		stray := seen[t.Name] || !wanted.Covers(t.Name) && !wanted.Above(t.Name)
		if seen[t.Name] = true; stray {
			l.problem("%s: %s gave a result for %s that was not due", e.unit, r.Worker, t.Name)
		}
		return stray
	})
	result.Complete(e.unit, func(string) string {
		return unit.ErrorLine(e.unit.Path(), 1, unit.NotRunText+r.Worker+" gave no result for it")
	})
	if r.Final == (len(result.Again) > 0) || slices.ContainsFunc(result.Again, func(name string) bool { return !wanted.Has(name) }) {
		l.problem("%s: what %s requeued does not fit its result", e.unit, r.Worker)
		result.Again = nil
	}
	return attempt{result, r.Worker, r.Final}
}

func (a attempt) remark(u unit.Unit) string {
	var parts []string
	if a.Fault != "" {
		parts = append(parts, a.FaultLine())
	}
	if !a.final {
		parts = append(parts, fmt.Sprintf("%d to be run again", len(a.Again)))
	}
	if parts == nil {
		return ""
	}
	return fmt.Sprintf("%s on %s: %s", u, a.worker, strings.Join(parts, "; "))
}

func (l *Ledger) problem(format string, args ...any) {
	l.Problems = append(l.Problems, fmt.Sprintf(format, args...))
}

// Missing returns the units that lack a final result, each with the tests that do.
func (l *Ledger) Missing() []unit.Unit {
	var missing []unit.Unit
	for _, p := range l.packages {
		for _, f := range p.files {
			for _, e := range f.slices {
				if !e.done {
					missing = append(missing, e.unit)
				}
			}
		}
	}
	return missing
}

// Close returns the rest of the stream, in which each test that is missing is an error.
func (l *Ledger) Close() [][]byte {
	for _, p := range l.packages {
		for _, f := range p.files {
			if len(f.slices) > 0 && len(f.slices) != f.slices[0].unit.Slices {
				l.problem("%s lacks some of its slices", f.slices[0].unit)
			}
			for _, e := range f.slices {
				if !e.done {
					e.attempts = append(e.attempts, givenUp(e.unit))
				}
			}
			l.showFirst(f)
		}
		l.end(p)
	}
	return l.out.take()
}

func givenUp(u unit.Unit) attempt {
	const why = "no worker gave a final result"
	a := attempt{final: true}
	a.Complete(u, func(string) string { return unit.ErrorLine(u.Path(), 1, unit.NotRunText+why) })
	if len(u.Tests) == 0 {
		a.Fault = why
	}
	return a
}

func (l *Ledger) endPackages() {
	for _, p := range l.packages {
		if p.open == 0 {
			l.end(p)
		}
	}
}
