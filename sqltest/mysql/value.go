package mysql

import (
	sqldriver "database/sql/driver"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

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
