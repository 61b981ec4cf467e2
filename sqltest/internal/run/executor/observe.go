package executor

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// An observer takes a step's rows, and finds out what else its checks ask about.
type observer struct {
	*compare.Result
	target            *target
	notices, affected bool
}

// observer returns where the rows of step go: got itself, unless the checks need more than the rows.
func (j *judge) observer(step *model.Step, got *compare.Result) engine.Rows {
	var notices, affected, position bool
	for _, check := range j.target.checks(step) {
		switch check.(type) {
		case model.Notice:
			notices = true
		case model.Affected:
			affected = true
		case model.Error, model.Code:
			position = j.file.settings.Strict
		}
	}
	if notices || affected || position {
		return &observer{Result: got, target: j.target, notices: notices, affected: affected}
	}
	return got
}

// observe runs queries a statement at a time, to learn what the rows do not tell.
func (got *observer) observe(ctx context.Context, c engine.Conn, queries []engine.Query) error {
	dialect := got.target.traits.Dialect
	var statements []engine.Query
	for _, q := range queries {
		if len(q.Args) > 0 && dialect != engine.Cypher {
			statements = append(statements, q)
			continue
		}
		for sql := range sqltext.Split(dialect, q.SQL) {
			statements = append(statements, engine.Query{SQL: sqltext.Whole(dialect, sql), Args: q.Args})
		}
	}
	got.Counted = len(statements) == 0
	for i, q := range statements {
		isLast := i == len(statements)-1
		if err := got.statement(ctx, c, q, got.affected && isLast); err != nil {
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

func (got *observer) statement(ctx context.Context, c engine.Conn, q engine.Query, count bool) error {
	switch dialect := got.target.traits.Dialect; {
	case dialect == engine.MySQL && (count || got.notices):
		return got.onMySQL(ctx, c, q)
	case dialect == engine.SQLite && count:
		return got.onSQLite(ctx, c, q)
	}
	q.Report = &got.Report
	return c.Run(ctx, q, got)
}

func (got *observer) onSQLite(ctx context.Context, c engine.Conn, q engine.Query) error {
	if err := c.Run(ctx, q, got); err != nil {
		return err
	}
	got.Counted = true
	// After any other statement, changes() still speaks of an earlier one.
	if !sqltext.ChangesRows(engine.SQLite, q.SQL) {
		return nil
	}
	rows, err := ask(ctx, c, "SELECT changes()")
	if err == nil {
		got.Affected = rows[len(rows)-1].Values[0].Int // with ".headers on", a row of names comes first
	}
	return err
}

func (got *observer) onMySQL(ctx context.Context, c engine.Conn, q engine.Query) error {
	// MariaDB keeps the warnings of earlier statements until one reads a table.
	if got.notices {
		if _, err := ask(ctx, c, "SELECT 1 FROM information_schema.engines LIMIT 0"); err != nil {
			return err
		}
	}
	before := len(got.Rows)
	failure := c.Run(ctx, q, got)
	if failure != nil && !isRejection(failure) {
		return failure
	}
	// SHOW WARNINGS would reset ROW_COUNT(), and on MySQL a SELECT of that would clear the warnings.
	warnings, err := ask(ctx, c, "GET DIAGNOSTICS @sqltest_rows = ROW_COUNT; SHOW WARNINGS")
	if err != nil {
		return err
	}
	for _, w := range slices.DeleteFunc(warnings, func(w compare.Row) bool { return w.Values[0].Text == "Error" }) {
		got.Notices = append(got.Notices, w.Values[2].Text)
	}
	count, err := ask(ctx, c, "SELECT CAST(@sqltest_rows AS SIGNED)")
	if err != nil {
		return err
	}
	got.Affected, got.Counted = max(count[0].Values[0].Int, 0), true
	// With RETURNING, MariaDB gives the rows instead of their number.
	if returned := len(got.Rows) - before; got.Affected == 0 && sqltext.ChangesRows(engine.MySQL, q.SQL) {
		got.Affected = int64(returned)
	}
	return failure
}

// ask runs SQL of our own, whose failure no test may expect.
func ask(ctx context.Context, c engine.Conn, sql string) ([]compare.Row, error) {
	var answer compare.Result
	err := c.Run(ctx, engine.Query{SQL: sql}, &answer)
	if isRejection(err) {
		err = fmt.Errorf("%s failed: %s", sql, err.Error())
	}
	return answer.Rows, err
}
