package executor

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A session is a database of a file whose tests run in order on it. A
// level's setups run when its first test does, and its teardowns after its last.
type session struct {
	file *File
	db   engine.Database
	tx   *transaction
	// entered are the levels whose setups have been started, outermost first.
	entered []*model.Node
	// done are the labels of the setups that run once, and have.
	done   map[string]bool
	failed bool
	// lostAt is the test after which the database cannot be trusted.
	lostAt *source.Pos
	// kept are the rows that the setups of the entered levels keep.
	kept keptRows
	// turns are the cases that have neither run nor been replayed.
	turns []*model.Node
	// postponed are the groups that were left after go test had, and late the faults of their teardowns.
	postponed []*model.Node
	late      []Fault
}

func (s *session) savepoints() bool { return s.file.plan.Isolation == engine.IsolateSavepoint }

// isTop reports whether n is the highest level on its database: the root, or a child of one that has several.
func isTop(n *model.Node) bool { return n.Parent == nil || n.Parent.Database == nil }

func savepoint(depth int) string { return "SAVEPOINT sqltest_level_" + strconv.Itoa(depth) }

func (s *session) run(ctx context.Context, r *run) {
	if s.lostAt != nil {
		r.fail(broken(r.node.Pos, fmt.Errorf("the database that this file's tests share was lost at %s", s.lostAt)))
		return
	}
	if err := s.attach(ctx, r); err != nil {
		r.fail(broken(r.node.Pos, err))
		return
	}
	defer s.detach(r)
	for _, level := range r.node.Path()[len(s.entered):] {
		if err := s.enter(ctx, r, level); err != nil {
			r.fail(broken(level.Pos, err))
			r.showMade()
			s.exit(ctx, r)
			s.failed = true
			r.handOver(level)
			return
		}
	}
	r.steps(ctx)
	r.showMade()
	s.exit(ctx, r)
	if _, onServer := r.db.(engine.Reusable); onServer && s.savepoints() {
		r.Path = engine.Path{Way: reuse.RolledBack}
	}
}

// attach gives r the database, which it opens if need be.
func (s *session) attach(ctx context.Context, r *run) error {
	r.db, r.tx, r.kept = s.db, s.tx, s.kept
	if s.db != nil {
		return nil
	}
	spec := r.target.spec
	for n := range s.file.plan.Root.All() {
		if hasGoSetup(n.Setups) {
			spec.Connections = max(spec.Connections, goSetupConnections)
		}
		if n.Case != nil {
			spec.Connections = max(spec.Connections, n.Case.Connections())
		}
	}
	_, err := r.prepare(ctx, s.file.setups(nil), spec)
	if err == nil && s.file.plan.Isolation != engine.IsolateNone {
		r.tx, err = begin(ctx, r.db, r.target.facts(), s.file.plan.Isolation)
	}
	if err != nil && r.db != nil {
		r.close()
	}
	s.db, s.tx = r.db, r.tx
	return err
}

// detach takes the database back. One that was lost is replaced if that cannot
// be noticed, which is so only where each test's writes are undone.
func (s *session) detach(r *run) {
	s.failed = s.failed || len(r.Faults) > 0
	s.kept = r.kept
	if !r.lost {
		return
	}
	r.close()
	s.db, s.tx, s.entered, s.kept = nil, nil, nil, nil
	if !s.savepoints() {
		s.lostAt = &r.node.Pos
	}
}

func (s *session) enter(ctx context.Context, r *run, level *model.Node) error {
	ctx, cancel := s.file.settings.clock(ctx, r.limit)
	defer cancel()
	s.entered = append(s.entered, level)
	if s.savepoints() {
		if err := control(ctx, r.db, savepoint(len(s.entered))); err != nil {
			return err
		}
	}
	for _, step := range level.Setups {
		if step.Once && s.done[step.Label] {
			continue
		}
		if err := r.runSetup(ctx, step); err != nil {
			return &stepError{step, err}
		}
		s.done[step.Label] = step.Once
	}
	return nil
}

// exit leaves the innermost level.
func (s *session) exit(ctx context.Context, r *run) {
	depth := len(s.entered)
	level := s.entered[depth-1]
	s.entered = s.entered[:depth-1]
	r.teardown(ctx, level)
	r.kept.forget(level)
	if !s.savepoints() || r.lost {
		return
	}
	ctx, cancel := s.file.settings.clock(ctx, r.limit)
	defer cancel()
	if err := control(ctx, r.db, "ROLLBACK TO "+savepoint(depth)+"; RELEASE "+savepoint(depth)); err != nil {
		r.lost = true
		r.fail(broken(level.Pos, fmt.Errorf("its writes cannot be undone; SQL that commits or rolls back needs @isolation fresh\n%w", err)))
	}
}

func (s *session) leave(n *model.Node, out *Outcome) {
	if s.postpone(n) {
		return
	}
	if isTop(n) || slices.Contains(s.entered, n) {
		s.leaveAllBut(n)
		out.fail(s.late...)
		s.late = nil
	}
	s.leaveLevel(n, out)
}

func (s *session) leaveLevel(n *model.Node, out *Outcome) {
	if s.db == nil {
		return
	}
	ctx, r := context.Background(), s.file.newRun(n)
	r.db, r.tx, r.kept = s.db, s.tx, s.kept
	kept := isTop(n) && s.failed && s.file.settings.Keep && r.keep(ctx)
	if slices.Contains(s.entered, n) && !kept {
		s.exit(ctx, r)
	}
	s.detach(r)
	if isTop(n) && r.db != nil {
		r.close()
	}
	out.fail(r.Faults...)
	out.Notes, out.Queries = r.Notes, r.Queries
}
