package indexuse

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// primary names a primary key on every engine, as it does on MySQL. SQLite's may have no other name.
const primary = "PRIMARY"

// An index is one of the schema's, with its table.
type index struct {
	*catalog.Index
	table *catalog.Table
}

// A planner is a dialect's way to ask.
type planner interface {
	// narrows reports whether the statement's search can be narrowed with any of the indexes. If not, it returns the plan.
	narrows(wanted []index) (ok bool, plan []string, err error)
}

// A question is about one statement, which is never run.
type question struct {
	ctx  context.Context
	conn engine.Conn
	// text is the statement as it is written, and statement how it is planned for the present index.
	text      sqltext.Cursor
	statement engine.Query
	indexes   []index
	tables    []*catalog.Table
}

var planners = map[engine.Dialect]func(*question) planner{
	engine.SQLite:     func(q *question) planner { return sqlite{q} },
	engine.PostgreSQL: func(q *question) planner { return postgres{q} },
	engine.MySQL:      func(q *question) planner { return mysql{q} },
}

// Ask returns the answer for each name of an index, and leaves the connection as it was. Its error is never an [*engine.Error].
func Ask(ctx context.Context, conn engine.Conn, dialect engine.Dialect, statement engine.Query, names []string) (map[string]compare.IndexUse, error) {
	newPlanner, ok := planners[dialect]
	if !ok {
		return nil, errors.New(`"expect index" needs SQLite, PostgreSQL or MySQL`)
	}
	q := &question{ctx: ctx, conn: conn, text: sqltext.Read(dialect, statement.SQL), statement: statement}
	readErr := q.readIndexes(dialect)
	answers := map[string]compare.IndexUse{}
	for _, name := range names {
		answer, err := compare.IndexUse{}, readErr
		if err == nil {
			answer, err = q.answer(newPlanner(q), name)
		}
		if rejection.Is(err) {
			answer.Problem = fmt.Sprintf("there is no plan in which to look for the index %s: %v", name, err)
		} else if err != nil {
			return nil, err
		}
		answers[name] = answer
	}
	return answers, nil
}

func (q *question) readIndexes(dialect engine.Dialect) error {
	schema, err := catalog.Read(q.query, dialect, catalog.Indexes)
	if err != nil {
		return err
	}
	q.tables = schema.Tables
	for _, t := range schema.Tables {
		for _, i := range t.Indexes {
			q.indexes = append(q.indexes, index{i, t})
		}
	}
	return nil
}

func (q *question) answer(p planner, name string) (compare.IndexUse, error) {
	wanted := q.named(name)
	q.statement.SQL = q.withoutNullTests(wanted)
	ok, plan, err := p.narrows(wanted)
	switch {
	case err != nil || ok:
		return compare.IndexUse{}, err
	case len(wanted) > 0:
		return compare.IndexUse{Problem: "the planner cannot narrow the search with the index " + name, Plan: plan}, nil
	}
	var names []string
	for _, i := range q.indexes {
		names = append(names, i.Name)
	}
	return compare.IndexUse{Problem: "there is no index " + name + source.Suggest(name, names), Plan: plan}, nil
}

// named may find several, since tables or schemas can each have an index of one name.
func (q *question) named(name string) []index {
	for _, matches := range []func(index) bool{
		func(i index) bool { return i.Name == name },
		func(i index) bool { return strings.EqualFold(i.Name, name) },
		func(i index) bool { return i.Primary && strings.EqualFold(name, primary) },
	} {
		if found := slices.DeleteFunc(slices.Clone(q.indexes), func(i index) bool { return !matches(i) }); len(found) > 0 {
			return found
		}
	}
	return nil
}

// wholeSuffices reports whether to read all of an index already narrows the statement's search.
func (q *question) wholeSuffices(i index) bool { return i.Where != "" && !q.asksMore(i) }

func hasName(indexes []index, name string) bool {
	return slices.ContainsFunc(indexes, func(i index) bool { return i.Name == name })
}

func (q *question) query(sql string) ([][]string, error) { return catalog.On(q.ctx, q.conn)(sql) }

// explain runs SQL that takes the statement's arguments.
func (q *question) explain(sql string) (*compare.Result, error) {
	result := &compare.Result{}
	return result, q.conn.Run(q.ctx, engine.Query{SQL: sql, Args: q.statement.Args}, result)
}

// unlessRejected is for a try that the database may refuse.
func unlessRejected(err error) error {
	if rejection.Is(err) {
		return nil
	}
	return err
}
