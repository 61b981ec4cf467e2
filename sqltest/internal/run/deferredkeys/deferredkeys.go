// Package deferredkeys finds out in SQL whether a commit would fail on a foreign key,
// for the engines of SQLite's dialect that cannot ask the library: Turso, the shells and sqldb.
package deferredkeys

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A Checker implements [engine.DeferredChecker] for one transaction. Like SQLite, it goes by
// the number of rows that lack a parent: those that did so before the transaction fail no commit.
type Checker struct {
	conn engine.Conn
	// enforced cannot change inside a transaction.
	enforced bool
	before   int
	// err is why before is not known. It matters only to a schema that defers a key.
	err error
}

// New must be called before the transaction has written anything.
func New(ctx context.Context, conn engine.Conn) *Checker {
	c := &Checker{conn: conn}
	on, err := c.number(ctx, "PRAGMA foreign_keys")
	c.enforced, c.err = on == 1 || err != nil, err
	if on == 1 {
		c.before, c.err = c.orphans(ctx)
	}
	return c
}

// CheckDeferred implements [engine.DeferredChecker].
func (c *Checker) CheckDeferred(ctx context.Context) error {
	if !c.enforced {
		return nil
	}
	if defers, err := c.mayDefer(ctx); err != nil || !defers {
		return failure(err)
	}
	if c.err != nil {
		return failure(c.err)
	}
	now, err := c.orphans(ctx)
	if err == nil && now > c.before {
		return &engine.Error{Message: "FOREIGN KEY constraint failed"}
	}
	return failure(err)
}

// mayDefer spares most schemas the count.
func (c *Checker) mayDefer(ctx context.Context) (bool, error) {
	tables, err := c.number(ctx, "SELECT count(*) FROM sqlite_schema WHERE sql LIKE '%deferred%'")
	if err != nil || tables > 0 {
		return true, err
	}
	all, err := c.number(ctx, "PRAGMA defer_foreign_keys")
	if rejection.Is(err) { // not every engine has it
		return false, nil
	}
	return all == 1, err
}

func (c *Checker) orphans(ctx context.Context) (int, error) {
	schema, err := catalog.Read(c.querier(ctx), engine.SQLite, catalog.ForeignKeys)
	if err != nil {
		return 0, err
	}
	total := 0
	for _, t := range schema.Tables {
		for _, key := range t.ForeignKeys {
			count, err := c.number(ctx, "SELECT count(*) FROM ("+key.Orphans(engine.SQLite)+")")
			// A key may name a column that its parent lacks. Then the database refuses every write that concerns it.
			if err != nil && !rejection.Is(err) {
				return 0, err
			}
			total += count
		}
	}
	return total, nil
}

// number gives 0 for no row, which is the answer to an unknown pragma.
func (c *Checker) number(ctx context.Context, sql string) (int, error) {
	rows, err := c.querier(ctx)(sql)
	if err != nil || len(rows) == 0 {
		return 0, err
	}
	return strconv.Atoi(rows[0][0])
}

func (c *Checker) querier(ctx context.Context) catalog.Querier {
	return func(sql string) ([][]string, error) {
		var got answer
		err := c.conn.Run(ctx, engine.Query{SQL: sql}, &got)
		return got.rows, err
	}
}

// An answer leaves out the row of names that comes first after ".headers on".
type answer struct {
	names []string
	rows  [][]string
}

func (a *answer) Columns(names []string) { a.names = names }

func (a *answer) Row(values []engine.Value) error {
	row := make([]string, len(values))
	for i, v := range values {
		row[i] = v.Text
	}
	if !slices.Equal(row, a.names) {
		a.rows = append(a.rows, row)
	}
	a.names = nil
	return nil
}

// failure keeps a rejection of our own SQL from passing for the one that a case expects.
func failure(err error) error {
	if rejection.Is(err) {
		return fmt.Errorf("cannot check the deferred foreign keys: %s", err.Error())
	}
	return err
}
