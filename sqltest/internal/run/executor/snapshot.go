package executor

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// snapshot compares a query's plan with the stored one.
func (r *run) snapshot(ctx context.Context, check model.Snapshot) {
	step, store := r.node.Case.Steps[0], r.file.snapshots
	got, err := explainPlan(r.target.traits.Dialect, step.SQL, check.PlanOnly, func(sql string) (*compare.Result, error) {
		result := &compare.Result{}
		return result, r.send(ctx, r.db, &model.Step{SQL: sql}, nil, result)
	})
	if isRejection(err) {
		r.fail(unmet(step.Pos, "the SQL failed: "+compare.OneLine(err.Error()), describe(step, nil)))
		return
	}
	var want []string
	file, mode := store.Path(check.Name, r.target.name), r.file.settings.Snapshots
	if err == nil {
		want, err = store.Read(file)
	}
	absent := errors.Is(err, fs.ErrNotExist)
	if err != nil && !absent {
		r.fail(brokenStep(step, err))
		return
	}
	if mode == "always" {
		r.updateSnapshot(file, got, !absent && slices.Equal(want, got))
		return
	}
	if !absent && slices.Equal(want, got) {
		return
	}

	fault := unmet(check.Pos, "wrong result: the plan differs from "+file, describe(step, nil))
	fault.Expected, fault.Actual = want, got
	if absent {
		fault.Summary = "wrong result: there is no snapshot " + file
	}
	hint := []string{"SQLTEST_UPDATE=1 accepts this plan"}
	if mode == "new" {
		if err := store.Write(file+".new", r.header(), got); err != nil {
			hint = append(hint, "it cannot be written beside the snapshot: "+err.Error())
		} else {
			hint = append(hint, "it is written to "+file+".new")
		}
	}
	fault.Details = append(fault.Details,
		compare.Section{Title: "diff (- stored, + actual)", Lines: compare.Diff(want, got)}, compare.Section{Title: "hint", Lines: hint})
	r.fail(fault)
}

// updateSnapshot stores a plan, unless the file's databases disagree about it.
func (r *run) updateSnapshot(file string, plan []string, same bool) {
	if other, loaded := r.file.plans.LoadOrStore(file, &recordedPlan{r.node.Pos, plan, same, r.header()}); loaded && !slices.Equal(other.(*recordedPlan).plan, plan) {
		r.file.plans.Store(file, &recordedPlan{same: true})
		r.fail(Fault{Pos: r.node.Pos, Summary: "wrong result: the file's databases give different plans, so " + file + " is not updated"})
	} else if !same {
		r.Notes = append(r.Notes, r.node.Pos.String()+": updating "+file)
	}
}

// A recordedPlan waits to be written until the file's last case has ended.
type recordedPlan struct {
	pos    source.Pos
	plan   []string
	same   bool
	header planHeader
}

func (f *File) savePlans(out *Outcome) {
	for key, value := range f.plans.Range {
		file, p := key.(string), value.(*recordedPlan)
		if p.same {
			continue
		}
		if err := f.snapshots.Write(file, p.header, p.plan); err != nil {
			out.fail(broken(p.pos, err))
		}
		_ = os.Remove(source.Locate(f.dir, file+".new")) // there may be none
	}
}

func (r *run) header() planHeader {
	h := planHeader{Expression: strings.TrimSpace(r.node.Case.Steps[0].SQL)}
	h.Info.Database = r.node.Database.Written
	for _, setup := range r.node.Setups {
		h.Info.Setups = append(h.Info.Setups, strings.TrimPrefix(setup.Label, "setup "))
	}
	return h
}
