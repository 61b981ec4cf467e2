package executor

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/chain"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// schemas serves all files, since those on the same migrations have the same schema.
var schemas rowmaker.Cache

// changes holds the rowmaker.Change of each stepOn, so that a long setup is read once and not once for each case.
var changes sync.Map

type stepOn struct {
	step   *model.Step
	syntax engine.Dialect
}

// give makes the rows of a given.
func (r *run) give(ctx context.Context, step *model.Step) error {
	history, isKnown := r.historyBefore(step)
	schema, err := r.schemaAfter(ctx, r.db, history, isKnown)
	if err != nil {
		return cause(ctx, err)
	}
	maker := rowmaker.New(r.db, r.kept.made())
	maker.MayBeInTransaction = r.tx != nil || !isKnown || slices.ContainsFunc(history, func(c rowmaker.Change) bool { return c.MayBegin })
	for _, given := range step.Given {
		name := given.Keep
		for _, row := range given.Rows {
			before := len(maker.Made())
			made, err := r.giveRow(ctx, maker, schema, given.Table, row)
			if err != nil {
				return &stepError{&model.Step{Pos: row.Pos, Label: step.Label}, cause(ctx, err)}
			}
			r.kept = append(r.kept, keptRow{step: step, name: name, row: made.Row, made: maker.Made()[before:]})
			name = ""
		}
	}
	return nil
}

func (r *run) giveRow(ctx context.Context, maker *rowmaker.Maker, schema *rowmaker.Schema, table []string, row model.GivenRow) (rowmaker.Row, error) {
	request := rowmaker.Request{Table: table}
	var opts compare.Options
	for _, column := range row.Columns {
		if _, refers := model.Find(column.Value, model.KeptColumn); refers && opts.Kept == nil {
			opts = compare.Options{Dialect: r.target.traits.Dialect, Kept: r.kept.byName()}
		}
		value, err := opts.Resolve(column.Value)
		if err != nil {
			return rowmaker.Row{}, fmt.Errorf("no value for %s: %w", model.Key(column.Name), err)
		}
		request.Values = append(request.Values, engine.Arg{Name: column.Name, Value: value})
	}
	made, err := maker.Insert(ctx, schema, request)
	r.lost = r.lost || err != nil && ctx.Err() != nil
	return made, err
}

// historyBefore sums up all that has run on the database before a setup. It reports false if more may have.
func (r *run) historyBefore(step *model.Step) (history []rowmaker.Change, isKnown bool) {
	setups := r.file.setups(r.node)
	at := slices.Index(setups, step)
	mode := r.file.plan.Isolation
	if at < 0 || slices.Contains(setups[at+1:], step) || mode == engine.IsolateShared || mode == engine.IsolateNone {
		return nil, false
	}
	if r.file.hasTransaction() {
		return r.target.changesOf(slices.Concat(r.file.plan.Connect, setups[:at])), true
	}
	return r.target.changesOf(setups[:at]), true
}

func (r *run) schemaAfter(ctx context.Context, conn engine.Conn, history []rowmaker.Change, isKnown bool) (*rowmaker.Schema, error) {
	syntax := r.target.traits.Dialect
	if !isKnown || r.file.settings.Fresh {
		return rowmaker.Read(ctx, conn, syntax)
	}
	return schemas.Schema(ctx, conn, syntax, r.target.identity(), history)
}

func (t *target) changesOf(steps []*model.Step) []rowmaker.Change {
	all := make([]rowmaker.Change, len(steps))
	for i, step := range steps {
		key := stepOn{step, t.traits.Dialect}
		change, ok := changes.Load(key)
		if !ok {
			change = t.changeOf(step)
			changes.Store(key, change)
		}
		all[i] = change.(rowmaker.Change)
	}
	return all
}

func (t *target) changeOf(step *model.Step) rowmaker.Change {
	if step.Given == nil {
		return rowmaker.ChangeOf(t.traits.Dialect, chain.Key(step), step.SQL)
	}
	var key strings.Builder
	for _, given := range step.Given {
		for _, row := range given.Rows {
			key.WriteString(chain.Key(&model.Step{Binds: true, Args: row.Columns, SQL: strings.Join(given.Table, ".")}))
		}
	}
	return rowmaker.ChangeOf(t.traits.Dialect, key.String(), t.givenScript(step))
}

// givenScript stands for the SQL of a given, which is not known before it runs. It names the tables, whose triggers may matter.
func (t *target) givenScript(step *model.Step) string {
	script := "SELECT 1"
	for _, given := range step.Given {
		script += "; INSERT INTO " + sqltext.QuoteName(t.traits.Dialect, given.Table[len(given.Table)-1]) + " VALUES (1)"
	}
	return script
}

// maxShownRows keeps a long list from burying the failure.
const maxShownRows = 30

// madeSection lists the rows that were made.
func madeSection(rows []rowmaker.Row) compare.Section {
	section := compare.Section{Title: "rows made"}
	for _, row := range rows[:min(len(rows), maxShownRows)] {
		section.Lines = append(section.Lines, source.Shorten(row.Table+" "+row.String(), 600))
	}
	if more := len(rows) - maxShownRows; more > 0 {
		section.Lines = append(section.Lines, fmt.Sprintf("… and %d more", more))
	}
	return section
}

// showMade adds the rows of the case's givens to its first fault, since they hold values that no source shows.
func (r *run) showMade() {
	if len(r.Faults) == 0 {
		return
	}
	if made := r.kept.made(); made != nil {
		r.Faults[0].Details = append(slices.Clip(r.Faults[0].Details), madeSection(made))
	}
}
