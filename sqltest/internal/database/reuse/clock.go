package reuse

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

var (
	clockWords = strings.Fields(`now current_timestamp current_date current_time localtimestamp localtime
		transaction_timestamp statement_timestamp clock_timestamp timeofday uuidv7
		sysdate curdate curtime unix_timestamp utc_timestamp utc_date utc_time unixepoch`)
	clockStrings = strings.Fields("now today tomorrow yesterday")
	// shiftWords move a time away from the present, as when a token expires.
	shiftWords = strings.Fields("+ - interval date_add date_sub adddate subdate timestampadd")
	// runningWords start the statements that evaluate expressions, where the others only store them.
	runningWords = strings.Fields("insert update merge replace copy load call do select with refresh")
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
	var runs, names, shifts, isTable, selects, adds bool
	position := 0
	for t := range sqltext.Tokens(dialect, statement) {
		position++
		switch {
		case position == 1:
			runs = slices.ContainsFunc(runningWords, t.Is)
		case t.Kind == sqltext.String:
			names = names || stringNamesClock(dialect, t.Text)
		case t.Kind == sqltext.Word && slices.ContainsFunc(clockWords, t.Is):
			names = true
		case slices.ContainsFunc(shiftWords, t.Is):
			shifts = true
		case position <= 3 && (t.Is("table") || t.Is("materialized")):
			isTable = true
		case t.Is("select"):
			selects = true
		case t.Is("add"):
			adds = true
		}
	}
	runs = runs || isTable && selects
	// A new column's default goes into the rows that are there.
	c.Stored = c.Stored || isTable && adds && names && c.hasRows
	c.hasRows = c.hasRows || runs
	c.defined = c.defined || names
	c.Stored = c.Stored || runs && c.defined
	c.Named = c.Named || runs && names
	c.Shifted = c.Shifted || runs && names && shifts
}

// stringNamesClock finds 'now', and the clock in the body of a routine.
func stringNamesClock(dialect engine.Dialect, literal string) bool {
	if !strings.HasPrefix(literal, "$") {
		return slices.ContainsFunc(clockStrings, func(s string) bool { return strings.EqualFold(s, strings.Trim(literal, "'")) })
	}
	var body Clock
	body.Read(dialect, "body "+strings.ReplaceAll(literal, "$", " "))
	return body.defined
}
