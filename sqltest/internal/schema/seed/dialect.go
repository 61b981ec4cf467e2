package seed

import (
	"encoding/hex"
	"errors"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A dialect is what differs between databases in loading rows.
type dialect interface {
	// transaction returns what starts the loading with keys unchecked, and what ends it and puts all settings back.
	transaction(inputs []*input, keys []*catalog.ForeignKey) (begin, end []string, err error)
	// checkPutOff makes the checks that the transaction has put off, or returns [errors.ErrUnsupported].
	checkPutOff() error
	// attempt runs a statement whose failure must leave the transaction usable.
	attempt(sql string) error

	classOf(t catalog.Type) class
	// convert makes a text mean for a column of numbers, Booleans or times what it does on PostgreSQL.
	convert(c cell, to *column) (cell, error)
	appendBytes(out []byte, data string) []byte
	// copies reports whether the input's rows are sent with COPY.
	copies(in *input) bool
	// insertInto returns an INSERT. With no columns, it adds one row of defaults.
	insertInto(t *table, columns, rows string) string
	// advanceSequences makes the table's next keys follow those that it has.
	advanceSequences(t *table) error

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

func (common) checkPutOff() error { return errors.ErrUnsupported }

func (d common) attempt(sql string) error { return d.exec(sql) }

func (common) convert(c cell, to *column) (cell, error) {
	switch {
	case to.class == timeClass:
	case isNumber(c.text):
		c.kind = plainCell
	case to.class == booleanClass && booleans[strings.ToLower(c.text)] != "":
		c.kind, c.text = plainCell, booleans[strings.ToLower(c.text)]
	default:
		return c, noValueOf(c, to)
	}
	return c, nil
}

func (common) appendBytes(out []byte, data string) []byte {
	return append(hex.AppendEncode(append(out, "X'"...), []byte(data)), '\'')
}

func (common) copies(*input) bool { return false }

func (common) advanceSequences(*table) error { return nil }
