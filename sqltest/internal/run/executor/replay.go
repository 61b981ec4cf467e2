package executor

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// A test that shares its database gives the result of the whole file's run only
// after the tests before it. So those that -run has left out are replayed: they
// run, and their verdicts are dropped.

// dependsOnEarlier reports whether a test can see that earlier ones have run.
// A savepoint hides them, but for a server's sequences, which no rollback resets.
func (s *session) dependsOnEarlier(n *model.Node) bool {
	return !s.savepoints() || !s.file.targets[n.Database].facts().RollsBackCounters
}

// waiting returns the cases on n's database that have had no turn yet, in order.
func (s *session) waiting(n *model.Node) []*model.Node {
	if s.turns == nil {
		s.turns = []*model.Node{}
		for c := range s.file.plan.Root.Cases() {
			if c.Database == n.Database && s.file.targets[c.Database].skips(c.Case) == "" && s.dependsOnEarlier(c) && !walksHistory(c) {
				s.turns = append(s.turns, c)
			}
		}
	}
	return s.turns
}

// inTurn runs r's case after all those before it.
func (s *session) inTurn(ctx context.Context, r *run) {
	waiting := s.waiting(r.node)
	at := slices.Index(waiting, r.node)
	if at < 0 {
		s.run(ctx, r)
		return
	}
	s.turns = waiting[at+1:]
	failed, replayed := s.failed, 0
	for _, earlier := range waiting[:at] {
		s.leaveAllBut(earlier)
		replay := s.file.newRun(earlier)
		replay.judge.trial = true
		// A stored plan only explains its statement, and would write a file.
		if _, explains := earlier.Case.Steps[0].Check().(model.StoredPlan); !explains && replay.admit() {
			s.run(ctx, replay)
			replayed++
		}
	}
	s.leaveAllBut(r.node)
	s.failed = failed
	r.Skip = s.file.failedAbove(r.node)
	if r.Skip != "" {
		return
	}
	s.run(ctx, r)
	if replayed > 0 && len(r.Faults) > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%s: it shares its database, so the tests before it were replayed (%d)", r.node.Pos, replayed))
	}
}

// postpone reports whether the group n must stay entered although go test is done
// with it: a later test may yet need the group's other tests to be replayed.
func (s *session) postpone(n *model.Node) bool {
	waiting := s.waiting(n)
	if isTop(n) || len(waiting) == 0 || !slices.Contains(waiting[0].Path(), n) || !slices.Contains(s.entered, n) {
		return false
	}
	s.postponed = append(s.postponed, n)
	return true
}

// leaveAllBut leaves the levels that are not above n. Nothing else will, as go test has not entered them, or has left.
func (s *session) leaveAllBut(n *model.Node) {
	path := n.Path()
	for s.db != nil && len(s.entered) > 0 {
		level := s.entered[len(s.entered)-1]
		if slices.Contains(path, level) {
			return
		}
		var out Outcome
		s.leaveLevel(level, &out)
		// The teardown of a group that was asked for counts, wherever it comes to run.
		if slices.Contains(s.postponed, level) {
			s.late = append(s.late, out.Faults...)
		}
	}
}
