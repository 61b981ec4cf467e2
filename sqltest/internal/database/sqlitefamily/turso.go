package sqlitefamily

import (
	"errors"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

var tursoDecoration = regexp.MustCompile(`^(?:(?:Parse|Runtime|Transaction) error: )+| \(\d+\)$`)

// TursoError returns a message of Turso, which its library and its shell word alike, in
// the form of an SQLite error: no code, and a prefix only if preparing failed.
func TursoError(message string, preparing bool) error {
	// A fault of the machine must not satisfy "expect error". An "Internal error"
	// may, since Turso also words ordinary refusals of ALTER TABLE so.
	if strings.HasPrefix(message, "I/O error") {
		return errors.New("Turso failed: " + message)
	}
	message = tursoDecoration.ReplaceAllString(strings.TrimSpace(message), "")
	if preparing {
		message = "Parse error: " + message
	}
	return &engine.Error{Message: message}
}
