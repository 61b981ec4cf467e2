package storedplan

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A Verdict is what has come of a case's plan.
type Verdict struct {
	// Problem is why the case fails, or "".
	Problem string
	Details []compare.Section
	// Stored is the plan that was expected.
	Stored []string
	// Note is for the user, if the case passes.
	Note string
}

// Check compares got, the plan of the case n on an engine, with the one that is stored under name.
func (s *Store) Check(n *model.Node, name, engine string, got []string) (Verdict, error) {
	file := s.path(name, engine)
	stored, err := s.read(file)
	absent := errors.Is(err, fs.ErrNotExist)
	if err != nil && !absent {
		return Verdict{}, err
	}
	same := !absent && slices.Equal(stored, got)
	if s.mode == WriteAlways {
		return s.offer(file, &update{node: n, plan: got, needless: same}), nil
	}
	if same {
		return Verdict{}, nil
	}

	v := Verdict{Problem: "the plan differs from " + file, Stored: stored}
	if absent {
		v.Problem = "there is no snapshot " + file
	}
	hint := []string{"SQLTEST_UPDATE=1 accepts this plan"}
	if s.mode == WriteNew {
		if err := s.write(file+".new", headerOf(n), got); err != nil {
			hint = append(hint, "it cannot be written beside the snapshot: "+err.Error())
		} else {
			hint = append(hint, "it is written to "+file+".new")
		}
	}
	v.Details = []compare.Section{{Title: "diff (- stored, + actual)", Lines: compare.Diff(stored, got)}, {Title: "hint", Lines: hint}}
	return v, nil
}

type update struct {
	node     *model.Node
	plan     []string
	needless bool
}

// offer notes an update, unless the source's databases disagree about it.
func (s *Store) offer(file string, u *update) Verdict {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch other := s.updates[file]; {
	case other == nil:
		s.updates[file] = u
	case !slices.Equal(other.plan, u.plan):
		s.updates[file] = &update{needless: true}
		return Verdict{Problem: "the file's databases give different plans, so " + file + " is not updated", Stored: other.plan}
	}
	if u.needless {
		return Verdict{}
	}
	return Verdict{Note: u.node.Pos.String() + ": updating " + file}
}

// Save writes the plans that are to be replaced, and calls failed for each that it cannot.
func (s *Store) Save(failed func(source.Pos, error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for file, u := range s.updates {
		if u.needless {
			continue
		}
		if err := s.write(file, headerOf(u.node), u.plan); err != nil {
			failed(u.node.Pos, err)
		}
		_ = os.Remove(source.Locate(s.dir, file+".new")) // there may be none
	}
}

func headerOf(n *model.Node) planHeader {
	h := planHeader{Expression: strings.TrimSpace(n.Case.Steps[0].SQL)}
	h.Info.Database = n.Database.Written
	for _, setup := range n.Setups {
		h.Info.Setups = append(h.Info.Setups, strings.TrimPrefix(setup.Label, "setup "))
	}
	return h
}
