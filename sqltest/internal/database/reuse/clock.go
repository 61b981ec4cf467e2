package reuse

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Clock follows statements, to tell whether they may have stored the time.
// It can only see what their text shows, so it is used to choose a slower path.
type Clock struct {
	// Stored says that a statement ran after the clock was named, perhaps in a default or a trigger.
	Stored bool
	// Named says that such a statement itself names the clock, and Shifted that it also calculates.
	Named, Shifted bool

	// defined says that the clock was named at all, and hasRows that any statement ran.
	defined, hasRows bool
}

// Read notes one statement.
func (c *Clock) Read(dialect engine.Dialect, statement string) {
	verb := sqltext.VerbOf(dialect, statement)
	names := sqltext.NamesClock(dialect, statement)
	runs := verb.Is(sqltext.Reads | sqltext.Writes | sqltext.Loads | sqltext.Runs)
	// Most definitions only store their expressions.
	if verb.Is(sqltext.Defines) {
		s := sqltext.Read(dialect, statement)
		isTable := s.Find(1, "table", "materialized") < min(4, s.Len())
		runs = isTable && (s.Has("select") || s.Is(s.FindOutside(0, "as")+1, "values", "table", "execute"))
		// A new column's default goes into the rows that are there, and so does the USING of a new type.
		c.Stored = c.Stored || isTable && s.Has("add", "using") && names && c.hasRows
	}
	c.hasRows = c.hasRows || runs
	c.defined = c.defined || names
	c.Stored = c.Stored || runs && c.defined
	c.Named = c.Named || runs && names
	c.Shifted = c.Shifted || runs && names && shifts(dialect, statement)
}

// shifts reports whether a statement may move a time away from the present, as when a token expires.
func shifts(dialect engine.Dialect, statement string) bool {
	for t := range sqltext.Tokens(dialect, statement) {
		if t.IsAny("+", "-", "interval", "date_add", "date_sub", "adddate", "subdate", "timestampadd") {
			return true
		}
	}
	return false
}
