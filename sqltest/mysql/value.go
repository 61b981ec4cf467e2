package mysql

import (
	sqldriver "database/sql/driver"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
)

type column struct {
	typeName string
	// scale is the number of digits after the point.
	scale int64
	// signsZero says that the server prints a negative zero as "-0". MySQL does, and MariaDB does not.
	signsZero bool
	resolved  *govalue.Column
}

func (c *column) decode(cell sqldriver.Value) engine.Value {
	if c.resolved == nil {
		c.resolved = new(govalue.ColumnOf(engine.MySQL, c.typeName))
		c.resolved.Scale, c.resolved.DropsZerosSign = c.scale, !c.signsZero
	}
	return c.resolved.FromDriver(cell)
}

func encode(args []engine.Arg) []sqldriver.NamedValue {
	encoded := make([]sqldriver.NamedValue, len(args))
	for i, arg := range args {
		encoded[i].Ordinal = i + 1
		switch v := arg.Value; v.Kind {
		case engine.Null:
		case engine.Bool, engine.Int:
			encoded[i].Value = v.Int
		case engine.Real:
			encoded[i].Value = v.Real
		case engine.Blob:
			encoded[i].Value = []byte(v.Text)
		default:
			encoded[i].Value = v.Text
		}
	}
	return encoded
}
