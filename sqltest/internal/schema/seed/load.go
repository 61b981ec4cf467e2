package seed

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A loader is one call of [Load].
type loader struct {
	ctx     context.Context
	conn    engine.Conn
	dialect engine.Dialect
	tables  catalog
	// filled are the tables that a fixture has had rows for.
	filled []*table
}

// Load adds the fixtures' rows through conn, and gives each SQL file to runScript
// when its turn comes. An error that is the fault of a YAML or CSV file is an [*Error].
func Load(ctx context.Context, conn engine.Conn, dialect engine.Dialect, fixtures []*model.Fixture, runScript func(*source.File) error) error {
	l := &loader{ctx: ctx, conn: conn, dialect: dialect}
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
	_, hasCatalog := catalogQueries[l.dialect]
	if hasCatalog {
		tables, err := l.readCatalog()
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
	for _, in := range inputs {
		if formatOf(in.Path) == yamlFormat && !slices.Contains(l.filled, in.table) {
			emptied = append(emptied, in)
		}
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
	for _, in := range slices.Backward(emptied) {
		if err := l.exec("DELETE FROM " + in.table.sql); err != nil {
			return &Error{Path: in.Path, Line: 1, Err: fmt.Errorf("cannot remove the rows that the file replaces: %w", err)}
		}
	}
	for _, in := range inputs {
		if err := l.insert(in); err != nil {
			return err
		}
	}
	if err := l.checkKeys(keys, inputs); err != nil {
		return err
	}
	if err := l.exec(end...); err != nil {
		return fmt.Errorf("cannot commit the fixtures: %w", err)
	}
	return nil
}

// transaction returns what starts the loading, and what ends it and puts all settings back.
func (l *loader) transaction(inputs []*input, keys []*foreignKey) (begin, end []string, err error) {
	switch l.dialect {
	case engine.SQLite:
		was, err := l.query("PRAGMA foreign_keys")
		if err != nil {
			return nil, nil, err
		}
		return []string{"PRAGMA foreign_keys = OFF", "BEGIN"}, []string{"COMMIT", "PRAGMA foreign_keys = " + was[0][0]}, nil
	case engine.MySQL:
		// Without the first mode, a value that does not fit is cut short; without the second, a key of 0 is replaced.
		return []string{
			"SET @sqltest_mode = @@sql_mode, @sqltest_checks = @@foreign_key_checks",
			"SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO', foreign_key_checks = 0, NAMES utf8mb4", "BEGIN",
		}, []string{"COMMIT", "SET sql_mode = @sqltest_mode, foreign_key_checks = @sqltest_checks"}, nil
	}
	// Only a superuser may turn the checks off, but a table's owner may put them off.
	begin = []string{"BEGIN"}
	for _, key := range keys {
		if !key.deferrable {
			alter := "ALTER TABLE " + key.child.sql + " ALTER CONSTRAINT " + l.quote(key.name)
			begin, end = append(begin, alter+" DEFERRABLE"), append(end, alter+" NOT DEFERRABLE")
		}
	}
	for _, in := range inputs {
		if alter := "ALTER TABLE " + in.table.sql; in.table.forcesPolicies {
			begin, end = append(begin, alter+" NO FORCE ROW LEVEL SECURITY"), append(end, alter+" FORCE ROW LEVEL SECURITY")
		}
	}
	return append(begin, "SET CONSTRAINTS ALL DEFERRED"), append(end, "COMMIT"), nil
}

// advanceSequences does what MySQL and SQLite do by themselves.
func (l *loader) advanceSequences(t *table) error {
	for _, c := range t.columns {
		if c.sequence == "" || c.class != numberClass {
			continue
		}
		highest := "max(" + l.quote(c.name) + ")::bigint"
		sequence := sqltext.QuoteString(l.dialect, c.sequence)
		err := l.exec(fmt.Sprintf(`SELECT setval(%[1]s, %[2]s) FROM %[3]s HAVING %[2]s >= (SELECT last_value FROM %[4]s)
			AND (SELECT seqincrement > 0 FROM pg_sequence WHERE seqrelid = %[1]s::regclass)`, sequence, highest, t.sql, c.sequence))
		if err != nil {
			return fmt.Errorf("cannot advance the sequence %s: %w", c.sequence, err)
		}
	}
	return nil
}

func (l *loader) exec(statements ...string) error {
	for _, sql := range statements {
		if _, err := l.query(sql); err != nil {
			return err
		}
	}
	return nil
}

// attempt runs a statement whose failure must leave the transaction usable.
func (l *loader) attempt(sql string) error {
	if l.dialect != engine.PostgreSQL {
		return l.exec(sql)
	}
	err := l.exec("SAVEPOINT fixture", sql, "RELEASE fixture")
	if isRejection(err) {
		return errors.Join(err, l.exec("ROLLBACK TO fixture"))
	}
	return err
}

func isRejection(err error) bool {
	_, ok := errors.AsType[*engine.Error](err)
	return ok
}

func (l *loader) query(sql string) (texts, error) {
	var rows texts
	err := l.conn.Run(l.ctx, engine.Query{SQL: sql}, &rows)
	return rows, err
}

// texts are the rows of a result.
type texts [][]string

func (*texts) Columns([]string) {}

func (t *texts) Row(values []engine.Value) error {
	row := make([]string, len(values))
	for i, v := range values {
		row[i] = v.Text
	}
	*t = append(*t, row)
	return nil
}
