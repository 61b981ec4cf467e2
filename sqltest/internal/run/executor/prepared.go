package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

const preparedName = "sqltest_prepared"

// checkPrepared asks the database whether it accepts a query. A refusal stands at the query's own line.
func (r *run) checkPrepared(ctx context.Context, q *model.Query) {
	step := &model.Step{Pos: q.Pos, SQL: q.SQL, Query: q}
	err := r.prepareScript(ctx, q.SQL)
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		details := describe(step, nil)
		if rejection.Hint != "" {
			details = append(details, compare.Section{Title: "hint", Lines: compare.Excerpt(rejection.Hint)})
		}
		r.fail(unmet(q.Pos, fmt.Sprintf("the database refuses %s: %s", q.Name, compare.OneLine(rejection.Message)), details))
	} else if err != nil {
		r.lost = true
		r.fail(brokenStep(step, err))
	}
}

func (r *run) prepareScript(ctx context.Context, script string) error {
	dialect := r.target.traits.Dialect
	var nulls []engine.Arg
	for _, p := range sqltext.Parameters(dialect, script) {
		if !p.Optional {
			nulls = append(nulls, engine.Arg{Name: p.Name})
		}
	}
	bound, err := sqltext.Bind(dialect, script, nulls)
	if err != nil {
		return err
	}
	for _, q := range bound {
		// A script with no parameter comes back whole.
		for _, statement := range r.target.split(q.SQL) {
			if err := r.prepareStatement(ctx, engine.Query{SQL: statement, Args: q.Args}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) prepareStatement(ctx context.Context, q engine.Query) error {
	switch r.target.traits.Dialect {
	case engine.PostgreSQL:
		return r.prepareOnPostgres(ctx, q)
	case engine.MySQL:
		return r.prepareOnMySQL(ctx, q)
	case engine.SQLite:
		return r.prepareOnSQLite(ctx, q)
	case engine.Cypher:
		return r.ask(ctx, "EXPLAIN "+q.SQL, q.Args...)
	default:
		return fmt.Errorf("@prepare does not know the SQL of %s", r.target.name)
	}
}

// ask runs SQL of our own, and leaves a rejection as it is.
func (r *run) ask(ctx context.Context, sql string, args ...engine.Arg) error {
	return cause(ctx, r.db.Run(ctx, engine.Query{SQL: sql, Args: args}, discard{}))
}

// askGuarded is ask for a statement that may fail within a PostgreSQL transaction of ours.
func (r *run) askGuarded(ctx context.Context, ask func() error) error {
	if !r.guarded {
		return ask()
	}
	if err := r.control(ctx, guardStart); err != nil {
		return err
	}
	err := ask()
	if undoErr := r.control(ctx, guardUndo+"; "+guardEnd); err == nil {
		return undoErr
	}
	return err
}

func (r *run) prepareOnSQLite(ctx context.Context, q engine.Query) error {
	if r.target.name == model.Reference {
		// SQLite would take a quoted name that is no column any more for a string.
		if err := r.control(ctx, ".dbconfig dqs_dml off"); err != nil {
			return err
		}
		defer r.control(ctx, ".dbconfig dqs_dml on") //nolint:errcheck // It fails only with the case's time limit.
	}
	if first := words(engine.SQLite, q.SQL); len(first) > 0 && first[0].Is("explain") {
		return r.ask(ctx, q.SQL, q.Args...)
	}
	return r.ask(ctx, "EXPLAIN "+q.SQL, q.Args...)
}

var writing = strings.Fields("insert replace update delete")

func (r *run) prepareOnMySQL(ctx context.Context, q engine.Query) error {
	// As an argument, the text needs no quoting, whose rules depend on the SQL mode.
	err := r.ask(ctx, "SET @"+preparedName+" = ?", engine.Arg{Value: govalue.Text(q.SQL)})
	if err != nil {
		return err
	}
	err = r.ask(ctx, "PREPARE "+preparedName+" FROM @"+preparedName)
	// The server has parsed such a statement, and can do no more without running it.
	const notPreparable = "1295"
	if codeOf(err) == notPreparable {
		return nil
	}
	tokens := words(engine.MySQL, q.SQL)
	if err != nil || len(tokens) == 0 || !slices.ContainsFunc(writing, tokens[0].Is) {
		return err
	}
	// MariaDB looks up some columns only when it plans, as those that INSERT ... SELECT fills and
	// those of a DELETE's ORDER BY. Any other refusal may be of our values.
	const unknownColumn = "1054"
	ones := slices.Repeat([]engine.Arg{{Value: govalue.Int(1)}}, len(q.Args))
	if err := r.ask(ctx, "EXPLAIN "+q.SQL, ones...); !isRejection(err) || codeOf(err) == unknownColumn {
		return err
	}
	return nil
}

// codeOf returns the code of the database's rejection, or "".
func codeOf(err error) string {
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		return rejection.Code
	}
	return ""
}

// A parser is a database that can parse a statement which PostgreSQL's PREPARE does not take.
type parser interface {
	Parse(ctx context.Context, sql string) error
}

var plannable = strings.Fields("select insert update delete merge values with table (")

func (r *run) prepareOnPostgres(ctx context.Context, q engine.Query) error {
	tokens := words(engine.PostgreSQL, q.SQL)
	if len(tokens) > 0 && slices.ContainsFunc(plannable, tokens[0].Is) {
		return r.planOnPostgres(ctx, q)
	}
	p, ok := r.db.(parser)
	if !ok {
		return fmt.Errorf("%s cannot check this kind of statement without running it", r.target.name)
	}
	if err := r.askGuarded(ctx, func() error { return cause(ctx, p.Parse(ctx, q.SQL)) }); err != nil {
		return err
	}
	// The server looks these up only when the statement runs.
	for _, table := range tablesOf(tokens) {
		name := engine.Arg{Value: govalue.Text(table)}
		if err := r.askGuarded(ctx, func() error { return r.ask(ctx, "SELECT $1::text::regclass", name) }); err != nil {
			return err
		}
	}
	return nil
}

// planOnPostgres also has the statement planned: only then does the server look
// for the index of an ON CONFLICT, and at the role's privileges.
func (r *run) planOnPostgres(ctx context.Context, q engine.Query) error {
	if err := r.askGuarded(ctx, func() error { return r.ask(ctx, "PREPARE "+preparedName+" AS "+q.SQL) }); err != nil {
		return err
	}
	explain := "EXPLAIN EXECUTE " + preparedName
	if len(q.Args) > 0 {
		explain += " (NULL" + strings.Repeat(", NULL", len(q.Args)-1) + ")"
	}
	err := r.askGuarded(ctx, func() error { return r.ask(ctx, explain) })
	if isRejection(err) && !isAboutTheStatement(codeOf(err)) {
		// A domain or a function has refused one of our NULLs.
		err = nil
	}
	if freeErr := r.control(ctx, "DEALLOCATE "+preparedName); err == nil {
		return freeErr
	}
	return err
}

func isAboutTheStatement(sqlState string) bool {
	const syntaxOrAccess, notSupported = "42", "0A"
	return strings.HasPrefix(sqlState, syntaxOrAccess) || strings.HasPrefix(sqlState, notSupported)
}

func words(dialect engine.Dialect, sql string) []sqltext.Token {
	return slices.Collect(sqltext.Tokens(dialect, sql))
}

var (
	tableCommands = strings.Fields("truncate lock refresh")
	beforeTables  = strings.Fields("table only materialized view concurrently")
)

// tablesOf returns the tables of a TRUNCATE, a LOCK or a REFRESH that the server has parsed, as written.
func tablesOf(tokens []sqltext.Token) (tables []string) {
	if len(tokens) == 0 || !slices.ContainsFunc(tableCommands, tokens[0].Is) {
		return nil
	}
	for previous, t := range tokens[1:] {
		switch after := tokens[previous]; {
		case t.Is(".") || after.Is("."):
			if len(tables) > 0 {
				tables[len(tables)-1] += t.Text
			}
		case t.Kind == sqltext.Symbol || slices.ContainsFunc(beforeTables, t.Is):
		case len(tables) == 0 || after.Is(",") || after.Is("only"):
			tables = append(tables, t.Text)
		}
	}
	return tables
}
