// Package govalue converts between an engine's values and those of Go drivers.
// It holds the one table of how each type of a server compares: see [Column].
package govalue

import (
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Int returns n as a value.
func Int(n int64) engine.Value {
	return engine.Value{Kind: engine.Int, Int: n, Text: strconv.FormatInt(n, 10)}
}

// Text returns text as a value.
func Text(text string) engine.Value { return engine.Value{Kind: engine.Text, Text: text} }

// Bool returns b as a value that prints as yes or no.
func Bool(b bool, yes, no string) engine.Value {
	if b {
		return engine.Value{Kind: engine.Bool, Int: 1, Text: yes}
	}
	return engine.Value{Kind: engine.Bool, Text: no}
}

// Arg returns what a driver binds v as. A list or a map goes as JSON.
func Arg(v engine.Value) any {
	switch v.Kind {
	case engine.Null:
		return nil
	case engine.Bool:
		return v.Int != 0
	case engine.Int:
		return v.Int
	case engine.Real:
		return v.Real
	case engine.Blob:
		return []byte(v.Text)
	default:
		return v.Text
	}
}
