// Package rejection tells a database's refusal of some SQL from any other failure.
// Only a refusal can meet a test's "expect error", and only after one is the connection sure to be fit for use.
package rejection

import (
	"errors"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Is reports whether err is or wraps an [*engine.Error].
func Is(err error) bool {
	_, ok := errors.AsType[*engine.Error](err)
	return ok
}

// Hide returns an error with the same message that is no refusal. It is for
// SQL of our own, whose failure must not meet a test's "expect error".
func Hide(err error) error {
	if Is(err) {
		return errors.New(err.Error())
	}
	return err
}
