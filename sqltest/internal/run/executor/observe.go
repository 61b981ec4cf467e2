package executor

import (
	"context"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/indexuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// An observer takes a step's rows, and finds out what else its checks ask about.
type observer struct {
	*compare.Result
	target            *target
	notices, affected bool
	// indexes are the names of those that the last statement must be able to use.
	indexes []string
}

// observer returns where the rows of step go: got itself, unless the checks need more than the rows.
func (j *judge) observer(step *model.Step, got *compare.Result) engine.Rows {
	var notices, affected, position bool
	var indexes []string
	for _, check := range j.target.checks(step) {
		switch check := check.(type) {
		case model.Notice:
			notices = true
		case model.Affected:
			affected = true
		case model.Index:
			indexes = append(indexes, check.Name)
		case model.Error, model.Code:
			position = j.file.settings.Strict
		}
	}
	if notices || affected || position || indexes != nil {
		return &observer{Result: got, target: j.target, notices: notices, affected: affected, indexes: indexes}
	}
	return got
}

// observe runs queries a statement at a time, to learn what the rows do not tell.
func (got *observer) observe(ctx context.Context, c engine.Conn, queries []engine.Query) error {
	facts := got.target.facts()
	var statements []engine.Query
	for _, q := range queries {
		if len(q.Args) > 0 && !facts.NamedArguments {
			statements = append(statements, q)
			continue
		}
		for sql := range sqltext.Split(facts.Syntax, q.SQL) {
			statements = append(statements, engine.Query{SQL: sqltext.Whole(facts.Syntax, sql), Args: q.Args})
		}
	}
	got.Counted = len(statements) == 0
	for i, q := range statements {
		isLast := i == len(statements)-1
		if isLast && got.indexes != nil {
			var err error
			got.Indexes, err = indexuse.Ask(ctx, c, facts.Syntax, q, got.indexes)
			if err != nil {
				return cause(ctx, err)
			}
		}
		q.Report = &got.Report
		want := dialect.Wanted{Notices: got.notices, Affected: got.affected && isLast}
		if err := got.target.dialect().Observe(ctx, c, q, want, got); err != nil {
			if !isLast {
				got.Unreached = statements[i+1].SQL
			}
			return cause(ctx, err)
		}
	}
	if got.affected && !got.Counted {
		return fmt.Errorf(`the engine %s cannot tell how many rows a statement changed, as "expect affected" asks`, got.target.name)
	}
	return nil
}
