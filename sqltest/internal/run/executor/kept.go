package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A keptRow is the first row of a setup that has a name for it, or any row of a given.
type keptRow struct {
	step *model.Step
	name string
	row  compare.Row
	// made are the row of a given and its parents.
	made []rowmaker.Row
}

// keptRows are those of a case's setups so far, the outermost first.
type keptRows []keptRow

// shareable returns the start of a chain that cases may share. A snapshot does not
// hold a kept row, so the setup that keeps one runs on each case's own database. So
// does a given, whose rows decide the values of later ones, and are shown on a failure.
func shareable(steps []*model.Step) []*model.Step {
	if at := slices.IndexFunc(steps, func(s *model.Step) bool { return s.Keep != "" || s.Given != nil }); at >= 0 {
		return steps[:at]
	}
	return steps
}

// byName returns the rows by name. An inner setup's hides an outer one's.
func (kept keptRows) byName() map[string]compare.Row {
	if len(kept) == 0 {
		return nil
	}
	rows := make(map[string]compare.Row, len(kept))
	for _, k := range kept {
		if k.name != "" {
			rows[k.name] = k.row
		}
	}
	return rows
}

// made returns the rows that givens have made.
func (kept keptRows) made() []rowmaker.Row {
	var rows []rowmaker.Row
	for _, k := range kept {
		rows = append(rows, k.made...)
	}
	return rows
}

// forget drops the rows that a level's setups kept, but for those that later cases inherit.
func (kept *keptRows) forget(level *model.Node) {
	for _, step := range slices.Backward(level.Setups) {
		for last := len(*kept) - 1; last >= 0 && (*kept)[last].step == step && !step.Once; last-- {
			*kept = (*kept)[:last]
		}
	}
}

// sendSetup runs the SQL of a setup or a teardown, and drops its rows unless it keeps one.
func (r *run) sendSetup(ctx context.Context, step *model.Step) error {
	if step.Given != nil {
		return r.give(ctx, step)
	}
	args, err := r.kept.arguments(r.target.traits.Dialect, step, nil)
	if err != nil {
		return err
	}
	if step.Keep == "" {
		return r.send(ctx, r.db, step, args, engine.Discard)
	}
	var first firstRow
	if err := r.send(ctx, r.db, step, args, &first); err != nil {
		return err
	}
	if first.kept.Values == nil {
		return errors.New("it gave no row to keep as " + step.Keep + "; end it with RETURNING or a SELECT")
	}
	r.kept = append(r.kept, keptRow{step: step, name: step.Keep, row: first.kept})
	return nil
}

type firstRow struct{ kept compare.Row }

func (f *firstRow) Columns(names []string) {
	if f.kept.Values == nil {
		f.kept.Names = names
	}
}

func (f *firstRow) Row(values []engine.Value) error {
	if f.kept.Values == nil {
		f.kept.Values = values
	}
	return nil
}

// arguments fills in the parameters that name a column of a kept row, or of first, the test's own result.
func (kept keptRows) arguments(dialect engine.Dialect, step *model.Step, first *compare.Result) ([]model.Arg, error) {
	args := slices.Clone(step.Args)
	opts := compare.Options{Dialect: dialect, Kept: kept.byName()}
	for i, arg := range args {
		var err error
		if arg.Column != "" {
			args[i].Value, err = opts.ColumnOr(first.First(), arg.Column)
		} else {
			args[i].Value, err = opts.Resolve(arg.Value)
		}
		if err != nil {
			return nil, fmt.Errorf("no value for $%s: %w", arg.Name, err)
		}
	}
	return args, nil
}
