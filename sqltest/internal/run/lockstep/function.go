package lockstep

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
)

// A function is a [Function] during a run.
type function struct {
	Function
	index int
	// done is closed when it has ended.
	done chan struct{}

	// goroutine is how a dump of all stacks names its own, such as "goroutine 7 ".
	goroutine string
	returned  bool
	// held and running are its statements. There are several only if it uses several connections at once.
	held, running        []*statement
	executions, failures int
}

// isInGo reports whether it is on its way to its next statement, or to its end.
func (f *function) isInGo() bool { return !f.returned && len(f.held) == 0 && len(f.running) == 0 }

// letGo lets its held statements run unseen.
func (f *function) letGo() {
	for _, s := range f.held {
		close(s.released)
	}
	f.held = nil
}

func (r *run) start(f *function) {
	go func() {
		defer close(f.done)
		r.noteGoroutine(f)
		crash := ErrExited
		defer func() {
			if p := recover(); p != nil {
				crash = fmt.Errorf("%s panicked: %v\n%s", r.name(f), p, debug.Stack())
			}
			r.noteEnd(f, crash)
		}()
		f.Run()
		crash = nil
	}()
}

func (r *run) noteGoroutine(f *function) {
	var head [64]byte
	name, _, _ := strings.Cut(string(head[:runtime.Stack(head[:], false)]), "[")
	r.mu.Lock()
	defer r.mu.Unlock()
	f.goroutine = name
}

func (r *run) noteEnd(f *function, crash error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f.returned = true
	f.letGo()
	if r.crash == nil {
		r.crash = crash
	}
	r.signal()
}

// stackOf returns the state and the calls of f's goroutine, or "".
func (r *run) stackOf(f *function) string {
	r.mu.Lock()
	name := f.goroutine
	r.mu.Unlock()
	const maxDump = 16 << 20
	dump := make([]byte, maxDump)
	for stack := range strings.SplitSeq(string(dump[:runtime.Stack(dump, true)]), "\n\n") {
		if name != "" && strings.HasPrefix(stack, name) {
			// The calls that led to the user's function are ours.
			stack, _, _ = strings.Cut(stack, "\ngithub.com/go-sqltest/sqltest/sqltest.")
			return stack
		}
	}
	return ""
}
