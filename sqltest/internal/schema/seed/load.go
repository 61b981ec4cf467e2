package seed

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A loader is one call of [Load]. Its dialect is nil if the database takes only SQL fixtures.
type loader struct {
	session
	dialect
	tables tables
	// filled are the tables that a fixture has had rows for.
	filled []*table
}

// Load adds the fixtures' rows through conn, and gives each SQL file to runScript
// when its turn comes. An error that is the fault of a YAML or CSV file is an [*Error].
func Load(ctx context.Context, conn engine.Conn, language engine.Dialect, fixtures []*model.Fixture, runScript func(*source.File) error) error {
	s := session{query: catalog.On(ctx, conn), language: language}
	l := &loader{session: s, dialect: dialectOf(s)}
	inputs, err := l.plan(fixtures)
	for len(inputs) > 0 && err == nil {
		count := slices.IndexFunc(inputs, func(in *input) bool { return in.table == nil })
		switch count {
		case 0:
			count, err = 1, l.loadScript(inputs[0], runScript)
		case -1:
			count, err = len(inputs), l.loadTables(inputs)
		default:
			err = l.loadTables(inputs[:count])
		}
		inputs = inputs[count:]
	}
	return err
}

func (l *loader) plan(fixtures []*model.Fixture) ([]*input, error) {
	hasCatalog := l.dialect != nil
	if hasCatalog {
		tables, err := l.readTables()
		if err != nil {
			return nil, fmt.Errorf("cannot list the tables for the fixtures: %w", err)
		}
		l.tables = tables
	}
	var inputs []*input
	for _, fixture := range fixtures {
		if !hasCatalog && formatOf(fixture.Path) != sqlFormat {
			return nil, &Error{Path: fixture.Path, Line: 1, Err: errors.New("YAML and CSV load only into SQLite, PostgreSQL and MySQL; write the rows in a .sql file")}
		}
		more, err := l.inputsOf(fixture)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, more...)
	}
	if err := l.lookThroughViews(inputs); err != nil {
		return nil, fmt.Errorf("cannot read the views for the fixtures: %w", err)
	}
	return inOrder(inputs), nil
}

func (l *loader) loadScript(in *input, run func(*source.File) error) error {
	if err := run(in.Source); err != nil {
		return err
	}
	l.filled = append(l.filled, in.writes...)
	for _, t := range in.writes {
		if err := l.advanceSequences(t); err != nil {
			return &Error{Path: in.Path, Line: 1, Err: err}
		}
	}
	return nil
}

// loadTables loads rows in one transaction. Foreign keys are checked at its
// end, so that rows may refer to later ones, and tables to each other.
func (l *loader) loadTables(inputs []*input) error {
	// Like testfixtures, YAML replaces the rows that the migrations have put in.
	var emptied []*input
	for i, in := range inputs {
		isFirst := !slices.ContainsFunc(inputs[:i], func(earlier *input) bool { return earlier.table == in.table })
		if formatOf(in.Path) == yamlFormat && isFirst && !slices.ContainsFunc(l.filled, in.table.overlaps) {
			emptied = append(emptied, in)
		}
	}
	for _, in := range inputs {
		l.filled = append(l.filled, in.table)
	}
	keys := l.keysOf(inputs, emptied)
	begin, end, err := l.transaction(inputs, keys)
	if err == nil {
		err = l.exec(begin...)
	}
	if err != nil {
		return fmt.Errorf("cannot start to load the fixtures: %w", err)
	}
	undo, err := l.empty(emptied, keys)
	if err != nil {
		return err
	}
	for _, in := range inputs {
		if err := l.insert(in); err != nil {
			return err
		}
	}
	if err := l.checkKeys(keys, inputs, undo); err != nil {
		return err
	}
	if err := l.exec(end...); err != nil {
		return fmt.Errorf("cannot commit the fixtures: %w", err)
	}
	return nil
}

// empty removes the rows of the inputs' tables, and of no others. It returns what [dialect.checkPutOff] must undo.
func (l *loader) empty(inputs []*input, keys []*catalog.ForeignKey) (undo []string, err error) {
	keys = slices.DeleteFunc(slices.Clone(keys), func(key *catalog.ForeignKey) bool { return inputFor(inputs, key.Parent) == nil })
	undo, err = l.holdActions(keys)
	if err != nil {
		return nil, fmt.Errorf("cannot suspend the foreign keys for the fixtures: %w", err)
	}
	for _, in := range slices.Backward(inputs) {
		if err := l.exec(l.deleteFrom(in.table)); err != nil {
			return nil, &Error{Path: in.Path, Line: 1, Err: fmt.Errorf("cannot remove the rows that the file replaces: %w", err)}
		}
	}
	return undo, nil
}
