package sentsql

import (
	"encoding/json"
	"flag"
	"io"
	"strconv"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// Rounds runs the tests that the workbench names, one after another. They share a process,
// and with it the warm connections and restored databases that make a test cheap.
//
// Package testing reads -test.count and -test.run anew for each time that it goes through the tests. So the end
// of one round asks for one more time, with another pattern. TestMain, the tests' names and their clean-ups
// stay as they are. Should a later Go read the flags once, the process ends, and the workbench starts another.
type Rounds struct {
	in  *json.Decoder
	out io.Writer

	mu      sync.Mutex
	current *round
	count   int
	// followed says that the end of the current round will be noticed, and isLast that no other may follow it.
	followed, isLast bool
	atExit           []func()
}

// A Root is the ancestor of all tests, whose clean-ups run when they have ended.
type Root interface {
	Cleanup(func())
	Failed() bool
}

// ServeRounds returns nil unless the arguments are those of the workbench, and it has sent a first round.
func ServeRounds(args []string, in io.Reader, out io.Writer) *Rounds {
	if len(args) == 0 || args[len(args)-1] != trial.RoundsArgument {
		return nil
	}
	r := &Rounds{in: json.NewDecoder(in), out: out, count: 1}
	if !r.readRound() {
		return nil
	}
	return r
}

func (r *Rounds) readRound() bool {
	var next trial.Round
	if r.in.Decode(&next) != nil {
		return false
	}
	r.current, r.followed = newRound(next, r.out), false
	return true
}

// Join gives a database the current round's mutant, until leave is called. root is nil if there is none.
func (r *Rounds) Join(d Database, root Root) (leave func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// What a mutant does to TestMain's database would stay there.
	r.isLast = r.isLast || d.Test == ""
	if root != nil && !r.followed {
		r.followed = true
		root.Cleanup(func() { r.end(root.Failed()) })
	}
	return r.current.join(d)
}

// AtExit calls f after the last round.
func (r *Rounds) AtExit(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.atExit = append(r.atExit, f)
}

func (r *Rounds) end(failed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.current.end(failed)
	// A test that panics runs its root's clean-ups too, and then ends the process.
	if r.isLast || calls(ownStack(), []string{"runtime.gopanic"}) || !r.readRound() {
		for _, f := range r.atExit {
			f()
		}
		return
	}
	r.count++
	// If either fails, the round never begins, which the workbench sees.
	_ = flag.Set("test.run", r.current.Pattern)
	_ = flag.Set("test.count", strconv.Itoa(r.count))
}
