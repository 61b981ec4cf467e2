package rowmaker

import (
	"errors"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A dialect is what differs between databases in making rows.
type dialect interface {
	kindOf(t catalog.Type) kind
	// literal returns a made-up value of a kind as SQL.
	literal(k kind, text string) string
	// typed makes a value compare as it would in the column.
	typed(c *column, sql string) string
	// indexed returns what a term of an index compares, as an expression.
	indexed(term catalog.Term) string

	// insert returns an INSERT, which gives the stored row if it can.
	insert(t *table, columns, values []string) string
	// lastKey is the number that the last INSERT gave its row, where an INSERT cannot give that row.
	lastKey() string
	// breach says which sort of constraint the database has refused a row for.
	breach(e *engine.Error) breach

	// noteSequences returns what takes back the numbers that a row of t and its parents draw from now on.
	noteSequences(query catalog.Querier, t *table) (rewind func() error, err error)
	// nextKey returns the number that the table's next row gets. It is asked only for a column with no sequence.
	nextKey(query catalog.Querier, t *table, c *column) (string, error)
	// burnsKeys says that nothing gives back the key of a row that was undone.
	burnsKeys() bool
	// timing returns what makes a deferrable key DEFERRED or IMMEDIATE, or "" if each that can be is always deferred.
	timing(k *key, mode string) string
}

// ordinary is embedded in each dialect. It is one whose INSERT gives the stored row, whose rollback takes back keys, and that is not told to defer.
type ordinary struct{}

func (ordinary) lastKey() string            { return "" }
func (ordinary) burnsKeys() bool            { return false }
func (ordinary) timing(*key, string) string { return "" }

func (ordinary) noteSequences(catalog.Querier, *table) (func() error, error) {
	return func() error { return nil }, nil
}

func (ordinary) nextKey(query catalog.Querier, t *table, c *column) (string, error) {
	rows, err := query("SELECT coalesce(max(" + c.sql + "), 0) + 1 FROM " + t.SQL)
	if err != nil {
		return "", err
	}
	return rows[0][0], nil
}

// A breach is a sort of refusal.
type breach int

const (
	otherBreach breach = iota
	nullBreach
	checkBreach
	uniqueBreach
	keyBreach
	// codeBreach is an error in a trigger or a default, or a lack of rights, which no value mends.
	codeBreach
)

func dialectOf(syntax engine.Dialect, query catalog.Querier) (dialect, error) {
	switch syntax {
	case engine.SQLite:
		return sqlite{}, nil
	case engine.PostgreSQL:
		return postgres{}, nil
	case engine.MySQL:
		return newMySQL(query)
	default:
		return nil, errors.New("rows can be made up only on SQLite, PostgreSQL and MySQL")
	}
}

func parenthesized(items []string) string { return "(" + strings.Join(items, ", ") + ")" }
