package prepared

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// askGuarded calls ask within a savepoint, where its failure would abort a transaction.
func (c Checker) askGuarded(ctx context.Context, ask func() error) error {
	if !c.InTransaction {
		return ask()
	}
	const savepoint = "SAVEPOINT " + preparedName
	if err := c.control(ctx, savepoint); err != nil {
		return err
	}
	err := ask()
	if undoErr := c.control(ctx, "ROLLBACK TO "+savepoint+"; RELEASE "+savepoint); err == nil {
		return undoErr
	}
	return err
}

var plannable = strings.Fields("select insert update delete merge values with table (")

func (c Checker) onPostgres(ctx context.Context, q engine.Query) error {
	tokens := words(engine.PostgreSQL, q.SQL)
	if len(tokens) > 0 && slices.ContainsFunc(plannable, tokens[0].Is) {
		return c.planOnPostgres(ctx, q)
	}
	p, ok := c.DB.(engine.Parser)
	if !ok {
		return fmt.Errorf("%s cannot check this kind of statement without running it", c.Engine)
	}
	if err := c.askGuarded(ctx, func() error { return p.Parse(ctx, q.SQL) }); err != nil {
		return err
	}
	// The server looks these up only when the statement runs.
	for _, table := range tablesOf(tokens) {
		name := engine.Arg{Value: govalue.Text(table)}
		if err := c.askGuarded(ctx, func() error { return c.ask(ctx, "SELECT $1::text::regclass", name) }); err != nil {
			return err
		}
	}
	return nil
}

// planOnPostgres also has the statement planned: only then does the server look
// for the index of an ON CONFLICT, and at the role's privileges.
func (c Checker) planOnPostgres(ctx context.Context, q engine.Query) error {
	if err := c.askGuarded(ctx, func() error { return c.ask(ctx, "PREPARE "+preparedName+" AS "+q.SQL) }); err != nil {
		return err
	}
	explain := "EXPLAIN EXECUTE " + preparedName
	if len(q.Args) > 0 {
		explain += " (NULL" + strings.Repeat(", NULL", len(q.Args)-1) + ")"
	}
	err := c.askGuarded(ctx, func() error { return c.ask(ctx, explain) })
	if isRejection(err) && !isAboutTheStatement(codeOf(err)) {
		// A domain or a function has refused one of our NULLs.
		err = nil
	}
	if freeErr := c.control(ctx, "DEALLOCATE "+preparedName); err == nil {
		return freeErr
	}
	return err
}

func isAboutTheStatement(sqlState string) bool {
	const syntaxOrAccess, notSupported = "42", "0A"
	return strings.HasPrefix(sqlState, syntaxOrAccess) || strings.HasPrefix(sqlState, notSupported)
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
