package journal

import (
	"bytes"
	"strings"
)

// An outcome is how one execution of a test or package ended.
type outcome string

const (
	outcomeOpen outcome = "open"
	outcomePass outcome = "pass"
	outcomeFail outcome = "fail"
	outcomeSkip outcome = "skip"
	// outcomeCut is a test that had no result when its package failed: a panic, an exit, a time-out.
	outcomeCut outcome = "cut"
	// outcomeNone is a test that had no result when its package passed, as benchmarks never have.
	outcomeNone outcome = "none"
)

func (o outcome) failed() bool { return o == outcomeFail || o == outcomeCut }

// A result is one execution of a test, or of a package if test is empty.
type result struct {
	id        int64 // that of its first event
	pkg, test string
	outcome   outcome
	elapsed   float64

	stored, changed     bool
	hasSubs, subsFailed bool
}

// An openPackage is a package that has begun and not ended, with such tests of it.
type openPackage struct {
	*result
	tests map[string]*result
}

// noteSubtest tells a test's parent, if it is open, about the test.
func (p *openPackage) noteSubtest(r *result) {
	// A subtest's own name may hold slashes.
	for name := r.test; strings.Contains(name, "/"); {
		name = name[:strings.LastIndexByte(name, '/')]
		if parent := p.tests[name]; parent != nil {
			parent.hasSubs = true
			parent.subsFailed = parent.subsFailed || r.outcome.failed()
			return
		}
	}
}

// Counts are numbers of test results. A test with subtests counts only if it failed and none of them did.
type Counts struct{ Passed, Failed, Skipped int64 }

// A tally derives results from a stream of lines. It holds only those that are open or unsaved.
type tally struct {
	Counts
	open    map[string]*openPackage
	changed []*result

	anyEnded, anyFailed, anyTorn bool
}

func newTally() *tally { return &tally{open: map[string]*openPackage{}} }

// add takes the line with the given id, and returns the id of the result that it belongs to, or 0.
func (t *tally) add(id int64, line []byte) int64 {
	h := parseHead(line)
	var ending outcome
	switch string(h.action) {
	case "":
		// With GODEBUG=gotestjsonbuildtext=1, some failed builds are told only in plain text.
		t.anyFailed = t.anyFailed || bytes.HasPrefix(line, []byte("FAIL\t"))
		t.anyTorn = t.anyTorn || bytes.HasPrefix(line, []byte(`{"Time":"`)) && tornEvent(line)
		return 0
	case "build-fail":
		t.anyFailed = true
		return 0
	case "build-output":
		return 0
	case "pass", "fail", "skip":
		ending = outcome(h.action)
	}
	begins := ending != "" || string(h.action) == "start" || string(h.action) == "run"

	p := t.open[string(h.pkg)]
	if p == nil {
		if !begins {
			return 0
		}
		p = t.openPackage(string(h.pkg))
	}
	r := p.tests[string(h.test)]
	if r == nil && begins && len(h.test) > 0 {
		r = &result{id: id, pkg: p.pkg, test: string(h.test), outcome: outcomeOpen}
		p.tests[r.test] = r
		p.noteSubtest(r)
		t.touch(r)
	}
	if r == nil {
		// A package without a start event gets its row at its first event of its own.
		if r = p.result; r.id == 0 {
			r.id = id
			t.touch(r)
		}
	}
	if ending != "" {
		r.elapsed = h.elapsed
		t.end(p, r, ending)
	}
	return r.id
}

// tornEvent tells an event that was cut short from a program's own JSON log line.
func tornEvent(line []byte) bool { return !bytes.HasSuffix(bytes.TrimSpace(line), []byte("}")) }

func (t *tally) openPackage(name string) *openPackage {
	p := &openPackage{&result{pkg: name, outcome: outcomeOpen}, map[string]*result{}}
	t.open[name] = p
	return p
}

// restore takes back a result of an earlier writer of the run. They come in the order of their ids.
func (t *tally) restore(r result) {
	p := t.open[r.pkg]
	if p != nil {
		p.noteSubtest(&r)
	}
	if r.outcome != outcomeOpen {
		t.anyEnded = t.anyEnded || r.test == ""
		t.anyFailed = t.anyFailed || r.outcome.failed()
		return
	}
	if p == nil {
		p = t.openPackage(r.pkg)
	}
	r.stored = true
	if r.test == "" {
		p.result = &r
	} else {
		p.tests[r.test] = &r
	}
}

func (t *tally) end(p *openPackage, r *result, o outcome) {
	r.outcome = o
	t.touch(r)
	t.anyFailed = t.anyFailed || o.failed()
	if r == p.result {
		rest := outcomeNone
		if o.failed() {
			rest = outcomeCut
		}
		for _, test := range p.tests {
			t.end(p, test, rest)
		}
		delete(t.open, p.pkg)
		t.anyEnded = true
		return
	}
	delete(p.tests, r.test)
	p.noteSubtest(r)
	switch {
	case r.hasSubs && (o != outcomeFail || r.subsFailed):
	case o == outcomePass:
		t.Passed++
	case o == outcomeSkip:
		t.Skipped++
	case o.failed():
		t.Failed++
	}
}

func (t *tally) touch(r *result) {
	if !r.changed {
		r.changed = true
		t.changed = append(t.changed, r)
	}
}

// drain hands over each result that changed since the last call.
func (t *tally) drain(save func(*result) error) (err error) {
	for _, r := range t.changed {
		r.changed = false
		if err == nil {
			err = save(r)
		}
	}
	clear(t.changed)
	t.changed = t.changed[:0]
	return err
}

// verdict judges a stream that has ended.
func (t *tally) verdict() Status {
	switch {
	case len(t.open) > 0 || t.anyTorn:
		return Incomplete
	case t.anyFailed:
		return Failed
	case !t.anyEnded:
		return Incomplete
	}
	return Passed
}
