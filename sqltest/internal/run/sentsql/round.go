package sentsql

import (
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutation"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/shape"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// A round is one run of one test, with or without a mutant.
type round struct {
	trial.Round
	out io.Writer
	// limit starts with the first changed statement.
	limit *time.Timer
	// changed has the statements that got the mutant, until they end.
	changed sync.Map

	mu     sync.Mutex
	said   map[trial.Event]bool
	relays []*relay.Relay
}

func newRound(asked trial.Round, out io.Writer) *round {
	r := &round{Round: asked, out: out, said: map[trial.Event]bool{}}
	r.limit = time.AfterFunc(time.Hour, r.cut)
	r.limit.Stop()
	return r
}

// say tells the workbench at once, since the process may be about to die. It reports whether the event is news.
func (r *round) say(e trial.Event) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.said[e] || r.said[trial.Passed] || r.said[trial.Failed] {
		return false
	}
	r.said[e] = true
	_, _ = io.WriteString(r.out, e.Line()) // If the workbench is gone, the input ends too.
	return true
}

func (r *round) end(failed bool) {
	r.limit.Stop()
	if failed {
		r.say(trial.Failed)
	} else {
		r.say(trial.Passed)
	}
}

// cut stops the test's statements. Killing the process would leave an endless one running on the server.
func (r *round) cut() {
	r.say(trial.Cut)
	r.mu.Lock()
	relays := slices.Clone(r.relays)
	r.mu.Unlock()
	for _, each := range relays {
		_ = each.Close() // The end of the test closes it again, and hears of any doubt.
	}
}

func (r *round) join(d Database) (leave func()) {
	r.say(trial.Began)
	if r.Mutant == "" {
		return func() {}
	}
	r.mu.Lock()
	r.relays = append(r.relays, d.Relay)
	r.mu.Unlock()
	labelGoroutine(d.Test)
	return d.Relay.Listen(relay.Listener{
		// A mutant is known by the application's text, in which the clock would have replaced now().
		First:  true,
		Before: func(_ context.Context, s *relay.Statement) relay.Change { return r.change(d, s) },
		After: func(s *relay.Statement, err error) {
			if _, changed := r.changed.LoadAndDelete(s); changed && isInvalid(err) {
				r.say(trial.Rejected)
			}
		},
	})
}

func (r *round) change(d Database, s *relay.Statement) relay.Change {
	if !s.IsApplications() && s.Kind != relay.Preparation {
		return relay.Change{}
	}
	sent, ok := shape.Of(d.dialect(), s.SQL)
	if !ok || !r.Statements[sent.TextKey()] && !r.Statements[sent.FormKey()] {
		return relay.Change{}
	}
	rewrite, ok := mutation.InSent(d.dialect(), s.Runs, r.Mutant)
	if s.Kind == relay.Preparation && !rewrite.NewColumns {
		return relay.Change{}
	}
	if !ok || r.spares(d, s) {
		r.say(trial.Spared)
		return relay.Change{}
	}
	if r.say(trial.Changed) {
		r.limit.Reset(r.Limit)
	}
	r.changed.Store(s, nil)
	return relay.Change{SQL: rewrite.SQL, Keep: rewrite.Keep, NewColumns: rewrite.NewColumns}
}

// spares reports whether a statement that reads like the target comes from elsewhere, where an edit of the target would not reach.
func (r *round) spares(d Database, s *relay.Statement) bool {
	if !r.SparesTests && len(r.Spared) == 0 {
		return false
	}
	from := findSender(s, d.Test)
	for _, call := range from.callers {
		if r.Spared[call.File] || r.SparesTests && strings.HasSuffix(call.File, "_test.go") {
			return true
		}
		if !r.Generated[call.File] {
			break
		}
	}
	return from.isMigration
}

var (
	// invalidNumbers are MySQL's errors for wrong SQL whose SQLSTATE does not say so, such as an ambiguous column or a misplaced aggregate.
	invalidNumbers = []string{"1052", "1111", "1210", "1221", "1241", "3029", "3065", "3587", "3593", "4015", "4019"}
	// deniedCodes have the SQLSTATE of wrong SQL, but mean that a right is missing or a policy was broken.
	deniedCodes = []string{"42501", "1142", "1143"}
	// invalidMessage is for SQLite, whose drivers give no code that tells.
	invalidMessage = regexp.MustCompile(`syntax error|incomplete input|no such (column|function|table)|misuse of|ambiguous column|` +
		`does not match any|same number of result columns|wrong number of arguments|requires one ORDER BY|clause is required|` +
		`non-aggregate query|DISTINCT (is not supported|aggregates must)|without LIMIT|not supported|recursive`)
)

// isInvalid reports whether the server took a statement for no valid SQL. One that breaks a constraint, or divides by zero, is a mistake like any other.
func isInvalid(err error) bool {
	rejection, ok := errors.AsType[*engine.Error](err)
	if !ok || slices.Contains(deniedCodes, rejection.Code) {
		return false
	}
	state := cmp.Or(rejection.Class, rejection.Code)
	if state == "" {
		return invalidMessage.MatchString(rejection.Message)
	}
	return strings.HasPrefix(state, "42") || strings.HasPrefix(state, "0A") || slices.Contains(invalidNumbers, rejection.Code)
}
