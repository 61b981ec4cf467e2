package seed

import (
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A dialect is what differs between databases in loading rows.
type dialect interface {
	// transaction returns what starts the loading with keys unchecked, and what ends it and puts all settings back.
	transaction(inputs []*input, keys []*catalog.ForeignKey) (begin, end []string, err error)
	// holdActions keeps a DELETE from the keys' parents from reaching their tables, and returns what undoes that.
	holdActions(keys []*catalog.ForeignKey) (undo []string, err error)
	// checkPutOff makes the checks that the transaction has put off and runs undo, or returns [errors.ErrUnsupported].
	checkPutOff(undo []string) error
	// attempt runs a statement whose failure must leave the transaction usable.
	attempt(sql string) error

	// deleteFrom returns what removes the rows of this one table.
	deleteFrom(t *table) string
	// copies reports whether the input's rows are sent with COPY.
	copies(in *input) bool
	// insertInto returns an INSERT. With no columns, it adds one row of defaults.
	insertInto(t *table, columns, rows string) string

	// culprit returns the column for which the database has refused a row, or nil.
	culprit(t *table, r row, message string) *column
}

// dialectOf returns nil if only SQL fixtures can be loaded.
func dialectOf(s session) dialect {
	switch s.language {
	case engine.SQLite:
		return sqlite{common{s}}
	case engine.PostgreSQL:
		return postgres{s}
	case engine.MySQL:
		return mysql{common{s}}
	default:
		return nil
	}
}

// common is what SQLite and MySQL do alike.
type common struct{ session }

// holdActions has nothing to do, since the transaction has turned the keys off.
func (common) holdActions([]*catalog.ForeignKey) ([]string, error) { return nil, nil }

func (common) checkPutOff([]string) error { return errors.ErrUnsupported }

func (d common) attempt(sql string) error { return d.exec(sql) }

func (common) deleteFrom(t *table) string { return "DELETE FROM " + t.SQL }

func (common) copies(*input) bool { return false }
