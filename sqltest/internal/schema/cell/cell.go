package cell

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Kind says how the text of a [Cell] is written in SQL.
type Kind int

// The kinds of cell.
const (
	Null Kind = iota
	// Text is for the column's type to read.
	Text
	// Plain is a constant that SQL spells without quotes.
	Plain
	Bytes
	// SQL is an expression of the user's.
	SQL
)

// A Cell is a value as its column must get it. The zero Cell is NULL.
type Cell struct {
	Kind Kind
	Text string
}

// A class is what must be known of a type before the database reads a value for it.
type class int

const (
	otherClass class = iota
	wholeClass
	numberClass
	booleanClass
	// dateClass is a date, with or without a time, and clockClass a time alone.
	dateClass
	clockClass
	bytesClass
	jsonClass
	arrayClass
	moneyClass
	bitsClass
	enumClass
	setClass
	// untypedClass is a column of SQLite's that stores a value as it is given.
	untypedClass
)

// A dialect is what differs between databases in storing a value.
type dialect interface {
	classOf(t catalog.Type) class
	// read returns the cell for a text.
	read(text string, to *Column) (Cell, error)
	appendBytes(out []byte, data string) []byte
}

var dialects = map[engine.Dialect]dialect{engine.SQLite: sqlite{}, engine.PostgreSQL: postgres{}, engine.MySQL: mysql{}}

// A Column makes the cells of one column. It is safe for concurrent use.
type Column struct {
	language engine.Dialect
	dialect  dialect
	typ      catalog.Type
	class    class
	// element is set for an array.
	element *Column
}

// NewColumn takes a column of a catalog, and so one of SQLite, PostgreSQL or MySQL.
func NewColumn(language engine.Dialect, c *catalog.Column) *Column { return ofType(language, c.Type) }

func ofType(language engine.Dialect, t catalog.Type) *Column {
	d := dialects[language]
	c := &Column{language: language, dialect: d, typ: t, class: d.classOf(t)}
	if t.Element != nil {
		c.element = ofType(language, *t.Element)
	}
	return c
}

// HoldsNumbers reports whether the column's values are amounts.
func (c *Column) HoldsNumbers() bool {
	return c.class == wholeClass || c.class == numberClass || c.class == moneyClass
}

// HoldsWholeNumbers reports whether the column is declared for numbers with no fraction.
func (c *Column) HoldsWholeNumbers() bool { return c.class == wholeClass }

// HoldsBytes reports whether the column's values, or the items of its arrays, are bytes.
func (c *Column) HoldsBytes() bool {
	return c.class == bytesClass || c.element != nil && c.element.HoldsBytes()
}

// Literal returns v in SQL.
func (c *Column) Literal(v engine.Value) (string, error) {
	made, err := c.FromValue(v)
	if err != nil {
		return "", err
	}
	return string(c.Append(nil, made)), nil
}

// FromText returns the cell for a text that has no type of its own, as in CSV.
func (c *Column) FromText(text string) (Cell, error) {
	switch c.class {
	case wholeClass, numberClass, booleanClass, clockClass:
		text = strings.TrimSpace(text)
	case dateClass:
		text = strings.TrimSpace(text)
		if err := checkUnambiguous(text); err != nil {
			return Cell{}, err
		}
	}
	return c.dialect.read(text, c)
}

// FromValue returns the cell for v. A number or a Boolean keeps its text unless the
// column is of its type, so 01067 and 1.10 stay so in a text column.
func (c *Column) FromValue(v engine.Value) (Cell, error) {
	switch v.Kind {
	case engine.Null:
		return Cell{}, nil
	case engine.Blob:
		return fromBlob(v)
	case engine.List, engine.Map:
		return c.fromNested(v)
	case engine.Bool:
		if c.HoldsNumbers() || c.class == untypedClass || c.class == booleanClass {
			return c.fromNumber(fmt.Sprint(v.Int))
		}
	case engine.Int, engine.Real, engine.Decimal:
		if c.HoldsNumbers() || c.class == untypedClass {
			return c.fromNumber(decimal(v.Text))
		}
	default:
		return c.FromText(v.Text)
	}
	if c.class == jsonClass {
		return c.FromText(string(appendJSON(nil, v)))
	}
	return c.FromText(v.Text)
}

func (c *Column) fromNumber(text string) (Cell, error) {
	if c.class == untypedClass {
		return readSQLiteNumber(text, c)
	}
	return c.FromText(text)
}

func fromBlob(v engine.Value) (Cell, error) {
	if v.Type != engine.Hex {
		return Cell{Bytes, v.Text}, nil
	}
	data, err := hex.DecodeString(strings.TrimPrefix(v.Text, `\x`))
	return Cell{Bytes, string(data)}, err
}

// Append writes a cell of this column in SQL. On MySQL, backslashes must have their default meaning.
func (c *Column) Append(out []byte, made Cell) []byte {
	switch made.Kind {
	case Null:
		return append(out, "NULL"...)
	case Plain:
		return append(out, made.Text...)
	case SQL:
		// The line break ends a comment.
		return append(append(out, made.Text...), '\n')
	case Bytes:
		return c.dialect.appendBytes(out, made.Text)
	}
	return append(out, sqltext.QuoteString(c.language, made.Text)...)
}

func appendHexLiteral(out []byte, data string) []byte {
	return append(hex.AppendEncode(append(out, "X'"...), []byte(data)), '\'')
}

// refuse returns an error that starts with the value.
func refuse(text, format string, args ...any) error {
	return fmt.Errorf("%q %s", source.Shorten(text, 60), fmt.Sprintf(format, args...))
}

func (c *Column) noValue(text string) error {
	return refuse(text, "is no value of the type %s", c.typ.Declared)
}
